"""Compiles the kernels, or loads them from the cache, before the first real call."""

import numpy as np

from admitd.solve.adjusting import Spare, Standing, adjust
from admitd.solve.arrays import Floats
from admitd.solve.choices.blocks import BlockLoads
from admitd.solve.choices.bound import upper_bound
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.problem import ChoiceProblem, PowerRanges
from admitd.solve.choices.search.cooling import local_search
from admitd.solve.effort import WORK_LIMITS
from admitd.solve.halt import Halt
from admitd.solve.options import Algorithm, Effort
from admitd.solve.plain import bound
from admitd.solve.plain.branching import branch_and_bound
from admitd.solve.plain.context import NOBODY, Context
from admitd.solve.plain.search import cooling
from admitd.solve.problem import Problem
from admitd.solve.solver import refine, solve

_LINKS = 9


def warm_up() -> None:
    """Runs every kernel of a plain `Problem` once, on a small ring of links."""
    problem = Problem(*_ring())
    solve(problem, Algorithm.GREEDY)
    solve(problem)
    refine(problem, np.arange(_LINKS))


def warm_up_search() -> None:
    """Runs the annealing, the bound and the branching of a plain `Problem`."""
    problem = Problem(*_ring())
    context = Context.of(problem, WORK_LIMITS[Effort.LOW], 0, Halt())
    cooling.local_search(context, NOBODY)
    bound.upper_bound(context)
    branch_and_bound(context, NOBODY)


def warm_up_choices() -> None:
    """Runs the further kernels that a `ChoiceProblem` takes."""
    problem = _ring_with_ranges()
    solve(problem, Algorithm.GREEDY)
    solve(problem)
    refine(problem, np.arange(_LINKS), effort=None)
    nobody, spare = np.zeros(_LINKS), np.full(_LINKS, 0.1)
    standing = Standing(nobody, nobody, may_suspend=True, turn_up=True)
    adjust(problem, standing, Spare(spare, spare, spare, spare[:1]), None, 0, bool)
    # Branch and bound settles so few links, and would leave these steps out.
    warm_up_choice_search()


def warm_up_choice_search() -> None:
    """Runs the annealing and the bound of a `ChoiceProblem`."""
    context = ChoiceContext.of(_ring_with_ranges(), WORK_LIMITS[Effort.LOW], 0, Halt())
    local_search(context, context.filled(np.zeros(_LINKS)))
    upper_bound(context)


def _ring() -> tuple[Floats, Floats]:
    """Loads in which each link conflicts with the next: among links, and on a protected link."""
    own = np.eye(_LINKS)
    return 2 * np.roll(own, 1, axis=1) + 0.4 * (1 - own), np.full((_LINKS, 1), 0.4)


def _ring_with_ranges() -> ChoiceProblem:
    ranges = PowerRanges(np.full(_LINKS, 0.45), np.ones(_LINKS), np.zeros(_LINKS))
    return ChoiceProblem(BlockLoads.whole(*_ring()), ranges=ranges)
