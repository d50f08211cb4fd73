"""Sums each link's interference, received and caused, for the greedy order and the search."""

import numpy as np

from admitd.compile.jit import kernel
from admitd.solve.arrays import Floats
from admitd.solve.choices.layout import Layout, panels, row_of
from admitd.solve.kernels import plus


@kernel
def affectances(
    layout: Layout, scales: Floats, chances: Floats, prices: Floats
) -> tuple[Floats, Floats]:
    """The affectance on each column, and the cost of each link's affectance at `prices`.

    An affectance is a load at the link's scale, clipped at 1. In the first result it is multiplied
    by the link's chance of being on air, and a shared protected link's columns are not added
    together.
    """
    heard, caused = np.zeros(len(prices)), np.zeros(len(scales))
    for link, scale in enumerate(scales):
        total, chance = 0.0, chances[link]
        if chance <= 0:
            continue
        for panel in panels(layout):
            loads, first, end = row_of(layout, link, panel)
            sums, own = heard[first:end], prices[first:end]
            for place in range(len(loads)):
                affectance = min(scale * loads[place], 1.0)
                sums[place] += chance * affectance
                total = plus(total, affectance * own[place])
        caused[link] = total
    return heard, caused
