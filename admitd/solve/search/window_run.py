"""One stay in one window."""

from dataclasses import dataclass

import numpy as np

from admitd.solve.arrays import Indices, Mask
from admitd.solve.halt import Halt
from admitd.solve.search.anneal import HIGHEST_PRICE, Schedule, anneal
from admitd.solve.search.moves import Walk
from admitd.solve.search.window import Window

# Footprints lower a link's value by at most this share, which is too little to cost weight.
TIE_BREAK = 1e-8


@dataclass(frozen=True)
class WindowRun:
    """A window, the walk in it, and the problem's indices of its rows and columns."""

    links: Indices
    receivers: Indices
    window: Window
    walk: Walk
    halt: Halt

    def anneal(self, schedule: Schedule) -> Mask | None:
        """Walks on. Returns the best set met that overloads none of the window's receivers."""
        best = np.zeros_like(self.walk.chosen)
        return best if anneal(self.window, self.walk, schedule, best, self.halt.flag) else None

    def tidy(self, feasible: Mask, work: float) -> None:
        """Ends the walk at a set as heavy as `feasible`, with as small a footprint as it can find.

        It is the same annealing, with hard limits and so cold that only the tie-break feels it.
        """
        self.walk.chosen[:] = feasible
        strict = self.walk._replace(prices=np.full_like(self.walk.prices, HIGHEST_PRICE))
        schedule = Schedule(work, TIE_BREAK / 20, TIE_BREAK / 20_000, 0.0, 0.0, 0.0)
        anneal(self.window, strict, schedule, feasible, self.halt.flag)
        self.walk.chosen[:] = feasible
