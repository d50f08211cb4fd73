"""Weight and time of every algorithm, beside HiGHS's MIP, sorted greedy and first fit.

The defaults take about 12 minutes on 2 cores, half of it in the MIP.
"""

import argparse
import json
import sys
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from admitd.server.call import Call
from admitd.solve import Effort
from admitd.solve.effort import WORK_LIMITS
from benchmarks.admitting import (
    batch_of,
    message,
    plain_problem,
    read_log,
    served,
    sorted_greedy,
    try_admit,
)
from benchmarks.instances import KINDS
from benchmarks.mip_peer import CORES, dense_lp_seconds, neighbourhood_mip, whole_mip
from benchmarks.serving import ms, print_table

PAPER = ["POOLED_LP", "LARGE_OPT_LP", "CAPACITY_LP", "QOS_LP", "WEIGHTED_LP", "GREEDY"]
AUTO, NO_LPS = "AUTO, normal", "AUTO, LPs off"
PEERS = ["MIP", "Neighbourhood MIP", "Sorted greedy", "FIRST_FIT"]
# Dense models of more candidates take HiGHS gigabytes and minutes.
MOST_FOR_MIP, MOST_FOR_DENSE_LP = 2000, 1000


class Result(NamedTuple):
    """What one method found. `bound` is what it proved of the optimum."""

    weight: float
    seconds: float
    bound: float = np.inf


class Trial:
    """Every method's result on one request log."""

    def __init__(self, log, arguments):
        self.results, self.lp_violations, self.dense_lp_s = {}, [], None
        with served(log[:-1]) as service:
            request = message(log[-1])
            self._run_ours(service, request, arguments)
            problem = plain_problem(batch_of(service, request))
        if len(problem.weights):
            self._run_peers(problem, arguments)
        self.best = max(result.weight for result in self.results.values())

    def _run_ours(self, service, request, arguments):
        def admit(algorithm, effort="normal", call=None):
            fields = {"algorithm": f"ALGORITHM_{algorithm}", "effort": f"EFFORT_{effort.upper()}"}
            response, seconds = try_admit(service, request, call, **fields)
            self.lp_violations += [stage.lp_violation for stage in response.stages]
            return Result(response.admitted_weight, seconds, response.upper_bound)

        for algorithm in "FIRST_FIT", *PAPER:
            self.results[algorithm] = admit(algorithm)
        for effort in arguments.efforts:
            self.results[f"AUTO, {effort}"] = admit("AUTO", effort)
        no_lps = replace(WORK_LIMITS[Effort.NORMAL], auto_runs_lps=False)
        with patch.dict(WORK_LIMITS, {Effort.NORMAL: no_lps}):
            self.results[NO_LPS] = admit("AUTO")
        auto_s = self.results[AUTO].seconds
        patience_s = max(min(10 * auto_s, arguments.exact_s), 1.5 * auto_s)
        self.results["EXACT"] = admit("EXACT", call=Call(deadline_s=time.monotonic() + patience_s))

    def _run_peers(self, problem, arguments):
        auto_s, began = self.results[AUTO].seconds, time.perf_counter()
        start = sorted_greedy(problem)
        greedy_s = time.perf_counter() - began
        self.results["Sorted greedy"] = Result(problem.weights[start].sum(), greedy_s)
        limit_s = arguments.neighbourhood_times * auto_s
        weight = neighbourhood_mip(problem, start, limit_s)
        self.results["Neighbourhood MIP"] = Result(weight, limit_s)
        if len(problem.weights) <= MOST_FOR_MIP:
            weight, seconds, proven = whole_mip(problem, start, arguments.mip_times * auto_s)
            self.results["MIP"] = Result(weight, seconds, weight if proven else np.inf)
        if len(problem.weights) <= MOST_FOR_DENSE_LP:
            self.dense_lp_s = dense_lp_seconds(problem)

    def share(self, name):
        return self.results[name].weight / self.best if self.best else 1


def all_ran(name, trials):
    return all(name in trial.results for trial in trials)


def cell(name, trials):
    if not all_ran(name, trials):
        return "not run"
    results = [trial.results[name] for trial in trials]
    proven = "*" * all(result.bound == result.weight for result in results)
    share = np.mean([trial.share(name) for trial in trials])
    return f"{share:.1%}{proven}, {ms(np.median([result.seconds for result in results]))}"


def print_methods(title, names, instances):
    """A row for each instance, and means that never compare methods on different instances."""

    def summary(label, statistic, trials):
        shares = (
            [t.share(name) for t in trials] if all_ran(name, trials) else [] for name in names
        )
        return label, "", *(f"{statistic(own):.2%}" if own else "" for own in shares)

    rows = [
        (kind, f"{np.mean([t.best for t in trials]):,.0f}", *(cell(name, trials) for name in names))
        for kind, trials in instances.items()
    ]
    trials = [trial for trials in instances.values() for trial in trials]
    complete = [trial for trial in trials if trial.results.keys() >= set(names)]
    if 0 < len(complete) < len(trials):
        rows.append(summary("Mean where all ran", np.mean, complete))
    rows += [summary("Mean", np.mean, trials), summary("Worst run", min, trials)]
    print_table(title, ["Instance", "Best", *names], rows)


