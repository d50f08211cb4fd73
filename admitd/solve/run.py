"""The steps of one call, and the best set and bound that they have found."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from admitd.solve.arrays import Indices
from admitd.solve.bound.relaxation import relax, upper_bound
from admitd.solve.context import NOBODY, Context
from admitd.solve.effort import WORK_LIMITS
from admitd.solve.exact.branching import MOST_LINKS, branch_and_bound
from admitd.solve.exact.mip import solve_mip
from admitd.solve.options import Effort
from admitd.solve.search.cooling import local_search, search_margin
from admitd.solve.solution import Found, Solution, Stage
from admitd.solve.threads import side_by_side

_First = TypeVar("_First")
_Second = TypeVar("_Second")
# Under this many links a second thread costs more than it saves.
_TWO_THREADS = 120


class Run:
    """One solve of a plain problem in progress. `best` is the heaviest feasible set so far."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.best = NOBODY
        self._links = len(context.useful_links())
        self._bound = context.weigh(context.useful_links())
        self._stages: list[Stage] = []

    @property
    def proven(self) -> bool:
        """Whether the bound shows that no set is heavier than the best."""
        return self._bound <= self.context.weigh(self.best)

    @property
    def all_admitted(self) -> bool:
        """Whether the best set holds every link that is worth having."""
        return int(self.context.costs.useful[self.best].sum()) == self._links

    def timed(self, name: str, find: Callable[[Context], Found]) -> tuple[Indices, Stage]:
        """Runs one step. Returns its set, and the stage that reports it as `name`."""
        began = time.perf_counter()
        chosen, lp_value, lp_violation = find(self.context)
        duration_s = time.perf_counter() - began
        return chosen, Stage(name, self.context.weigh(chosen), lp_value, duration_s, lp_violation)

    def accept(self, chosen: Indices, stage: Stage, *, fill: bool = False) -> None:
        """Records a stage, and keeps its set, filled up if asked, unless the best is better."""
        context = self.context
        first = not self._stages
        self._stages.append(stage)
        if fill:
            if context.halt and not first and stage.weight <= context.weigh(self.best):
                return
            chosen = context.filled(chosen)
        self.best = chosen if first else context.better(chosen, self.best)

    def search_and_bound(self) -> None:
        """Local search from the best set, which must be filled up, and beside it the bound."""
        if self._links <= MOST_LINKS or self.all_admitted:
            self.accept(*self.timed("local_search", self._search))
            self.tighten_bound()
        else:
            step, rounded = self.both(
                lambda: self.timed("local_search", self._search), self._bound_and_round
            )
            found, stage = step
            found = self.context.better(found, rounded)
            self.accept(found, replace(stage, weight=self.context.weigh(found)))

    def tighten_bound(self) -> None:
        """Lowers the upper bound to that of an LP, unless the best set already meets it."""
        if not self.proven:
            self._bound = min(self._bound, upper_bound(self.context))

    def prove(self) -> None:
        """EXACT's stage: looks for a proof that the best set is optimal, or for a better one."""
        self.accept(*self.timed("exact", self._prove))

    def both(
        self, first: Callable[[], _First], second: Callable[[], _Second]
    ) -> tuple[_First, _Second]:
        """Runs two steps, neither of which reads what the other writes."""
        return side_by_side(first, second, self.context.halt, threads=self._links >= _TWO_THREADS)

    def solution(self) -> Solution:
        weight = self.context.weigh(self.best)
        cut_short = bool(self.context.halt.flag[0]) and not self.all_admitted
        return Solution(self.best, weight, max(self._bound, weight), cut_short, tuple(self._stages))

    def _search(self, context: Context) -> Found:
        return Found(self._branch(context, local_search(context, self.best)))

    def _bound_and_round(self) -> Indices:
        """Tightens the bound. Returns a set that is searched for from the answer of its LP."""
        relaxed = relax(self.context)
        self._bound = min(self._bound, relaxed.bound)
        return self.best if self.context.halt else search_margin(self.context, relaxed)

    def _prove(self, context: Context) -> Found:
        best = self.best
        if not self.proven:
            # Even the longest branching takes less time than starting the MIP.
            best = self._branch(replace(context, work=WORK_LIMITS[Effort.HIGH]), best)
        if self._bound > context.weigh(best) and not context.halt:
            best, bound = solve_mip(context, best)
            self._bound = min(self._bound, bound)
        return Found(best)

    def _branch(self, context: Context, start: Indices) -> Indices:
        """Branch and bound, if there are few links. A proof lowers the bound to its weight."""
        if self._links > MOST_LINKS or self.all_admitted:
            return start
        best, proven = branch_and_bound(context, start)
        if proven:
            self._bound = context.weigh(best)
        return best
