"""The solvers' two entry points, `solve` and `refine`, and the steps that each algorithm takes."""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from admitd.solve.arrays import Mask
from admitd.solve.context import NOBODY, Context
from admitd.solve.effort import WORK_LIMITS, WorkLimits
from admitd.solve.halt import Halt
from admitd.solve.link_costs import link_costs
from admitd.solve.options import Algorithm, Effort
from admitd.solve.packing import pack
from admitd.solve.paper.capacity_lp import capacity_lp
from admitd.solve.paper.greedy import greedy
from admitd.solve.paper.large_opt_lp import large_opt_lp
from admitd.solve.paper.pooled_lp import pooled_lp
from admitd.solve.paper.qos_lp import qos_lp
from admitd.solve.paper.weighted_lp import weighted_lp
from admitd.solve.problem import Problem
from admitd.solve.repair import repair
from admitd.solve.run import Run
from admitd.solve.search.cooling import local_search
from admitd.solve.solution import Found, Solution

# With more links the LPs take so long that a deadline may fall among them. A short search then runs
# beside them, so that there is a good answer to fall back on.
_QUICK_LPS = 1200


def solve(
    problem: Problem,
    algorithm: Algorithm = Algorithm.AUTO,
    *,
    effort: Effort = Effort.NORMAL,
    improve: bool = False,
    seed: int = 0,
    stop: Callable[[], bool] | None = None,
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
    """
    algorithm = Algorithm(algorithm)
    with _running(problem, WORK_LIMITS[Effort(effort)], seed, stop) as run:
        if algorithm in _NAMED:
            _named(run, algorithm, improve)
        else:
            _auto(run)
        if algorithm is Algorithm.EXACT:
            run.prove()
        return run.solution()


def refine(
    problem: Problem,
    start: ArrayLike,
    *,
    effort: Effort | None = Effort.NORMAL,
    seed: int = 0,
    stop: Callable[[], bool] | None = None,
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
    """
    chosen = _as_mask(start, len(problem.weights))
    limits = WORK_LIMITS[Effort(effort or Effort.LOW)]
    limits = replace(limits, search_work=limits.search_work / 2.5, lp_work=limits.lp_work / 8)

    def repaired(context: Context) -> Found:
        kept = repair(problem, chosen & context.costs.useful, context.halt)
        return Found(context.filled(kept))

    with _running(problem, limits, seed, stop) as run:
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
    run.accept(*run.timed(algorithm.value, _NAMED[algorithm]), fill=improve)
    if run.context.halt and (improve or algorithm is not Algorithm.FIRST_FIT):
        # It may have had no time to find anything.
        run.accept(*run.timed("sorted_greedy", _sorted_greedy))
    if improve:
        run.search_and_bound()
    else:
        run.tighten_bound()


def _sorted_greedy(context: Context) -> Found:
    return Found(context.filled(NOBODY))


def _first_fit(context: Context) -> Found:
    return Found(pack(context.problem, np.arange(len(context.problem.weights))))


_NAMED: dict[Algorithm, Callable[[Context], Found]] = {
    Algorithm.POOLED_LP: pooled_lp,
    Algorithm.LARGE_OPT_LP: large_opt_lp,
    Algorithm.CAPACITY_LP: capacity_lp,
    Algorithm.QOS_LP: qos_lp,
    Algorithm.WEIGHTED_LP: weighted_lp,
    Algorithm.GREEDY: greedy,
    Algorithm.FIRST_FIT: _first_fit,
}


@contextmanager
def _running(
    problem: Problem, limits: WorkLimits, seed: int, stop: Callable[[], bool] | None
) -> Iterator[Run]:
    """A new run, during which `stop` is watched."""
    if not 0 <= operator.index(seed) < 2**64:
        raise ValueError(f"seed must be from 0 to 2**64 - 1, not {seed}")
    halt = Halt(stop)
    # A handful of links is done before a watcher could start.
    with halt.watched(needed=len(problem.weights) > 8):
        yield Run(Context(problem, link_costs(problem), limits, seed, halt))


def _as_mask(start: ArrayLike, n: int) -> Mask:
    indices = np.asarray(start)
    chosen = np.zeros(n, np.bool_)
    if indices.size:
        if indices.dtype.kind not in "iu" or indices.min() < 0 or indices.max() >= n:
            raise ValueError(f"start must hold indices of the problem's {n} links")
        chosen[indices] = True
    return chosen
