"""What the solvers return."""

from dataclasses import dataclass
from typing import NamedTuple

from admitd.solve.arrays import Floats, Indices


class Found(NamedTuple):
    """A step's feasible set, and the figures of the LP solution that it was drawn from, if any."""

    chosen: Indices
    lp_value: float | None = None
    lp_violation: float | None = None

    def stage(self, name: str, weight: float, duration_s: float) -> "Stage":
        """The stage that reports this result."""
        return Stage(name, weight, self.lp_value, duration_s, self.lp_violation)


@dataclass(frozen=True)
class Stage:
    """What one step achieved.

    Attributes:
        name: An algorithm's name in lower case, "sorted_greedy", "local_search" or "power_search".
        weight: The weight of the feasible set that it found.
        lp_value: The value of the LP solution that was rounded. It does not bound the optimum.
        duration_s: The time that it took.
        lp_violation: That solution's greatest excess over one of the paper's rows, with every term
            counted, as a share of the row's limit; 0 if it meets them all.
    """

    name: str
    weight: float
    lp_value: float | None
    duration_s: float
    lp_violation: float | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible set, and how far from the best it may be.

    Attributes:
        chosen: The indices of its links, ascending.
        weight: Their total weight.
        upper_bound: No feasible set is heavier. Equal to `weight` when that is proven optimal.
        cut_short: `stop` ended the work early. The set is feasible all the same.
        stages: The steps that ran, in order.
        scales: For a `ChoiceProblem`, each link's power as a share of its full power; 1 for those
            not chosen. None for a `Problem`.
    """

    chosen: Indices
    weight: float
    upper_bound: float
    cut_short: bool
    stages: tuple[Stage, ...]
    scales: Floats | None = None