def beside_auto(name, trials):
    """One method against AUTO, run by run."""
    pairs = [(t.results[name], t.results[AUTO]) for t in trials if name in t.results]
    weights, times = np.transpose(
        [(own.weight / auto.weight, own.seconds / auto.seconds) for own, auto in pairs]
    )
    heavier, lighter = np.sum(weights > 1 + 1e-9), np.sum(weights < 1 - 1e-9)
    return (
        name,
        f"{weights.mean():.2%}",
        f"{weights.min():.1%} to {weights.max():.1%}",
        f"{heavier}, {len(pairs) - heavier - lighter}, {lighter}",
        f"{np.median(times):.2g}",
    )


def bounds(kind, trials, autos):
    ratios = [[t.results[a].bound / (t.results[a].weight or 1) for a in autos] for t in trials]
    dense_lp_s = [trial.dense_lp_s for trial in trials]
    return (
        kind,
        *(f"{ratio:.3f}" for ratio in np.mean(ratios, axis=0)),
        f"{max(max(trial.lp_violations) for trial in trials):.0e}",
        ms(np.median(dense_lp_s)) if all(dense_lp_s) else "not run",
    )


def print_tables(instances, arguments):
    print(
        "A cell has the mean share of the best weight that any method found, and the median time"
        " of the whole Admit, as a dry run in process. `*` marks a proof of optimality in every"
        " run. Sorted greedy is the best of 16 orders by weight over interference. Both MIPs are"
        f" HiGHS, started from it. One has the whole problem, {CORES} threads and"
        f" {arguments.mip_times:g} times AUTO's time. The other solves one neighbourhood after"
        f" another on one thread, for {arguments.neighbourhood_times:g} times AUTO's time. These"
        " three are not charged for the physics."
    )
    print_methods("Peers", [AUTO, NO_LPS, *PEERS], instances)
    trials = [t for trials in instances.values() for t in trials if t.results[AUTO].weight]
    print_table(
        "Run by run, beside AUTO at normal effort",
        ["Method", "Mean weight", "Range", "Runs heavier, equal, lighter", "Time, median ratio"],
        [beside_auto(n, trials) for n in (NO_LPS, *PEERS) if any(n in t.results for t in trials)],
    )
    autos = [f"AUTO, {effort}" for effort in arguments.efforts]
    print_methods("AUTO and EXACT", [*autos, "EXACT"], instances)
    print_methods("The paper's algorithms", PAPER, instances)
    ratios = [f"Bound / weight, {effort}" for effort in arguments.efforts]
    print_table(
        "AUTO's upper bound, and the LPs",
        ["Instance", *ratios, "Greatest `lp_violation`", "One dense LP"],
        [bounds(kind, trials, autos) for kind, trials in instances.items()],
    )


def logs(arguments):
    """Each given request log with its name, or else each kind from each seed."""
    for path in arguments.logs:
        yield path.stem, read_log(path)
    for kind in [] if arguments.logs else arguments.kinds:
        for seed in arguments.seeds:
            yield kind, KINDS[kind].log(kind, seed)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    flag = parser.add_argument
    flag("logs", nargs="*", type=Path, help="request logs that end in an Admit")
    flag("--kinds", nargs="+", choices=KINDS, default=[*KINDS], metavar="KIND", help="without logs")
    flag("--seeds", type=int, nargs="+", default=[0, 1, 2], help="an instance of each kind each")
    flag("--skip-high", action="store_true", help="leave out high effort")
    flag("--exact-s", type=float, default=1, help="EXACT's deadline, unless AUTO is near it")
    flag("--mip-times", type=float, default=30, help="the MIP's time, over AUTO's")
    flag("--neighbourhood-times", type=float, default=5, help="the neighbourhood MIP's, likewise")
    flag("--best", type=Path, help='for logs, JSON: {NAME: {"best_known": WEIGHT}}')
    arguments = parser.parse_args()
    arguments.efforts = ["low", "normal", "high"][: 2 if arguments.skip_high else 3]
    known = json.loads(arguments.best.read_text()) if arguments.best and arguments.logs else {}

    instances, began = defaultdict(list), time.perf_counter()
    for name, log in logs(arguments):
        print(f"{time.perf_counter() - began:4.0f} s: {name}", file=sys.stderr)
        trial = Trial(log, arguments)
        trial.best = known[name]["best_known"] if name in known else trial.best
        instances[name].append(trial)
    print_tables(instances, arguments)


if __name__ == "__main__":
    main()
