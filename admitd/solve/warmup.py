"""Compiles the kernels, or loads them from the cache, before the first real call."""

import numpy as np

from admitd.solve.problem import Problem
from admitd.solve.solver import solve


def warm_up() -> None:
    """Runs every kernel once."""
    solve(Problem(1 - np.eye(3)))
