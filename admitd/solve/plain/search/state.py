"""The search's state between windows: the links on air, and each receiver's load and price."""

import numpy as np

from admitd.compile.jit import kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.halt import Halt
from admitd.solve.kernels import Dice
from admitd.solve.plain.link_costs import LinkCosts
from admitd.solve.plain.repair import receiver_sums, shift
from admitd.solve.plain.search.moves import Walk
from admitd.solve.plain.search.region import grow_region
from admitd.solve.plain.search.window import Window, copy_loads, find_rivals, new_window
from admitd.solve.plain.search.window_run import WindowRun
from admitd.solve.problem import Problem
from admitd.solve.tuning import TUNING


class SearchState:
    """The search's current set, which may overload some receivers. Windows are opened on it.

    Attributes:
        chosen: (n,). The links on air.
        sums: (n + k,). Their loads on each link, then on each protected link.
        halt: Ends the search early.
    """

    def __init__(
        self,
        problem: Problem,
        costs: LinkCosts,
        start: Indices,
        movable: Mask,
        dice: Dice,
        halt: Halt,
    ) -> None:
        self.halt, self._problem, self._costs = halt, problem, costs
        self.chosen = np.zeros_like(movable)
        self.chosen[start] = True
        self.sums = receiver_sums(problem, self.chosen)
        self._loads = problem.loads, problem.protected_loads
        self._movable, self._dice = movable, dice
        self._guarded = costs.incoming >= 1
        # A fragile link has some load from every region, so it needs more from one to join it.
        self._breadth = costs.incoming**TUNING.breadth_exponent
        self._neglect = movable * np.random.default_rng(dice).uniform(0.5, 1, len(movable))

        weights = np.where(movable, problem.weights, 0) / typical_weight(problem, start, movable)
        own = costs.footprint[movable]
        footprint = np.where(movable, costs.footprint - own.min(), 0) / (np.ptp(own) + 1e-300)
        self._values = weights * (1 - TUNING.tie_break * footprint)
        # A protected link with more demand ends at a higher price, so it starts at one too.
        protected = TUNING.first_price * np.maximum(costs.demand, 1) ** TUNING.demand_exponent
        self._prices = np.concatenate(
            [np.where(movable, 2 * weights, TUNING.first_price), protected]
        )

    def narrowed(self, links: Indices) -> "SearchState":
        """A new state at the same set, in which only `links` may move."""
        movable = np.zeros_like(self.chosen)
        movable[links] = True
        start = np.flatnonzero(self.chosen)
        return SearchState(self._problem, self._costs, start, movable, self._dice, self.halt)

    def extent(self) -> tuple[int, int, int]:
        """How many links may move, how many of them can be overloaded, and how many outsiders.

        An outsider is a receiver on air whose own link cannot move.
        """
        protected = len(self.sums) - len(self.chosen)
        outsiders = protected + int(np.sum(self.chosen & self._guarded & ~self._movable))
        own = int(np.sum(self._movable & self._guarded))
        return int(self._movable.sum()), own, outsiders

    def open(self, size: int, outsiders: int, *, alone: bool) -> WindowRun:
        """Opens a window around the link that has been in fewest. `alone`: it is the only one."""
        found = np.empty(size + outsiders, np.int64)
        size, total = grow_region(
            *self._loads, self._breadth, self._neglect, self.chosen, self.sums, found, size
        )
        links = np.sort(found[:size])
        own = links[self._guarded[links]]
        links = np.concatenate([own, links[~self._guarded[links]]])
        receivers = np.concatenate([own, np.sort(found[size:total])])
        self._neglect[links] *= 0.5
        self._neglect /= self._neglect.max()

        window = new_window(size, len(own), len(receivers))
        copy_loads(window, *self._loads, links, receivers, self.chosen, self.sums)
        find_rivals(window)
        return WindowRun(
            links, receivers, window, self._walk(window, links, receivers, alone), self.halt
        )

    def commit(self, run: WindowRun) -> None:
        """Adopts the set and the prices at which a window's annealing has stopped."""
        self._prices[run.receivers] = run.walk.prices[: len(run.receivers)]
        _move(*self._loads, self.chosen, self.sums, run.links, run.walk.chosen)

    def reprice_protected(self, step: float, leniency: float) -> None:
        """Raises the prices of overloaded protected links, and lowers the others.

        Over steps that sum to 1, a price changes at most about fourfold. Many windows share one
        protected link. While `leniency` is above 0, its load settles a little over the limit. All
        windows then pay the same price for its room, which so goes to the links worth most.
        """
        n = len(self.chosen)
        excess = self.sums[n:] - 1
        pressure = np.clip(10 * excess - 0.7 * leniency, -0.7, 1.5) if leniency else excess > 0
        self._prices[n:] = np.maximum(self._prices[n:] * np.exp(step * pressure), 1)

    def _walk(self, window: Window, links: Indices, receivers: Indices, alone: bool) -> Walk:
        """The annealing's state for one window, taken from this state."""
        values = self._values[links]
        prices = np.zeros_like(window.base)
        prices[: len(receivers)] = self._prices[receivers]
        stakes = np.ones(len(prices))
        if not alone:
            # If a window raised the price of an overload that is mostly due to links outside
            # it, all of its own links would go off air.
            outside = slice(window.guarded, len(receivers))
            others = (window.base[outside] + 1) / np.maximum(self.sums[receivers[outside]], 1e-9)
            stakes[outside] = np.clip(1 - others, 0, 1) ** TUNING.stake_exponent
        return Walk(
            chosen=self.chosen[links],
            values=values,
            heat=np.minimum(np.sqrt(values), 4 * values),
            blocked=np.zeros_like(values),
            excess=np.zeros_like(prices),
            prices=prices,
            stakes=stakes,
            charged=np.zeros_like(prices),
            leaving=np.zeros(len(links) + 1, np.int64),
            dice=self._dice,
        )


def typical_weight(problem: Problem, chosen: Indices, movable: Mask) -> float:
    """The mean weight of the movable links, or of those of them that are chosen if that is more."""
    held = problem.weights[chosen[movable[chosen]]]
    return float(max(problem.weights[movable].mean(), held.sum() / max(len(held), 1)))


@kernel
def _move(
    loads: Floats, protected_loads: Floats, chosen: Mask, sums: Floats, links: Indices, to: Mask
) -> None:
    """Sets `chosen[links]` to `to`, and keeps `sums` in step."""
    for place, link in enumerate(links):
        if chosen[link] != to[place]:
            chosen[link] = to[place]
            shift(loads, protected_loads, sums, link, 1.0 if to[place] else -1.0)
