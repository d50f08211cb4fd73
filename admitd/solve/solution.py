"""What the solvers return."""

from dataclasses import dataclass
from typing import NamedTuple

from admitd.solve.arrays import Indices


class Found(NamedTuple):
    """A step's feasible set, and the optimum of the LP that it was drawn from, if it was."""

    chosen: Indices
    lp_value: float | None = None


@dataclass(frozen=True)
class Stage:
    """What one step achieved.

    Attributes:
        name: An algorithm's name in lower case, or "local_search".
        weight: The weight of the feasible set that it found.
        lp_value: The optimum of the LP behind that set. It does not bound the true optimum.
        duration_s: The time that it took.
    """

    name: str
    weight: float
    lp_value: float | None
    duration_s: float


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible set, and how far from the best it may be.

    Attributes:
        chosen: The indices of its links, ascending.
        weight: Their total weight.
        upper_bound: No feasible set is heavier. Equal to `weight` when that is proven optimal.
        cut_short: `stop` ended the work early. The set is feasible all the same.
        stages: The steps that ran, in order.
    """

    chosen: Indices
    weight: float
    upper_bound: float
    cut_short: bool
    stages: tuple[Stage, ...]
