"""The solvers' two entry points, `solve` and `refine`, and the steps that each algorithm takes."""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numba.core import event
from numpy.typing import ArrayLike

from admitd.compile.notice import COMPILE_NOTICE
from admitd.solve.arrays import Mask
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.problem import ChoiceProblem
from admitd.solve.choices.run import refine_choices, solve_choices
from admitd.solve.context import NOBODY, Context
from admitd.solve.effort import WORK_LIMITS
from admitd.solve.halt import Halt
from admitd.solve.link_costs import link_costs
from admitd.solve.named import NAMED
from admitd.solve.options import Algorithm, Effort
from admitd.solve.paper.large_opt_lp import large_opt_lp
from admitd.solve.paper.pooled_lp import pooled_lp
from admitd.solve.problem import Problem, per_link
from admitd.solve.repair import repair
from admitd.solve.run import Run
from admitd.solve.search.cooling import local_search
from admitd.solve.solution import Found, Solution

# With more links the LPs take so long that a deadline may fall among them. A short search then runs
# beside them, so that there is a good answer to fall back on.
_QUICK_LPS = 1200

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
    with _watching(n, seed, stop) as halt:
        if isinstance(problem, ChoiceProblem):
            context = ChoiceContext.of(problem, limits, seed, halt)
            given = None if at_full_power is None else lambda: _as_mask(at_full_power(), n)
            return solve_choices(context, algorithm, improve, given)
        if at_full_power is not None:
            raise ValueError("at_full_power is for a ChoiceProblem")
        run = Run(Context(problem, link_costs(problem), limits, seed, halt))
        if algorithm in NAMED:
            _named(run, algorithm, improve)
        else:
            _auto(run)
        if algorithm is Algorithm.EXACT:
            run.prove()
        return run.solution()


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

    def repaired(context: Context) -> Found:
        kept = repair(context.problem, chosen & context.costs.useful, context.halt)
        return Found(context.filled(kept))

    with _watching(len(chosen), seed, stop) as halt:
        if isinstance(problem, ChoiceProblem):
            powers = np.where(chosen, per_link("scales", scales, len(chosen)).clip(1e-300, 1), 0)
            choices = ChoiceContext.of(problem, limits, seed, halt)
            return refine_choices(choices, powers, search=effort is not None)
        if scales is not None:
            raise ValueError("scales are for a ChoiceProblem")
        run = Run(Context(problem, link_costs(problem), limits, seed, halt))
        run.accept(*run.timed("local_search", repaired))
        if effort is not None and not run.all_admitted:
            run.accept(*run.timed("sorted_greedy", _sorted_greedy))
            run.search_and_bound()
        return run.solution()


def _auto(run: Run) -> None:
    """A greedy start, the two admission LPs, then local search from the best of them."""

    def quick_search(context: Context) -> Found:
        return Found(local_search(replace(context, work=WORK_LIMITS[Effort.LOW]), run.best))

    run.accept(*run.timed("sorted_greedy", _sorted_greedy))
    if run.context.work.auto_runs_lps and not run.all_admitted and not run.context.halt:
        steps = {"local_search": quick_search, "large_opt_lp": large_opt_lp}
        if len(run.context.problem.weights) <= _QUICK_LPS:
            del steps["local_search"]
        pooled, others = run.both(
            lambda: run.timed("pooled_lp", pooled_lp),
            lambda: [run.timed(name, step) for name, step in steps.items()],
        )
        for chosen, stage in *others[:-1], pooled, others[-1]:
            run.accept(chosen, stage, fill=True)
    run.search_and_bound()


def _named(run: Run, algorithm: Algorithm, improve: bool) -> None:
    """One named algorithm, and local search after it if asked."""
    run.accept(*run.timed(algorithm.value, NAMED[algorithm]), fill=improve)
    if run.context.halt and (improve or algorithm is not Algorithm.FIRST_FIT):
        # It may have had no time to find anything.
        run.accept(*run.timed("sorted_greedy", _sorted_greedy))
    if improve:
        run.search_and_bound()
    else:
        run.tighten_bound()


def _sorted_greedy(context: Context) -> Found:
    return Found(context.filled(NOBODY))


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
