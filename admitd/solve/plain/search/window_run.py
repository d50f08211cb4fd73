"""Anneals the links of one window, while all links outside it stay as they are."""

from dataclasses import dataclass

import numpy as np

from admitd.solve.arrays import Indices, Mask
from admitd.solve.halt import Halt
from admitd.solve.plain.search.anneal import Schedule, anneal
from admitd.solve.plain.search.moves import Walk
from admitd.solve.plain.search.window import Window
from admitd.solve.tuning import TUNING


@dataclass(frozen=True)
class WindowRun:
    """A window that is open for annealing.

    Attributes:
        links: The index in the problem of each of its links.
        receivers: The index of each of its receivers. Protected link w has the index n + w.
        window: Its loads.
        walk: Which of its links are on air, and its receivers' prices.
        halt: Ends the annealing early.
    """

    links: Indices
    receivers: Indices
    window: Window
    walk: Walk
    halt: Halt

    def anneal(self, schedule: Schedule) -> Mask | None:
        """Anneals further. Returns the best set met that overloads no receiver of the window."""
        best = np.zeros_like(self.walk.chosen)
        return best if anneal(self.window, self.walk, schedule, best, self.halt.flag) else None

    def tidy(self, feasible: Mask, work: float) -> None:
        """Moves to a set as heavy as `feasible`, with as small a footprint as it can find.

        This is the same annealing, with overloads forbidden, and so cold that only moves between
        equally heavy sets are taken.
        """
        self.walk.chosen[:] = feasible
        strict = self.walk._replace(prices=np.full_like(self.walk.prices, TUNING.highest_price))
        schedule = Schedule(work, TUNING.tie_break / 20, TUNING.tie_break / 20_000, 0.0, 0.0, 0.0)
        anneal(self.window, strict, schedule, feasible, self.halt.flag)
        self.walk.chosen[:] = feasible
