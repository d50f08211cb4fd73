"""Runs the plain search and bound, block by block, on a `ChoiceProblem` of mostly fixed links.

A fixed link has no alternative, bundle or power range. For such links the plain search finds about
1% more weight than the search over bundles, and the plain bound is tighter. One block at a time is
copied into a plain `Problem`, which keeps the memory small.
"""

import math

import numpy as np

from admitd.solve.arrays import Floats, Indices
from admitd.solve.choices.bound import UNDERSTATED
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.search.cooling import local_search as search_bundles
from admitd.solve.memory import CORE_LINKS, CORE_OUTSIDE_LOADS
from admitd.solve.plain.bound import relax, upper_bound
from admitd.solve.plain.context import Context
from admitd.solve.plain.search.cooling import local_search, search_margin
from admitd.solve.problem import Problem
from admitd.solve.steps.choices import ChoiceSteps
from admitd.solve.steps.parts import plain_problem

# Smaller problems lose next to nothing by the search over bundles.
MANY_FIXED = 500


class FixedBlockSteps(ChoiceSteps):
    """The steps for a `ChoiceProblem` that is `mostly_fixed`."""

    def bound(self, *, rounding: bool) -> tuple[float, None]:
        bound, _ = super().bound(rounding=rounding)
        if not len(self.context.layout.shared):
            bound = min(bound, _bound_of_blocks(self.context))
        return bound, None

    def _anneal(self, start: Floats) -> Floats:
        return _search_blocks(self.context, start)


def mostly_fixed(context: ChoiceContext) -> bool:
    """Whether the problem has several blocks, no ranges, and mostly links without a choice."""
    if context.ranged or len(context.layout.edges) < 2:
        return False
    return len(_fixed(context)) > max(MANY_FIXED, len(context.useful) / 2)


def _search_blocks(context: ChoiceContext, start: Floats) -> Floats:
    """Searches from `start`, which must be feasible and filled up. So is the result."""
    best, fixed = start, _fixed(context)
    shares_room = len(context.layout.shared) > 0
    if shares_room or context.problem.loads.bridged or len(fixed) < len(context.useful):
        best = search_bundles(context, best)
    if shares_room:
        best = _searched(context, best, _core(context, best, fixed), from_lp=True)
    blocks = context.layout.block[context.bundles.links[context.bundles.starts[fixed]]]
    for block in np.unique(blocks):
        best = _searched(context, best, fixed[blocks == block], from_lp=not shares_room)
    return context.filled(best)


def _bound_of_blocks(context: ChoiceContext) -> float:
    """The sum of the blocks' own bounds. Ignoring the ties between blocks only loosens it."""
    problem, bounds = context.problem, []
    for block in problem.loads.blocks:
        if context.halt:
            return context.ceiling
        plain = Problem(
            np.multiply(block.loads, UNDERSTATED, dtype=np.float64),
            np.multiply(block.protected_loads, UNDERSTATED, dtype=np.float64),
            problem.weights[block.links],
        )
        within = Context.of(plain, context.work, context.seed, context.halt)
        bounds.append(min(upper_bound(within), within.weigh(within.useful_links())))
        del plain, within
    # Adding up the rounded sums of the blocks may fall short of the weight of their union.
    total = math.fsum(bounds)
    return total if total.is_integer() else total * (1 + 1e-15)


def _fixed(context: ChoiceContext) -> Indices:
    """The useful bundles that are one link, and the only useful one of their group."""
    useful, groups = context.useful, context.bundles.group[context.useful]
    alone = (np.bincount(groups)[groups] == 1) & (np.diff(context.bundles.starts)[useful] == 1)
    return useful.compress(alone)


def _core(context: ChoiceContext, scales: Floats, fixed: Indices) -> Indices:
    """The marginal links of all blocks: the worst of the chosen, and the best of the refused."""
    outside = np.count_nonzero(scales) + np.count_nonzero(context.layout.protected_at >= 0)
    size = min(CORE_LINKS, CORE_OUTSIDE_LOADS // max(int(outside), 1))
    ranked = context.order[np.isin(context.order, fixed)]
    on_air = np.isin(ranked, context.chosen(scales))
    chosen = ranked[on_air][::-1][: size // 2]
    return np.union1d(chosen, ranked[~on_air][: size - len(chosen)])


def _searched(context: ChoiceContext, start: Floats, movable: Indices, *, from_lp: bool) -> Floats:
    """The plain search over some bundles, with the others held as in `start`."""
    if context.halt or not len(movable):
        return start
    chosen = context.chosen(start)
    held = np.setdiff1d(chosen, movable)
    movable, plain = plain_problem(context, movable, context.on_air(held))
    within = Context.of(plain, context.work, context.seed, context.halt)
    found = local_search(within, within.filled(np.flatnonzero(np.isin(movable, chosen))))
    if from_lp and len(found) < len(within.useful_links()) and plain.protected_loads.size:
        found = within.better(found, search_margin(within, relax(within)))
    return context.better(start, context.on_air(np.concatenate([held, movable[found]])))
