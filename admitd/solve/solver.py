"""The two entry points."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from admitd.solve.arrays import Indices
from admitd.solve.options import Algorithm, Effort
from admitd.solve.packing import fits_alone, pack
from admitd.solve.problem import Problem
from admitd.solve.solution import Solution, Stage


def solve(
    problem: Problem,
    algorithm: Algorithm = Algorithm.AUTO,
    *,
    effort: Effort = Effort.NORMAL,
    improve: bool = False,
    seed: int = 0,
    stop: Callable[[], bool] | None = None,
) -> Solution:
    """Finds a heavy feasible set."""
    if algorithm is Algorithm.FIRST_FIT:
        return _packed(problem, np.arange(len(problem.weights)), "first_fit")
    return _packed(problem, _order(problem), "greedy")


def refine(
    problem: Problem,
    start: ArrayLike,
    *,
    effort: Effort | None = Effort.NORMAL,
    seed: int = 0,
    stop: Callable[[], bool] | None = None,
) -> Solution:
    """Repairs `start` and fills it up."""
    order = _order(problem)
    return _packed(problem, np.concatenate([order[np.isin(order, start)], order]), "local_search")


def _order(problem: Problem) -> Indices:
    affectance = np.minimum(problem.loads, 1)
    cost = affectance.sum(0) + affectance.sum(1) + problem.protected_loads.sum(1) + 1e-9
    return np.argsort(-problem.weights / cost, kind="stable")


def _packed(problem: Problem, order: Indices, name: str) -> Solution:
    chosen = pack(problem, order)
    weight = float(problem.weights[chosen].sum())
    bound = float(problem.weights[fits_alone(problem)].sum())
    return Solution(chosen, weight, max(bound, weight), False, (Stage(name, weight, None, 0.0),))
