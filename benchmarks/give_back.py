"""The power that links get back once their set is chosen, beside the most that they could."""

import argparse
import time

import numpy as np

from admitd.solve import Effort, refine, solve
from benchmarks.serving import print_table
from tests.solve.choices.problems import (
    KINDS,
    Reference,
    equal_shares,
    mean_cut_db,
    network,
    sharing_a_cap,
)

NETWORKS = {
    "One channel": KINDS["powers"],
    "Two channels, two-way": KINDS["everything"],
    "Two channels, bridges": KINDS["bridges with powers"],
}


def measure(problem, optimiser):
    """Links, mean cuts and links at full power, by admitd and by `optimiser`; admitd's time."""
    found = solve(problem, effort=Effort.LOW)
    began_s = time.process_time()
    refine(problem, found.chosen, effort=None, scales=found.scales)
    cpu_s = time.process_time() - began_s
    both = found.scales[found.chosen], optimiser(found.chosen)
    return len(found.chosen), *map(mean_cut_db, both), *(np.sum(x > 0.9999) for x in both), cpu_s


def row(name, measured):
    links, cut_db, best_db, full, best_full, cpu_s = np.array(measured).T
    cuts = (f"{each:.2f}" for each in (cut_db.mean(), best_db.mean(), (cut_db - best_db).max()))
    counts = (f"{each.mean():,.0f}" for each in (full, best_full, cpu_s * 1000))
    return name, f"{links.mean():,.0f}", *cuts, *counts


def rows(hops, seeds):
    problem, shares = sharing_a_cap(1323, 0.1)
    solve(problem)  # Loads the kernels.
    yield row("One shared cap", [measure(problem, lambda _: equal_shares(shares, 0.1))])
    for name, options in NETWORKS.items():
        problems = [network(hops, seed, **options) for seed in range(seeds)]
        yield row(name, [measure(each, Reference(each).best_scales) for each in problems])


def main():
    flags = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    flags.add_argument("--hops", type=int, default=100, help="offered in each network")
    flags.add_argument("--seeds", type=int, default=10, help="of each kind of network")
    arguments = flags.parse_args()
    cuts = "Mean cut, dB", "Optimum", "Worst seed's excess"
    header = ["Links", "On air", *cuts, "At full power", "At the optimum", "CPU ms"]
    print_table("Giving power back", header, rows(arguments.hops, arguments.seeds))


if __name__ == "__main__":
    main()
