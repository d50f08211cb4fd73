"""One pass over the loads, which tells the greedy start and the search what each link costs."""

import numpy as np

from admitd.compile.jit import kernel
from admitd.solve.arrays import Floats
from admitd.solve.choices.layout import Layout, panels, row_of
from admitd.solve.kernels import plus


@kernel
def affectances(
    layout: Layout, scales: Floats, chances: Floats, prices: Floats
) -> tuple[Floats, Floats]:
    """What each column hears, twins aside, and what each link causes at the columns' prices.

    Each link is at its scale, and is heard times its chance of being on air. No load counts for
    more than 1.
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
