"""Weight and time of every algorithm, beside first fit, sorted greedy and HiGHS's MIP."""

import argparse
import json
import sys
import time
from pathlib import Path

import numpy as np

from admitd.server.call import Call
from benchmarks.admitting import (
    batch_of,
    logs,
    message,
    plain_problem,
    served,
    sorted_greedy,
    try_admit,
)
from benchmarks.mip_peer import dense_lp_seconds, mip_history
from benchmarks.serving import ms, print_table

NAMED = ["POOLED_LP", "LARGE_OPT_LP", "CAPACITY_LP", "QOS_LP", "WEIGHTED_LP", "GREEDY", "FIRST_FIT"]
MULTIPLES = 1, 10, 100
# Dense models of more candidates can take HiGHS minutes.
MOST_FOR_MIP, MOST_FOR_DENSE_LP = 2000, 1000


class Trial:
    """Every method's weight and seconds on one request log."""

    def __init__(self, log, arguments):
        self.results, self.bounds, self.notes, self.dense_lp_s = {}, {}, {}, None
        with served(log[:-1]) as service:
            self._service, self._request = service, message(log[-1])
            for effort in arguments.efforts:
                self._admit(f"AUTO, {effort}", "AUTO", effort)
            auto_s = self.results["AUTO, normal"][1]
            for algorithm in NAMED:
                self._admit(algorithm, algorithm)
            patience_s = max(min(10 * auto_s, arguments.exact_s), 1.5 * auto_s)
            self._admit("EXACT", "EXACT", call=Call(deadline_s=time.monotonic() + patience_s))
            problem = plain_problem(batch_of(service, self._request))
        began = time.perf_counter()
        weight = problem.weights[sorted_greedy(problem)].sum()
        self.results["Sorted greedy"] = weight, time.perf_counter() - began
        if 0 < len(problem.weights) <= MOST_FOR_MIP:
            self._mip(problem, auto_s, arguments.mip_s)
        if 0 < len(problem.weights) <= MOST_FOR_DENSE_LP:
            self.dense_lp_s = dense_lp_seconds(problem)
        self.best = max(weight for weight, _ in self.results.values())

    def _admit(self, name, algorithm, effort="normal", call=None):
        fields = {"algorithm": f"ALGORITHM_{algorithm}", "effort": f"EFFORT_{effort.upper()}"}
        response, seconds = try_admit(self._service, self._request, call, **fields)
        self.results[name] = response.admitted_weight, seconds
        self.bounds[name] = response.upper_bound
        self.notes[name] = "*" * (response.upper_bound == response.admitted_weight)

    def _mip(self, problem, auto_s, longest_s):
        limit_s = min(MULTIPLES[-1] * auto_s, max(longest_s, MULTIPLES[-2] * auto_s))
        history, proven_s = mip_history(problem, limit_s)
        for multiple in MULTIPLES:
            name, seconds = f"MIP, {multiple}x", min(multiple * auto_s, limit_s)
            weight = max((weight for at_s, weight in history if at_s <= seconds), default=0)
            self.results[name] = weight, seconds
            self.notes[name] = "†" * (multiple * auto_s > limit_s)
            if proven_s <= seconds:
                self.results[name], self.notes[name] = (weight, proven_s), "*"

    def share(self, name):
        return self.results[name][0] / self.best if self.best else 1

    def cell(self, name):
        if name not in self.results:
            return "not run"
        return f"{self.share(name):.1%}{self.notes.get(name, '')}, {ms(self.results[name][1])}"


def print_methods(title, names, trials):
    rows = [(log, f"{trial.best:,.6g}", *map(trial.cell, names)) for log, trial in trials.items()]
    shares = [[t.share(name) for t in trials.values() if name in t.results] for name in names]
    means = [f"{np.mean(column):.2%}" if column else "" for column in shares]
    print_table(title, ["Instance", "Best", *names], [*rows, ("Mean", "", *means)])


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("logs", nargs="*", type=Path, help="request logs that end in an Admit")
    parser.add_argument("--seed", type=int, default=0, help="of the instances, without logs")
    parser.add_argument("--skip-high", action="store_true", help="leave out high effort")
    parser.add_argument("--exact-s", type=float, default=2, help="EXACT's deadline")
    parser.add_argument("--mip-s", type=float, default=10, help="cut the MIP's 100x here")
    parser.add_argument("--best", type=Path, help='JSON: {NAME: {"best_known": WEIGHT}}')
    arguments = parser.parse_args()
    arguments.efforts = ["low", "normal", "high"][: 2 if arguments.skip_high else 3]

    trials = {}
    for name, log in logs(arguments.logs, arguments.seed).items():
        print(name, file=sys.stderr)
        trials[name] = Trial(log, arguments)
    for name, known in json.loads(arguments.best.read_text()).items() if arguments.best else []:
        if name in trials:
            trials[name].best = known["best_known"]

    print("Each cell: the share of the best weight, and the time of the whole Admit call.")
    print("`*` proven optimal. `†` stopped by --mip-s. The peers' times leave out the physics.")
    autos = [f"AUTO, {effort}" for effort in arguments.efforts]
    print_methods("AUTO and EXACT", [*autos, "EXACT"], trials)
    peers = ["FIRST_FIT", "Sorted greedy", *(f"MIP, {multiple}x" for multiple in MULTIPLES)]
    print_methods("Peers", ["AUTO, normal", *peers], trials)
    print_methods("The paper's algorithms", NAMED[:-1], trials)
    header = ["Instance", *(f"Bound / weight, {e}" for e in arguments.efforts), "One dense LP"]
    rows = (
        (
            name,
            *(f"{t.bounds[auto] / (t.results[auto][0] or 1):.3f}" for auto in autos),
            ms(t.dense_lp_s) if t.dense_lp_s else "not run",
        )
        for name, t in trials.items()
    )
    print_table("AUTO's upper bound, and the time of a plain LP", header, rows)


if __name__ == "__main__":
    main()
