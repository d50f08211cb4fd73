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

# A smaller C would be lost in HiGHS's tolerance, and a larger one would limit nothing.
_LEAST_CONSTANT, _GREATEST_CONSTANT = 1e-6, 1e9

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
    constant: float | None = None,
) -> Solution:
    """Finds a heavy feasible set. Unless `stop` fires, the answer depends on the arguments alone.

    Args:
        problem: The n links, with their loads and weights.
        algorithm: How to choose. AUTO and EXACT leave out no link that still fits.
        effort: How much work to do.
        improve: Follow a named algorithm with local search, which leaves out no link that fits.
        seed: For the random draws and the search: an integer from 0 to 2**64 - 1.
        stop: A function that returns true when time is up. It is called every few milliseconds,
            from several threads. The best set so far is then returned, with `cut_short`.
        at_full_power: Only for a `ChoiceProblem`. A function that returns the indices of a set that
            is feasible at full power, such as an answer to the problem without its ranges. AUTO,
            EXACT and `improve` call it once, while they search, and skip their own stages at full
            power. Their answer is never lighter than that set.
        constant: The paper's constant C: the limit on the affectance in each link's row of an LP.
            It has no unit, and may be from 1e-6 to 1e9. By default the effort's values are tried in
            turn, and the heaviest result is kept. With a constant, AUTO and EXACT run their LPs
            even at low effort. GREEDY tries 1/4, 1/2 and 3/4 of C as its threshold. FIRST_FIT has
            no use for it.

    Returns:
        The set, an upper bound on the optimum, and a `Stage` for each step. An LP's stage has the
            fractional solution that was rounded.

    Raises:
        ValueError: An argument is out of its range, or does not suit this kind of problem.
    """
    algorithm, limits, n = Algorithm(algorithm), WORK_LIMITS[Effort(effort)], len(problem.weights)
    if constant is not None:
        if not _LEAST_CONSTANT <= constant <= _GREATEST_CONSTANT:
            raise ValueError(f"constant must be from 1e-6 to 1e9, not {constant}")
        limits = replace(limits, constants=(float(constant),), auto_runs_lps=True)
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
    """Makes a set feasible by dropping little weight, adds the links that fit, and searches on.

    It runs none of the paper's LPs, and a shorter search than `solve`.

    Args:
        problem: The n links, with their loads and weights.
        start: The indices of the links in the set, which need not be feasible. A bundle that is
            only partly in the set is left out of it.
        effort: How much work to do. With None there is no search.
        seed: For the search: an integer from 0 to 2**64 - 1.
        stop: A function that returns true when time is up, as for `solve`.
        scales: (n,), only for a `ChoiceProblem`. Each link's power at the start over its full
            power, as a linear ratio. Default: ones.

    Returns:
        A feasible set that leaves out no link that still fits.

    Raises:
        ValueError: An argument is out of its range, or does not suit this kind of problem.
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
    """Checks the seed, and yields a `Halt` that follows `stop` for the length of one solve."""
    if not 0 <= operator.index(seed) < 2**64:
        raise ValueError(f"seed must be from 0 to 2**64 - 1, not {seed}")
    halt = Halt(stop)
    # A handful of links is solved sooner than the polling thread would start.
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
