"""What the solvers return."""

from dataclasses import dataclass, field
from typing import NamedTuple

from admitd.solve.arrays import Floats, Indices


class Found(NamedTuple):
    """An algorithm's feasible set. The `lp_` fields are those of `Stage`."""

    chosen: Indices
    lp_value: float | None = None
    lp_violation: float | None = None
    lp_constant: float | None = None
    lp_solution: Floats | None = None

    def stage(self, name: str, weight: float, duration_s: float) -> "Stage":
        """The stage that reports this set, which has that `weight` and took `duration_s`."""
        return Stage(
            name,
            weight,
            self.lp_value,
            duration_s,
            self.lp_violation,
            self.lp_constant,
            self.lp_solution,
        )


@dataclass(frozen=True)
class Stage:
    """The report of one step of a solve. The `lp_` fields are None unless the step rounded an LP.

    Attributes:
        name: An algorithm's name in lower case, "sorted_greedy", "local_search" or "power_search".
        weight: The weight of the feasible set that the step found.
        lp_value: The weight of the fractional solution, `weights @ lp_solution`. It is no upper
            bound on the optimum.
        duration_s: The step's wall time, in seconds.
        lp_violation: The fractional solution's greatest excess over one of the paper's rows, with
            every term counted, as a share of the row's limit; 0 if it meets them all.
        lp_constant: The paper's constant C in the LP that gave the step's set. None if no value of
            the sweep gave a link, or if a `ChoiceProblem`'s channels did best at different values.
        lp_solution: (n,), each from 0 to 1. The fractional solution x that was rounded: each link
            was drawn with probability `x[link]`. All 0 if no value of the sweep gave a link. A
            `ChoiceProblem` has one LP for each channel in turn, and this holds all their solutions.
    """

    name: str
    weight: float
    lp_value: float | None
    duration_s: float
    lp_violation: float | None = None
    lp_constant: float | None = None
    lp_solution: Floats | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible set of a problem's n links, and how far from the best it may be.

    Attributes:
        chosen: The indices of the links in the set, ascending.
        weight: The sum of their weights.
        upper_bound: No feasible set is heavier. Equal to `weight` when the set is proven optimal.
        cut_short: True if `stop` ended the work early. The set is feasible all the same.
        stages: A `Stage` for each step that ran, in order.
        scales: (n,), or None for a `Problem`. Each link's power over its full power, as a linear
            ratio, not in dB. It is 1 for the links that are not chosen.
    """

    chosen: Indices
    weight: float
    upper_bound: float
    cut_short: bool
    stages: tuple[Stage, ...]
    scales: Floats | None = None
