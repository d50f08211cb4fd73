"""Makes a set of bundles feasible at its present powers, by dropping little weight."""

import heapq

import numpy as np

from admitd.compile.jit import kernel
from admitd.solve.arrays import Floats, Indices
from admitd.solve.choices.bundles import links_of
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.layout import Layout, add_link, column_sums, panels, row_of
from admitd.solve.choices.rooms import column_limits
from admitd.solve.kernels import plus
from admitd.solve.tuning import TUNING


def repair(context: ChoiceContext, start: Floats) -> Floats:
    """Drops the bundles that clear the most overload per weight, then adds those that fit.

    A bundle's score only falls as others are dropped, so only the bundle with the highest old score
    is scored again. If halted, it leaves the remaining overloads to first fit.
    """
    layout, bundles = context.layout, context.bundles
    held = context.one_of_each_group(np.intersect1d(context.chosen(start), context.useful))
    scales = np.maximum(start, context.lowest) * context.on_air(held)
    excess = column_sums(layout, scales) - column_limits(layout, context.rooms, scales)
    # Each overloaded receiver counts as 1, however large its overload.
    worth = np.where(excess > 0, 1 / np.maximum(excess, 1e-300), 0)
    weights = np.maximum(bundles.weights / bundles.weights.max(initial=1e-300), 1e-200)
    queue = [(-np.inf, bundle) for bundle in sorted(held.tolist())] if worth.any() else []
    while queue and not context.halt:
        _, bundle = heapq.heappop(queue)
        links = links_of(bundles, bundle)
        score = _relief(layout, links, scales, excess, worth) / weights[bundle]
        if score <= 0:
            continue
        if queue and score < -queue[0][0] * TUNING.nearly_best:
            heapq.heappush(queue, (-score, bundle))
            continue
        for link in links.tolist():
            add_link(layout, excess, link, scales[link], -1.0)
        scales[links], excess[layout.column[links]] = 0, -np.inf
    return context.filled(scales)


@kernel
def _relief(layout: Layout, links: Indices, scales: Floats, excess: Floats, worth: Floats) -> float:
    """The overload that dropping `links` would clear, with each column's weighted by `worth`."""
    relief = 0.0
    for link in links:
        relief += max(excess[layout.column[link]], 0.0) * worth[layout.column[link]]
        for panel in panels(layout):
            loads, first, end = row_of(layout, link, panel)
            over, value, scale = excess[first:end], worth[first:end], scales[link]
            for place in range(len(loads)):
                cleared = min(scale * loads[place], max(over[place], 0.0))
                relief = plus(relief, cleared * value[place])
    return relief
