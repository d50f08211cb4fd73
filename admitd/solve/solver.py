"""The solvers' two entry points, `solve` and `refine`, which check their arguments."""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numba.core import event
from numpy.typing import ArrayLike

from admitd.compile.notice import COMPILE_NOTICE
from admitd.solve.arrays import Mask
from admitd.solve.choices.problem import ChoiceProblem
from admitd.solve.effort import WORK_LIMITS
from admitd.solve.halt import Halt
from admitd.solve.options import Algorithm, Effort
from admitd.solve.problem import Problem, per_link
from admitd.solve.run import run_algorithm, run_refinement
from admitd.solve.solution import Solution
from admitd.solve.steps.choosing import steps_for

event.register("numba:compile", COMPILE_NOTICE)


def solve(
    problem: Problem | ChoiceProblem,
    algorithm: Algorithm = Algorithm.AUTO,
    *,
    effort: Effort = Effort.NORMAL,
    improve: bool = False,
    seed: int = 0,
    stop: Callable[[], bool] | None = None,
    at_full_power: Callable[[], ArrayLike] | None = None,
) -> Solution:
    """Finds a heavy feasible set. Unless `stop` fires, the answer depends on the arguments alone.

    Args:
        problem: The links.
        algorithm: How to choose. AUTO and EXACT leave out no link that still fits.
        effort: How much work to do.
        improve: Follow a named algorithm with local search, which leaves out no link that fits.
        seed: From 0 to 2**64 - 1.
        stop: Asked every few milliseconds, from several threads. Once it returns true, the best
            set so far is returned, with `cut_short`.
        at_full_power: For a `ChoiceProblem`, returns the indices of a set that is feasible at full
            power, such as an answer without ranges. AUTO, EXACT and `improve` call it once, beside
            their search and in place of their own stages at full power. They are never lighter.
    """
    algorithm, limits, n = Algorithm(algorithm), WORK_LIMITS[Effort(effort)], len(problem.weights)
    if at_full_power is not None and not isinstance(problem, ChoiceProblem):
        raise ValueError("at_full_power is for a ChoiceProblem")
    given = None if at_full_power is None else lambda: _as_mask(at_full_power(), n)
    with _watching(n, seed, stop) as halt:
        return run_algorithm(steps_for(problem, limits, seed, halt), algorithm, improve, given)


def refine(
    problem: Problem | ChoiceProblem,
    start: ArrayLike,
    *,
    effort: Effort | None = Effort.NORMAL,
    seed: int = 0,
    stop: Callable[[], bool] | None = None,
    scales: ArrayLike | None = None,
) -> Solution:
    """Repairs a set, losing little weight, fills it up, and searches on from there.

    It runs none of the paper's LPs, and a shorter search than `solve`. The answer leaves out no
    link that still fits.

    Args:
        problem: The links.
        start: The indices of the set, which need not be feasible.
        effort: How much work to do. With None it only repairs and fills up.
        seed: As for `solve`.
        stop: As for `solve`.
        scales: For a `ChoiceProblem`, each link's power at the start, as in `Solution`. Default:
            full power. A bundle that is only partly in `start` counts as not in it.
    """
    chosen = _as_mask(start, len(problem.weights))
    limits = WORK_LIMITS[Effort(effort or Effort.LOW)]
    limits = replace(limits, search_work=limits.search_work / 2.5, lp_work=limits.lp_work / 8)
    if scales is not None and not isinstance(problem, ChoiceProblem):
        raise ValueError("scales are for a ChoiceProblem")
    powers = per_link("scales", scales, len(chosen))
    with _watching(len(chosen), seed, stop) as halt:
        steps = steps_for(problem, limits, seed, halt)
        return run_refinement(steps, chosen, powers, search=effort is not None)


@contextmanager
def _watching(link_count: int, seed: int, stop: Callable[[], bool] | None) -> Iterator[Halt]:
    """Checks the seed, and watches `stop` for the length of one solve."""
    if not 0 <= operator.index(seed) < 2**64:
        raise ValueError(f"seed must be from 0 to 2**64 - 1, not {seed}")
    halt = Halt(stop)
    # A handful of links is done before a watcher could start.
    with halt.watched(needed=link_count > 8):
        yield halt


def _as_mask(start: ArrayLike, n: int) -> Mask:
    indices = np.asarray(start)
    chosen = np.zeros(n, np.bool_)
    if indices.size:
        if indices.dtype.kind not in "iu" or indices.min() < 0 or indices.max() >= n:
            raise ValueError(f"start must hold indices of the problem's {n} links")
        chosen[indices] = True
    return chosen
