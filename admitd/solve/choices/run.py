"""The steps of solving one `ChoiceProblem`, and the best answer and bound that they have found."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from admitd.solve.arrays import Floats, Mask
from admitd.solve.choices.bound import upper_bound
from admitd.solve.choices.branching import MOST_BUNDLES, at_least_powers, branch_and_bound
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.give_back import finish
from admitd.solve.choices.model import integer_program
from admitd.solve.choices.parts import part_by_part
from admitd.solve.choices.plain_blocks import bound_of_blocks, mostly_fixed, search_blocks
from admitd.solve.choices.repair import repair
from admitd.solve.choices.search.cooling import local_search
from admitd.solve.effort import WORK_LIMITS
from admitd.solve.exact.mip import run_mip, trusted_bound
from admitd.solve.named import NAMED
from admitd.solve.options import Algorithm, Effort
from admitd.solve.solution import Solution, Stage
from admitd.solve.threads import side_by_side

Step = tuple[Floats, Stage]


def solve_choices(
    context: ChoiceContext, algorithm: Algorithm, improve: bool, given: Callable[[], Mask] | None
) -> Solution:
    """`solve` for a `ChoiceProblem`. `given`, if any, stands for the stages at full power."""
    fixed = context.at_full_power()
    if algorithm in NAMED and not improve:
        run = _Run(fixed)
        run.accept(_named(fixed, algorithm))
        if context.halt and algorithm is not Algorithm.FIRST_FIT:
            run.accept(_sorted_greedy(fixed))  # It may have had no time to find anything.
        run.tighten_bound()
        return run.solution()

    run, full_power = _Run(context), _Run(fixed)
    if given:
        full_power.best, _ = _sorted_greedy(fixed)
    elif algorithm in NAMED:
        full_power.accept(_named(fixed, algorithm), fill=True)
    else:
        full_power.accept(_sorted_greedy(fixed))
    with_lps = algorithm not in NAMED and context.work.auto_runs_lps
    if context.ranged or given:
        run.best, run.stages = full_power.best, full_power.stages

        def at_full_power() -> list[Step]:
            if given:
                full_power.best = repair(fixed, given().astype(np.float64))
            else:
                full_power.search(beside=lambda: full_power.lps() if with_lps else [])
            return run.lps_and_bound(False)

        if run.proven:
            at_full_power()
        else:
            run.search(beside=at_full_power)
        run.best = context.better(full_power.best, run.best)
    else:
        run = full_power
        run.search(beside=lambda: run.lps_and_bound(with_lps))
    if algorithm is Algorithm.EXACT:
        run.prove()
    run.best = finish(context, run.best)
    return run.solution()


def refine_choices(context: ChoiceContext, start: Floats, search: bool) -> Solution:
    """`refine` for a `ChoiceProblem`."""
    run = _Run(context)
    run.accept(_timed(context, "local_search", lambda: repair(context, start)))
    if search and not run.proven:
        run.accept(_sorted_greedy(context.at_full_power()))
        run.search(beside=lambda: run.lps_and_bound(False))
    run.best = finish(context, run.best)
    return run.solution()


class _Run:
    """One solve in progress: `best` is its heaviest feasible answer, and `stages` its steps."""

    def __init__(self, context: ChoiceContext) -> None:
        self._context, self._bound = context, context.ceiling
        self.best = np.zeros(len(context.problem.weights))
        self.stages: list[Stage] = []
        self._branched_out = False

    @property
    def proven(self) -> bool:
        return self._bound <= self._context.weigh(self.best)

    def accept(self, step: Step, *, fill: bool = False) -> None:
        """Records a stage, and keeps its answer, filled up if asked, if that is heavier."""
        context, (scales, stage) = self._context, step
        scales = context.filled(scales) if fill else scales
        self.best = context.better(self.best, scales) if self.best.any() else scales
        self.stages.append(stage)

    def search(self, beside: Callable[[], list[Step]]) -> None:
        """Searches from the best answer while `beside` runs, and accepts the steps of both."""
        context = self._context
        if self.proven:
            return
        name = "power_search" if context.ranged else "local_search"
        found, others = side_by_side(
            lambda: _timed(context, name, self._search),
            beside,
            context.halt,
            threads=len(context.useful) > MOST_BUNDLES,
        )
        for step in others:
            self.accept(step, fill=not context.halt)
        self.accept(found)

    def lps(self) -> list[Step]:
        """The two admission LPs, which bring AUTO its guarantees."""
        admission = Algorithm.POOLED_LP, Algorithm.LARGE_OPT_LP
        return [_named(self._context, lp) for lp in admission if not self._context.halt]

    def lps_and_bound(self, with_lps: bool) -> list[Step]:
        steps = self.lps() if with_lps else []
        self.tighten_bound()
        return steps

    def tighten_bound(self) -> None:
        context = self._context
        if not self.proven and not self._branched_out:
            self._bound = min(self._bound, upper_bound(context))
            if mostly_fixed(context) and not len(context.layout.shared):
                self._bound = min(self._bound, bound_of_blocks(context))

    def prove(self) -> None:
        """EXACT's stage."""
        self.accept(_timed(self._context, "exact", self._prove))

    def solution(self) -> Solution:
        context, on_air = self._context, self.best > 0
        weight = context.weigh(self.best)
        all_admitted = weight >= context.ceiling and not context.ranged
        return Solution(
            chosen=np.flatnonzero(on_air),
            weight=weight,
            upper_bound=max(self._bound, weight),
            cut_short=bool(context.halt.flag[0]) and not all_admitted,
            stages=tuple(self.stages),
            scales=np.where(on_air, self.best, 1.0),
        )

    def _search(self) -> Floats:
        """Branch and bound settles most small problems sooner than annealing would."""
        context = self._context
        best = self._branch(context, context.filled(self.best) if context.ranged else self.best)
        if self._branched_out:
            return best
        return (search_blocks if mostly_fixed(context) else local_search)(context, best)

    def _prove(self) -> Floats:
        context, best = self._context, self.best
        if not self.proven:
            # Even the longest branching takes less time than starting the MIP.
            best = self._branch(replace(context, work=WORK_LIMITS[Effort.HIGH]), best)
        if self._bound > context.weigh(best) and (program := integer_program(context, best)):
            found, bound = run_mip(program, context.work.mip_nodes, context.halt)
            if found is not None:
                best = context.better(best, at_least_powers(context, context.useful[found]))
            self._bound = min(
                self._bound, trusted_bound(bound, context.weigh(best), program.weights)
            )
        return best

    def _branch(self, context: ChoiceContext, start: Floats) -> Floats:
        best, proven = branch_and_bound(context, start)
        if proven:
            self._bound, self._branched_out = context.weigh(best), True
        return best


def _timed(context: ChoiceContext, name: str, find: Callable[[], Floats]) -> Step:
    began = time.perf_counter()
    scales = find()
    return scales, Stage(name, context.weigh(scales), None, time.perf_counter() - began)


def _sorted_greedy(context: ChoiceContext) -> Step:
    nobody = np.zeros(len(context.problem.weights))
    return _timed(context, "sorted_greedy", lambda: context.filled(nobody))


def _named(context: ChoiceContext, algorithm: Algorithm) -> Step:
    """A named algorithm's own answer. `context` has no ranges."""
    if algorithm is Algorithm.FIRST_FIT:
        everyone = np.arange(len(context.bundles.weights))
        return _timed(context, algorithm.value, lambda: context.packed(everyone))
    began = time.perf_counter()
    bundles, lp_value, lp_violation = part_by_part(context, NAMED[algorithm])
    scales = context.packed(bundles)
    duration_s = time.perf_counter() - began
    return scales, Stage(algorithm.value, context.weigh(scales), lp_value, duration_s, lp_violation)
