"""What the driver, `Run`, needs from the code for one kind of problem."""

import time
from collections.abc import Callable
from typing import Protocol, TypeVar

from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.effort import WorkLimits
from admitd.solve.exact.mip import IntegerProgram
from admitd.solve.halt import Halt
from admitd.solve.options import Algorithm
from admitd.solve.solution import Stage

# A feasible set: the indices of its links in `plain/`, and every link's power scale in `choices/`.
Answer = TypeVar("Answer")


class AnyContext(Protocol[Answer]):
    """A problem with the work limits and the halt of one call: `Context` or `ChoiceContext`."""

    @property
    def work(self) -> WorkLimits: ...

    @property
    def halt(self) -> Halt: ...

    def weigh(self, answer: Answer, /) -> float:
        """The answer's total weight."""

    def filled(self, start: Answer, /) -> Answer:
        """`start`, with every further link that fits."""


class Steps(Protocol[Answer]):
    """The steps of a solve, for one problem. Each answer that they return is feasible.

    Attributes:
        context: The problem, with the work limits and the halt of the call.
        at_full_power: The steps for the same problem without its power ranges. None if it has none.
        nobody: The answer that admits no link.
        ceiling: An upper bound that takes no work: the weight if no link hindered another.
        lps_first: True if the search starts from the admission LPs' answers. Otherwise the LPs run
            beside the search.
        is_large: True if a second thread saves more time than it costs.
    """

    context: AnyContext[Answer]
    at_full_power: "Steps[Answer] | None"
    nobody: Answer
    ceiling: float
    lps_first: bool
    is_large: bool

    def admits_all(self, answer: Answer) -> bool:
        """Whether the answer reaches the ceiling, so that there is nothing left to gain."""

    def better(self, best: Answer, found: Answer) -> Answer:
        """The heavier answer. Each kind of problem breaks ties in its own way."""

    def repaired(self, start: Mask, scales: Floats | None) -> Answer:
        """Drops links of `start` until it is feasible at `scales`, and fills it up."""

    def named(self, algorithm: Algorithm) -> tuple[Answer, Stage]:
        """The answer of one of the paper's algorithms, or of first fit, at full power."""

    def admission_lps(self, start: Answer) -> list[tuple[Answer, Stage]]:
        """The answers of the two LPs that give AUTO its guarantee. `start` is the best so far."""

    def search_name(self, start: Answer) -> str | None:
        """The name of the search's stage, or None to skip the search from `start`."""

    def search(self, start: Answer) -> tuple[Answer, bool]:
        """An answer at least as heavy as `start`, and whether it is proven optimal."""

    def bound(self, *, rounding: bool) -> tuple[float, Answer | None]:
        """An upper bound from an LP and, with `rounding`, perhaps an answer made from that LP's."""

    def branch(self, start: Answer, work: WorkLimits) -> tuple[Answer, bool]:
        """As `search`, by branch and bound. Returns `start` if the problem is too large."""

    def integer_program(self, start: Answer) -> IntegerProgram | None:
        """The problem as a MIP whose first solution is `start`. None if halted."""

    def with_mip_solution(self, best: Answer, columns: Mask) -> Answer:
        """The better of `best` and the MIP's solution `columns`, which is repaired first."""

    def finished(self, answer: Answer) -> Answer:
        """The last touches to a searched answer, such as giving power back."""

    def links_and_scales(self, answer: Answer) -> tuple[Indices, Floats | None]:
        """The answer as `Solution.chosen` and `Solution.scales`."""


def timed(
    context: AnyContext[Answer], name: str, find: Callable[[], Answer]
) -> tuple[Answer, Stage]:
    """Calls `find`. Returns its answer, and the stage that reports it as `name`."""
    began = time.perf_counter()
    answer = find()
    return answer, Stage(name, context.weigh(answer), None, time.perf_counter() - began)
