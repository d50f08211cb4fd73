"""Depth-first branch and bound over a few bundles, with the least powers of each set."""

import numpy as np

from admitd.compile.jit import kernel
from admitd.solve.arrays import Floats, Indices
from admitd.solve.bound.weight_step import weight_step
from admitd.solve.choices.bundles import links_of
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.layout import GUARD, Layout, add_link
from admitd.solve.choices.packing import IMPOSSIBLE, SETTLED, UNDECIDED, settle
from admitd.solve.choices.repair import repair
from admitd.solve.choices.rooms import Rooms

MOST_BUNDLES = 48
# The fixed cost of trying one set, in the units of `WorkLimits.branch_work`: loads read.
_TRY_WORK = 600


def branch_and_bound(context: ChoiceContext, start: Floats) -> tuple[Floats, bool]:
    """The heaviest set found, no lighter than `start`, and whether it is proven optimal.

    A problem of more than MOST_BUNDLES useful bundles is not searched.
    """
    if len(context.useful) > MOST_BUNDLES:
        return start, False
    tree, weights = _Tree(context, start), context.bundles.weights
    order = context.order[np.argsort(-weights[context.order], kind="stable")]
    nobody = np.zeros(0, np.int64)
    tree.explore(nobody, np.zeros_like(start), 0.0, order[weights[order] > 0].tolist())
    best = start if tree.best is start else context.better(start, context.filled(tree.best))
    return best, tree.complete and context.weigh(best) >= context.weigh(tree.best)


class _Tree:
    """The search. `best` is the heaviest set met. `complete` is false if any set was skipped."""

    def __init__(self, context: ChoiceContext, start: Floats) -> None:
        self.best, self.complete = start, True
        self._context, self._work = context, context.work.branch_work
        bundles = context.bundles
        self._weights, self._groups = bundles.weights.tolist(), bundles.group.tolist()
        self._links = {bundle: links_of(bundles, bundle) for bundle in context.useful.tolist()}
        self._best_weight = context.weigh(start)
        self._step = 0.999 * weight_step(bundles.weights[context.useful])

    def explore(self, links: Indices, scales: Floats, weight: float, choices: list[int]) -> None:
        """Visits the sets that hold `links`, at their least `scales`, and some of `choices`."""
        if weight > self._best_weight:
            self.best, self._best_weight = scales, weight
        if not self._promising(weight, choices):
            return
        joined = {bundle: self._joined(links, scales, bundle) for bundle in choices}
        choices = [bundle for bundle in choices if joined[bundle]]
        while self._promising(weight, choices):
            bundle, *choices = choices
            others = [other for other in choices if self._groups[other] != self._groups[bundle]]
            larger = joined[bundle]
            assert larger
            self.explore(*larger, weight + self._weights[bundle], others)

    def _promising(self, weight: float, choices: list[int]) -> bool:
        """Whether `choices`, heaviest first, could lead to a better set, with work left to look."""
        heaviest = {self._groups[bundle]: self._weights[bundle] for bundle in reversed(choices)}
        if not choices or weight + sum(heaviest.values()) <= self._best_weight + self._step:
            return False
        if self._work <= 0 or self._context.halt.flag[0]:
            self.complete = False
            return False
        return True

    def _joined(self, links: Indices, scales: Floats, bundle: int) -> tuple[Indices, Floats] | None:
        """The links and least scales of a set with `bundle` too, unless that is infeasible."""
        layout, newcomers = self._context.layout, self._links[bundle]
        links, scales = np.concatenate([links, newcomers]), scales.copy()
        scales[newcomers] = self._context.lowest[newcomers]
        self._work -= _TRY_WORK + len(links) * len(layout.twin) // 8
        outcome = least_scales(layout, self._context.rooms, links, scales)
        self.complete &= outcome != UNDECIDED
        return (links, scales) if outcome == SETTLED else None


def at_least_powers(context: ChoiceContext, bundles: Indices) -> Floats:
    """`bundles` at their least powers, repaired if no powers are feasible, and filled up."""
    scales = context.on_air(bundles) * context.lowest
    least_scales(context.layout, context.rooms, np.flatnonzero(scales), scales)
    return repair(context, scales)


@kernel
def least_scales(layout: Layout, rooms: Rooms, links: Indices, scales: Floats) -> int:
    """Raises `scales` to the least at which `links` are feasible. Returns as `settle` does."""
    sums = np.zeros(len(layout.twin))
    outcome = settle(layout, rooms, links, scales, sums, 1.0)
    if outcome != SETTLED:
        return outcome
    for link in links:
        add_link(layout, sums, link, scales[link], 1.0)
    for column, protected in enumerate(layout.protected_at):
        if protected >= 0 and sums[column] > 1 - GUARD:
            return IMPOSSIBLE
    return SETTLED
