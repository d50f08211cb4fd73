"""The driver's steps for a plain `Problem`."""

import time
from dataclasses import replace

import numpy as np

from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.effort import WORK_LIMITS, WorkLimits
from admitd.solve.exact.mip import IntegerProgram
from admitd.solve.options import Algorithm, Effort
from admitd.solve.plain.bound import relax
from admitd.solve.plain.branching import MOST_LINKS, branch_and_bound
from admitd.solve.plain.context import NOBODY, Context
from admitd.solve.plain.model import integer_program
from admitd.solve.plain.named import NAMED
from admitd.solve.plain.repair import repair
from admitd.solve.plain.search.cooling import local_search, search_margin
from admitd.solve.solution import Stage
from admitd.solve.steps.interface import Steps, timed
from admitd.solve.threads import side_by_side

# Under this many links a second thread costs more than it saves.
_TWO_THREADS = 120
# With more links the LPs take so long that a deadline may fall among them. A short search then runs
# beside them, so that there is a good answer to fall back on.
_QUICK_LPS = 1200


class PlainSteps(Steps[Indices]):
    """An answer is the indices of the chosen links. `Steps` describes each method."""

    context: Context

    def __init__(self, context: Context) -> None:
        self._useful = context.useful_links()
        self.context, self.at_full_power, self.nobody = context, None, NOBODY
        self.ceiling = context.weigh(self._useful)
        self.lps_first, self.is_large = True, len(self._useful) >= _TWO_THREADS

    def admits_all(self, answer: Indices) -> bool:
        return int(self.context.costs.useful[answer].sum()) == len(self._useful)

    def better(self, best: Indices, found: Indices) -> Indices:
        return self.context.better(found, best)

    def repaired(self, start: Mask, scales: Floats | None) -> Indices:
        context = self.context
        return context.filled(repair(context.problem, start & context.costs.useful, context.halt))

    def named(self, algorithm: Algorithm) -> tuple[Indices, Stage]:
        began = time.perf_counter()
        found = NAMED[algorithm](self.context)
        weight = self.context.weigh(found.chosen)
        return found.chosen, found.stage(algorithm.value, weight, time.perf_counter() - began)

    def admission_lps(self, start: Indices) -> list[tuple[Indices, Stage]]:
        context, quick = self.context, []

        def beside_pooled() -> tuple[Indices, Stage]:
            if len(context.problem.weights) > _QUICK_LPS:
                hurried = replace(context, work=WORK_LIMITS[Effort.LOW])
                quick.append(timed(context, "local_search", lambda: local_search(hurried, start)))
            return self.named(Algorithm.LARGE_OPT_LP)

        lps = side_by_side(
            lambda: self.named(Algorithm.POOLED_LP),
            beside_pooled,
            context.halt,
            threads=self.is_large,
        )
        return [*quick, *lps]

    def search_name(self, start: Indices) -> str:
        return "local_search"

    def search(self, start: Indices) -> tuple[Indices, bool]:
        found = local_search(self.context, start)
        return (found, True) if self.admits_all(start) else self.branch(found, self.context.work)

    def bound(self, *, rounding: bool) -> tuple[float, Indices | None]:
        relaxed = relax(self.context)
        if rounding and len(self._useful) > MOST_LINKS and not self.context.halt:
            return relaxed.bound, search_margin(self.context, relaxed)
        return relaxed.bound, None

    def branch(self, start: Indices, work: WorkLimits) -> tuple[Indices, bool]:
        return branch_and_bound(replace(self.context, work=work), start)

    def integer_program(self, start: Indices) -> IntegerProgram | None:
        return integer_program(self.context, start)

    def with_mip_solution(self, best: Indices, columns: Mask) -> Indices:
        chosen = np.zeros(len(self.context.problem.weights), np.bool_)
        chosen[self._useful[columns]] = True
        return self.context.better(best, self.repaired(chosen, None))

    def finished(self, answer: Indices) -> Indices:
        return answer

    def links_and_scales(self, answer: Indices) -> tuple[Indices, None]:
        return answer, None
