"""Section 6 of the paper drawn again: the weighted LP over greedy, with AUTO beside it.

As there, exponent 2.5, SINR 1 and no noise. The text gives neither the longest lengths nor the
densities of its figures, so these span the range from nearly all links fitting to nearly none.
"""

import argparse
import itertools
import math
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from benchmarks.admitting import IMAGES, message, save, served, try_admit
from benchmarks.instances import Square
from benchmarks.serving import print_table

# Links, loss compensation and weights.
EXPERIMENTS = {
    "Figure 1: linear power, n = 400": (400, 1, "ordinary"),
    "Figure 2: linear power, n = 600": (600, 1, "ordinary"),
    "Figure 3: reversed weights, n = 600": (600, 1, "reversed"),
    "Figure 4: uniform power, n = 400": (400, 0, "ordinary"),
    "Weight is length, n = 400": (400, 1, "length"),
    "Weight classes, n = 400": (400, 1, "class"),
}
LONGEST_M = 4, 16, 64
LINKS_PER_M2 = 0.001, 0.01, 0.1, 1


def over_greedy(square, seed, effort):
    """The weights of the LP and of AUTO, over greedy's."""
    *setup, admit = square.log("paper", seed)
    request = message(admit)
    with served(setup) as service:
        lp, auto, greedy = (
            try_admit(service, request, algorithm=f"ALGORITHM_{name}", effort=effort)[0]
            for name in ("WEIGHTED_LP", "AUTO", "GREEDY")
        )
    return [answer.admitted_weight / greedy.admitted_weight for answer in (lp, auto)]


def rows(panel, experiment, arguments):
    n, compensation, weights = experiment
    for colour, longest_m in zip(itertools.count(), LONGEST_M):
        ratios = []
        for density in LINKS_PER_M2:
            side_m = math.sqrt(n / density)
            square = Square(
                n, side_m, 0, longest_m, loss_compensation=compensation, weights=weights
            )
            effort = f"EFFORT_{arguments.effort.upper()}"
            ratios.append(
                np.mean([over_greedy(square, s, effort) for s in arguments.seeds], axis=0)
            )
        lp, auto = np.transpose(ratios)
        panel.semilogx(LINKS_PER_M2, lp, f"C{colour}o-", label=f"LP, Δ = {longest_m}")
        panel.semilogx(LINKS_PER_M2, auto, f"C{colour}:", label=f"AUTO, Δ = {longest_m}")
        yield longest_m, *(f"{first:.2f}, {second:.2f}" for first, second in ratios)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1], help="an instance each")
    parser.add_argument("--effort", choices=["low", "normal", "high"], default="normal")
    parser.add_argument("--images", type=Path, default=IMAGES, help="where the plot goes")
    arguments = parser.parse_args()
    print("Each cell: the weighted LP's weight over greedy's, then AUTO's over greedy's.")
    figure, panels = plt.subplots(2, 3, figsize=(12, 7), layout="constrained")
    header = ["Δ", *(f"{density} links/m²" for density in LINKS_PER_M2)]
    for panel, (title, experiment) in zip(panels.flat, EXPERIMENTS.items(), strict=True):
        print_table(title, header, rows(panel, experiment, arguments))
        panel.axhline(1, color="grey", linewidth=0.8)
        panel.set(title=title, xlabel="Links per m²", ylabel="Weight over greedy's")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    save(figure, arguments.images, "paper")


if __name__ == "__main__":
    main()
