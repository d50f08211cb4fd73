"""Single Admits and Renews under a policy, with history, beside another checkout without either."""

import statistics
import time
from contextlib import ExitStack
from pathlib import Path

import psutil

from admitd.planning.settings.policies import Policies
from benchmarks import serving
from benchmarks.plain_bands import ROOT
from benchmarks.throughput import rate
from tests.contract.calls import admitted, new_band
from tests.support import builders
from tests.support.daemon import Daemon

CLIENTS = 1, 8


def processor_s(daemon):
    return sum(psutil.Process(daemon.process.pid).cpu_times()[:2])


def wait_until_idle(daemon):
    """A new daemon goes on compiling kernels for a while after it has begun to serve."""
    before_s = -1.0
    while (used_s := processor_s(daemon)) - before_s > 0.1:
        before_s = used_s
        time.sleep(2)


def timed(daemon, method, requests, clients):
    """The answers, and for each call the time that passed and the daemon's processor time."""
    before_s = processor_s(daemon)
    answers, calls_a_second = rate(getattr(daemon.stub, method), requests, clients)
    return answers, (1 / calls_a_second, (processor_s(daemon) - before_s) / len(requests))


def one_round(daemon, band, arguments, number):
    """The times of each kind of call. Every round begins with the same links on air."""
    times_s, turns = {}, range(arguments.calls)
    held = [serving.grid_link(turn % arguments.on_air).id for turn in turns]
    offers = [builders.candidate(serving.grid_link(arguments.on_air + turn)) for turn in turns]
    for clients in CLIENTS:
        requests = [band.request("Renew", link_ids=[link_id]) for link_id in held]
        answers, times_s["Renew", clients] = timed(daemon, "Renew", requests, clients)
        assert all(answer.renewals[0].renewed for answer in answers)
        requests = [
            band.request("Admit", candidates=[offer], request_id=f"{number}-{clients}-{turn}")
            for turn, offer in enumerate(offers)
        ]
        answers, times_s["Admit", clients] = timed(daemon, "Admit", requests, clients)
        assert all(map(admitted, answers))
        band.release(*(offer.link.id for offer in offers))
    return times_s


def main():
    flags = serving.parser(__doc__)
    flags.add_argument("beside", type=Path, help="another checkout, such as release 0.2.0")
    flags.add_argument("--on-air", type=int, default=1000, help="links, as each round begins")
    flags.add_argument("--calls", type=int, default=300, help="of each kind in a round")
    flags.add_argument("--rounds", type=int, default=15, help="the median counts")
    arguments = flags.parse_args()
    defaults = builders.PLAIN_DEFAULTS | {"lease": builders.seconds(3600)}
    Policies(fair_use=True).apply_to(fair := builders.band("fair", defaults=defaults))
    with serving.scratch(arguments) as directory, ExitStack() as stack:
        ours, theirs = (
            stack.enter_context(
                Daemon(Path(directory, name), env={"PYTHONPATH": str(root), "PYTHONSAFEPATH": "1"})
            )
            for name, root in (("ours", ROOT), ("theirs", arguments.beside.resolve()))
        )
        policy = fair.default_policy
        sides = [
            (theirs, new_band(theirs, "plain", defaults=defaults), []),
            (ours, new_band(ours, "plain", defaults=defaults), []),
            (ours, new_band(ours, "fair", defaults=defaults, default_policy=policy), []),
        ]
        for daemon, band, _ in sides:
            serving.fill(band, arguments.on_air)
            wait_until_idle(daemon)
        for number in range(arguments.rounds):
            for daemon, band, rounds in sides[:: 1 if number % 2 else -1]:
                rounds.append(one_round(daemon, band, arguments, number))

    def row(method, clients, measure):
        other_s, *ours_s = ([each[method, clients][measure] for each in side[2]] for side in sides)
        ratios = (statistics.median(map(float.__truediv__, each, other_s)) for each in ours_s)
        return (
            method,
            clients,
            serving.ms(statistics.median(other_s)),
            *map("{:.2f}".format, ratios),
        )

    header = ["Call", "Clients", "The other", "Ratio, with no policy", "With --fair-use"]
    for measure, title in enumerate(
        ["Time that passed, a call", "Daemon's processor time, a call"]
    ):
        rows = (row(method, count, measure) for method in ("Admit", "Renew") for count in CLIENTS)
        serving.print_table(title, header, rows)


if __name__ == "__main__":
    main()
