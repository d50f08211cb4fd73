"""The driver: takes the steps of `solve` and `refine` in order, for any kind of problem."""

from collections.abc import Callable
from dataclasses import replace
from typing import Generic

from admitd.solve.arrays import Floats, Mask
from admitd.solve.effort import WORK_LIMITS
from admitd.solve.exact.mip import run_mip, trusted_bound
from admitd.solve.options import Algorithm, Effort
from admitd.solve.solution import Solution, Stage
from admitd.solve.steps.interface import Answer, Steps, timed
from admitd.solve.threads import side_by_side


def run_algorithm(
    steps: Steps[Answer], algorithm: Algorithm, improve: bool, given: Callable[[], Mask] | None
) -> Solution:
    """The steps of `solve`. `given` is its `at_full_power`, and replaces the stages there."""
    fixed = steps.at_full_power or steps
    is_named = algorithm not in (Algorithm.AUTO, Algorithm.EXACT)
    if is_named and not improve:
        run = _named(fixed, algorithm, fill=False)
        run.tighten_bound()
        return run.solution()

    if given:
        run = Run(fixed, fixed.context.filled(fixed.nobody), [])
    elif is_named:
        run = _named(fixed, algorithm, fill=True)
    else:
        greedy, stage = _sorted_greedy(fixed)
        run = Run(fixed, greedy, [stage])
    with_lps = not is_named and steps.context.work.auto_runs_lps
    if given or steps.at_full_power:
        run = _beside_full_power(steps, run, with_lps, given)
    else:
        run.search(with_lps=with_lps, beside=lambda: run.tighten_bound(rounding=True))
    if algorithm is Algorithm.EXACT:
        run.prove()
    run.best = steps.finished(run.best)
    return run.solution()


def run_refinement(
    steps: Steps[Answer], start: Mask, scales: Floats | None, search: bool
) -> Solution:
    """The steps of `refine`."""
    repaired, stage = timed(steps.context, "local_search", lambda: steps.repaired(start, scales))
    run = Run(steps, repaired, [stage])
    if search and not steps.admits_all(repaired):
        run.accept(*_sorted_greedy(steps.at_full_power or steps))
        run.search(beside=lambda: run.tighten_bound(rounding=True))
    run.best = steps.finished(run.best)
    return run.solution()


class Run(Generic[Answer]):
    """One solve in progress.

    Attributes:
        steps: The code that takes each step, for this kind of problem.
        best: The heaviest feasible answer so far.
        stages: The reports of the steps that have run, in order.
    """

    def __init__(self, steps: Steps[Answer], start: Answer, stages: list[Stage]) -> None:
        self.steps, self.best, self.stages = steps, start, stages
        self._context, self._bound = steps.context, steps.ceiling
        self._search_is_proof = False

    def accept(self, found: Answer, stage: Stage, *, fill: bool = False) -> None:
        """Records a stage, and keeps its answer, filled up if asked, if that beats the best."""
        context = self._context
        self.stages.append(stage)
        if fill:
            if context.halt and stage.weight <= context.weigh(self.best):
                return
            found = context.filled(found)
        self.best = self.steps.better(self.best, found)

    def search(
        self, *, with_lps: bool = False, beside: Callable[[], Answer | None] = lambda: None
    ) -> None:
        """Improves the best answer, which must be filled up, by the search and the admission LPs.

        `beside` runs at the same time as the search. An answer that it returns counts as the
        search's own.
        """
        steps, context = self.steps, self._context
        with_lps = with_lps and not steps.admits_all(self.best) and not context.halt
        if with_lps and steps.lps_first:
            for step in steps.admission_lps(self.best):
                self.accept(*step, fill=True)
        if not (name := steps.search_name(self.best)):
            return

        def other_work() -> tuple[list[tuple[Answer, Stage]], Answer | None]:
            lps = steps.admission_lps(self.best) if with_lps and not steps.lps_first else []
            return lps, beside()

        (found, stage), (lps, other) = side_by_side(
            lambda: timed(context, name, self._search),
            other_work,
            context.halt,
            threads=steps.is_large,
        )
        for step in lps:
            self.accept(*step, fill=True)
        if other is not None:
            found = steps.better(other, found)
        self.accept(found, replace(stage, weight=context.weigh(found)))

    def tighten_bound(self, *, rounding: bool = False) -> Answer | None:
        """Lowers the upper bound to an LP's, unless the best answer is known to be optimal.

        With `rounding`, it may return an answer that is made from the LP's solution.
        """
        if self._search_is_proof or self.steps.admits_all(self.best):
            return None
        bound, rounded = self.steps.bound(rounding=rounding)
        self._bound = min(self._bound, bound)
        return rounded

    def prove(self) -> None:
        """EXACT's stage: looks for a proof that the best answer is optimal, or for a better one."""
        self.accept(*timed(self._context, "exact", self._prove))

    def solution(self) -> Solution:
        steps, weight = self.steps, self._context.weigh(self.best)
        chosen, scales = steps.links_and_scales(self.best)
        # With power ranges, a halt may cost power even when it costs no weight.
        is_final = steps.admits_all(self.best) and not steps.at_full_power
        cut_short = bool(self._context.halt.flag[0]) and not is_final
        bound = max(self._bound, weight)
        return Solution(chosen, weight, bound, cut_short, tuple(self.stages), scales)

    def _search(self) -> Answer:
        found, self._search_is_proof = self.steps.search(self.best)
        if self._search_is_proof:
            self._bound = self._context.weigh(found)
        return found

    def _prove(self) -> Answer:
        steps, context, best = self.steps, self._context, self.best
        if self._bound <= context.weigh(best):
            return best
        # Even the longest branching takes less time than starting the MIP.
        best, proven = steps.branch(best, WORK_LIMITS[Effort.HIGH])
        if proven:
            self._bound = context.weigh(best)
        if self._bound > context.weigh(best) and (program := steps.integer_program(best)):
            columns, bound = run_mip(program, context.work.mip_nodes, context.halt)
            if columns is not None:
                best = steps.with_mip_solution(best, columns)
            bound = trusted_bound(bound, context.weigh(best), program.weights)
            self._bound = min(self._bound, bound)
        return best


def _named(steps: Steps[Answer], algorithm: Algorithm, *, fill: bool) -> Run[Answer]:
    """A run that starts from a named algorithm's answer, filled up if asked."""
    found, stage = steps.named(algorithm)
    run = Run(steps, steps.context.filled(found) if fill else found, [stage])
    if steps.context.halt and (fill or algorithm is not Algorithm.FIRST_FIT):
        run.accept(*_sorted_greedy(steps))  # The algorithm may have had no time to find anything.
    return run


def _beside_full_power(
    steps: Steps[Answer], full_power: Run[Answer], with_lps: bool, given: Callable[[], Mask] | None
) -> Run[Answer]:
    """Searches with power ranges while the run at full power goes on, and keeps the heavier."""
    run = Run(steps, full_power.best, full_power.stages)

    def finish_at_full_power() -> None:
        if given:
            full_power.best = full_power.steps.repaired(given(), None)
        else:
            full_power.search(with_lps=with_lps)
        run.tighten_bound()

    if steps.admits_all(run.best):
        finish_at_full_power()
    else:
        run.search(beside=finish_at_full_power)
    run.best = steps.better(full_power.best, run.best)
    return run


def _sorted_greedy(steps: Steps[Answer]) -> tuple[Answer, Stage]:
    return timed(steps.context, "sorted_greedy", lambda: steps.context.filled(steps.nobody))
