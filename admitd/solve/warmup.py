"""Compiles the kernels, or loads them from the cache, before the first real call."""

import numpy as np

from admitd.solve.options import Algorithm
from admitd.solve.problem import Problem
from admitd.solve.solver import refine, solve


def warm_up() -> None:
    """Runs every kernel once, on a ring of links that is small but not trivial."""
    n = 9
    ring = np.roll(np.eye(n), 1, axis=1)
    problem = Problem(2 * ring + 0.4 * (1 - np.eye(n)), np.full((n, 1), 0.4))
    solve(problem, Algorithm.GREEDY)
    solve(problem)
    refine(problem, np.arange(n))
