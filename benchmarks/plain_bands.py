"""Bands under a plain power law: this checkout's daemon beside another's, call by call."""

import statistics
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks import serving
from benchmarks.admitting import message
from benchmarks.instances import city
from tests.contract.calls import BandCalls, new_band, outcomes
from tests.support.builders import beacon, candidate, pair
from tests.support.daemon import Daemon

ROOT = Path(__file__).resolve().parent.parent
ON_AIR = 10_000


def batches(daemons, repeats):
    """A name, a method and requests for each kind of batch."""
    for size, algorithm in (5000, "FIRST_FIT"), (100, "AUTO"), (400, "AUTO"), (2000, "AUTO"):
        *setup, last = city(size).log(f"city-{size}", 0)
        for daemon in daemons:
            for line in setup:
                getattr(daemon.stub, line["method"])(message(line))
        request = message(last)
        request.algorithm, request.options.dry_run = f"ALGORITHM_{algorithm}", True
        yield f"{size:,} candidates, {algorithm}", "Admit", [request] * repeats


def small_changes(daemons, repeats):
    """The same for changes to a band that is in use."""
    for daemon in daemons:
        serving.fill(new_band(daemon, "full"), ON_AIR, lease_s=3600)
    request, turns = BandCalls(None, "full").request, range(10 * repeats)
    offers = {
        "One link, granted": [[serving.grid_link(ON_AIR + turn)] for turn in turns],
        "One link, refused": [[pair("near", 1, 1)] for _ in turns],
        "100 links": [serving.newcomers(100, ON_AIR, seed) for seed in range(repeats)],
    }
    for name, calls in offers.items():
        requests = [request("Admit", candidates=map(candidate, links)) for links in calls]
        yield f"{name}, beside {ON_AIR:,}", "Admit", requests
    radars = [request("UpdateIncumbents", put=[beacon("radar", -500 - turn)]) for turn in turns]
    yield "An incumbent moves", "UpdateIncumbents", radars
    yield "Renew of one id", "Renew", [request("Renew", link_ids=["grid-000000"]) for _ in turns]


def compare(daemons, name, method, requests):
    """A table's row. Each request goes to one daemon and then the other, who take turns to lead."""
    times_s, answers = {each: [] for each in daemons}, {each: [] for each in daemons}
    for turn, request in enumerate(requests):
        for daemon in daemons[:: 1 if turn % 2 else -1]:
            began = time.perf_counter()
            answers[daemon].append(getattr(daemon.stub, method)(request))
            times_s[daemon].append(time.perf_counter() - began)
    ours_s, theirs_s = map(statistics.median, times_s.values())
    verdict = ""
    if method == "Admit":
        ours, theirs = (list(map(outcomes, each)) for each in answers.values())
        weights = [sum(answer.admitted_weight for answer in each) for each in answers.values()]
        verdict = "the same" if ours == theirs else f"other; weight {weights[0] / weights[1]:.2%}"
    return name, serving.ms(ours_s), serving.ms(theirs_s), f"{ours_s / theirs_s:.2f}", verdict


def main():
    flags = serving.parser(__doc__)
    flags.add_argument("beside", type=Path, help="another checkout, such as a release")
    flags.add_argument("--repeats", type=int, default=9, help="of batches; ten times for the rest")
    arguments = flags.parse_args()
    with serving.scratch(arguments) as directory, ExitStack() as stack:
        daemons = [
            stack.enter_context(
                Daemon(Path(directory, name), env={"PYTHONPATH": str(root), "PYTHONSAFEPATH": "1"})
            )
            for name, root in (("ours", ROOT), ("theirs", arguments.beside.resolve()))
        ]
        rows = (
            compare(daemons, *case)
            for cases in (batches, small_changes)
            for case in cases(daemons, arguments.repeats)
        )
        header = ["Call", "This checkout", "The other", "Ratio", "Decisions"]
        serving.print_table("Median times", header, rows)


if __name__ == "__main__":
    main()
