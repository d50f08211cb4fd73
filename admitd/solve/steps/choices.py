"""The driver's steps for a `ChoiceProblem`."""

import time
from dataclasses import replace

import numpy as np

from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.choices.bound import upper_bound
from admitd.solve.choices.branching import MOST_BUNDLES, at_least_powers, branch_and_bound
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.give_back import finish
from admitd.solve.choices.model import integer_program
from admitd.solve.choices.repair import repair
from admitd.solve.choices.search.cooling import local_search
from admitd.solve.effort import WorkLimits
from admitd.solve.exact.mip import IntegerProgram
from admitd.solve.options import Algorithm
from admitd.solve.plain.named import NAMED
from admitd.solve.solution import Stage
from admitd.solve.steps.interface import Steps, timed
from admitd.solve.steps.parts import part_by_part


class ChoiceSteps(Steps[Floats]):
    """An answer is every link's power scale, 0 if off air. `Steps` describes each method."""

    context: ChoiceContext

    def __init__(self, context: ChoiceContext, at_full_power: Steps[Floats] | None = None) -> None:
        self.context, self.at_full_power = context, at_full_power
        self.nobody, self.ceiling = np.zeros(len(context.problem.weights)), context.ceiling
        self.lps_first, self.is_large = False, len(context.useful) > MOST_BUNDLES

    def admits_all(self, answer: Floats) -> bool:
        return self.context.weigh(answer) >= self.ceiling

    def better(self, best: Floats, found: Floats) -> Floats:
        return self.context.better(best, found)

    def repaired(self, start: Mask, scales: Floats | None) -> Floats:
        powers = 1.0 if scales is None else scales.clip(1e-300, 1)
        return repair(self.context, np.where(start, powers, 0))

    def named(self, algorithm: Algorithm) -> tuple[Floats, Stage]:
        context, began = self.context, time.perf_counter()
        if algorithm is Algorithm.FIRST_FIT:
            everyone = np.arange(len(context.bundles.weights))
            return timed(context, algorithm.value, lambda: context.packed(everyone))
        found = part_by_part(context, NAMED[algorithm])
        scales = context.packed(found.chosen)
        weight = context.weigh(scales)
        return scales, found.stage(algorithm.value, weight, time.perf_counter() - began)

    def admission_lps(self, start: Floats) -> list[tuple[Floats, Stage]]:
        admission = Algorithm.POOLED_LP, Algorithm.LARGE_OPT_LP
        return [self.named(lp) for lp in admission if not self.context.halt]

    def search_name(self, start: Floats) -> str | None:
        if self.admits_all(start):
            return None
        return "power_search" if self.context.ranged else "local_search"

    def search(self, start: Floats) -> tuple[Floats, bool]:
        # Branch and bound settles most small problems sooner than annealing would.
        context = self.context
        best, proven = branch_and_bound(context, context.filled(start) if context.ranged else start)
        return (best if proven else self._anneal(best)), proven

    def bound(self, *, rounding: bool) -> tuple[float, None]:
        return upper_bound(self.context), None

    def branch(self, start: Floats, work: WorkLimits) -> tuple[Floats, bool]:
        return branch_and_bound(replace(self.context, work=work), start)

    def integer_program(self, start: Floats) -> IntegerProgram | None:
        return integer_program(self.context, start)

    def with_mip_solution(self, best: Floats, columns: Mask) -> Floats:
        return self.better(best, at_least_powers(self.context, self.context.useful[columns]))

    def finished(self, answer: Floats) -> Floats:
        return finish(self.context, answer)

    def links_and_scales(self, answer: Floats) -> tuple[Indices, Floats]:
        return np.flatnonzero(answer > 0), np.where(answer > 0, answer, 1.0)

    def _anneal(self, start: Floats) -> Floats:
        return local_search(self.context, start)
