"""The upper bound's LP, and the loop that tightens it. Its bound holds wherever the work stops."""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from admitd.solve.arrays import Floats
from admitd.solve.bound.weight_step import round_down
from admitd.solve.halt import Halt
from admitd.solve.simplex import Simplex

_TERMS_PER_COLUMN = 100


class BoundingLp:
    """Maximises weight over 0 <= x <= 1, under rows that every feasible set meets.

    Attributes:
        weights: The columns' weights, with the heaviest at 1, so that no price underflows.
        simplex: The solver, which holds the latest `x`.
    """

    def __init__(self, weights: Floats, work: float, halt: Halt) -> None:
        self._unit, self._halt = float(weights.max()), halt
        self._true_weights = weights
        self._blocks: list[tuple[csr_array, Floats]] = []
        self.weights = weights / self._unit
        self.simplex = Simplex(self.weights, work, halt)

    def tighten(self, add_broken_rows: Callable[[], None], rounds: int, ceiling: float) -> float:
        """Adds the rows that the LP's solution breaks and solves it again, up to `rounds` times.

        `add_broken_rows` reads `simplex.x` and calls `add`. Returns the lowest bound of any round,
        or `ceiling`, a bound that is known already, if that is lower.
        """
        bound = ceiling
        for _ in range(rounds):
            if self._exhausted():
                break
            row_count = self.simplex.row_count
            add_broken_rows()
            self.simplex.optimise()
            if self.simplex.row_count == row_count:
                break
            bound = min(bound, round_down(self._bound(), self._true_weights))
        return bound

    def _exhausted(self) -> bool:
        """Whether the LP must take no more rows: it is too large, out of work, or halted."""
        crowded = self.simplex.term_count > _TERMS_PER_COLUMN * len(self.weights) + 200_000
        return crowded or self.simplex.work_left <= 0 or bool(self._halt)

    def add(self, rows: csr_array, limits: Floats) -> None:
        """Adds the constraints `rows @ x <= limits`."""
        if len(limits) and not self._halt:
            self.simplex.add_rows(rows, limits)
            self._blocks.append((rows, limits))

    def _bound(self) -> float:
        """The bound by weak duality. It holds for any prices, whatever HiGHS's tolerances."""
        worth, profits = self.priced()
        bound = worth + float(np.maximum(profits, 0).sum())
        return math.nextafter(bound * (1 + 1e-11) * self._unit, math.inf)

    def priced(self) -> tuple[float, Floats]:
        """At the dual prices: the value of all rows' limits, and each column's reduced profit."""
        prices = self.simplex.prices()
        worth, costs = 0.0, np.zeros(len(self.weights))
        for rows, limits in self._blocks:
            own, prices = prices[: len(limits)], prices[len(limits) :]
            worth += float(np.sum(own * limits))
            costs += own @ rows
        return worth, self.weights - costs
