"""Compiles the kernels, or loads them from the cache, before the first real call."""

import numpy as np

from admitd.solve.choices.blocks import BlockLoads
from admitd.solve.choices.bound import upper_bound
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.problem import ChoiceProblem, PowerRanges
from admitd.solve.choices.search.cooling import local_search
from admitd.solve.effort import WORK_LIMITS
from admitd.solve.halt import Halt
from admitd.solve.options import Algorithm, Effort
from admitd.solve.problem import Problem
from admitd.solve.solver import refine, solve


def warm_up() -> None:
    """Runs every kernel of a plain `Problem` once, on a small ring of links."""
    n = 9
    ring = np.roll(np.eye(n), 1, axis=1)
    problem = Problem(2 * ring + 0.4 * (1 - np.eye(n)), np.full((n, 1), 0.4))
    solve(problem, Algorithm.GREEDY)
    solve(problem)
    refine(problem, np.arange(n))


def warm_up_choices() -> None:
    """Runs the further kernels that a `ChoiceProblem` takes."""
    n = 9
    ring = np.roll(np.eye(n), 1, axis=1)
    loads = BlockLoads.whole(2 * ring + 0.4 * (1 - np.eye(n)), np.full((n, 1), 0.4))
    ranges = PowerRanges(np.full(n, 0.45), np.ones(n), np.zeros(n))
    problem = ChoiceProblem(loads, ranges=ranges)
    solve(problem, Algorithm.GREEDY)
    solve(problem)
    refine(problem, np.arange(n), effort=None)
    # Branch and bound settles so few links, and would leave these two steps out.
    context = ChoiceContext.of(problem, WORK_LIMITS[Effort.LOW], 0, Halt())
    local_search(context, context.filled(np.zeros(n)))
    upper_bound(context)
