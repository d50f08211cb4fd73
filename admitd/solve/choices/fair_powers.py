"""Estimates the powers at which a set of links has the greatest sum of powers in dB.

Every limit is linear in the powers, and the sum of their logarithms is concave. So the optimum has
a price for each limit (its Lagrange multiplier). At those prices, the interference that each link
causes costs 1 in all, or more if the link needs more power for its own SINR. On a single shared
cap, that gives each link an equal share of the cap, within its range. The prices are found by
iteration: the price of a broken limit rises, and that of any other falls.
"""

import numpy as np

from admitd.compile.jit import kernel
from admitd.solve.arrays import Floats, Indices
from admitd.solve.choices.layout import Layout, add_link, column_sums, panels, row_lengths, row_of
from admitd.solve.choices.levels import Levels
from admitd.solve.choices.rooms import column_limits
from admitd.solve.halt import Halt
from admitd.solve.kernels import LOAD_CLIP, plus

# A large problem gets fewer rounds, so that they read about this many loads.
_MOST_ROUNDS, _FEWEST_ROUNDS, _MOST_LOADS = 200, 60, 4e7
# The rounds end early once no limit is broken, and no power changes, by more than this share.
_CALM = 1e-4
# The limits are aimed at with this share to spare, so that the estimate is often feasible as it is.
_MARGIN = 1e-3
# Each round moves a power this share of the way, in dB, to what the prices say. More oscillates.
_DAMPING = 0.7
_FIRST_PRICE, _LOWEST_PRICE, _HIGHEST_PRICE = 0.1, 1e-3, 1e12
# A price's step grows by the first factor while it keeps its direction, and else shrinks.
_FASTER, _SLOWER, _FASTEST = 1.2, 0.5, 30


class _Prices:
    """A price for each of some limits. A limit's fill is its use over its allowance."""

    def __init__(self, count: int) -> None:
        self.values = np.full(count, _FIRST_PRICE)
        self._steps, self._excess = np.ones(count), np.zeros(count)

    def follow(self, fills: Floats) -> None:
        """Raises the prices of the limits whose fill is over 1, and lowers the others."""
        excess = np.log(np.maximum(fills, 1e-3))
        steps = self._steps * np.where(excess * self._excess > 0, _FASTER, _SLOWER)
        self._steps, self._excess = steps.clip(1, _FASTEST), excess
        factors = np.exp((self._steps * excess).clip(-1, 1))
        self.values = (self.values * factors).clip(_LOWEST_PRICE, _HIGHEST_PRICE)


def fair_scales(levels: Levels, links: Indices, halt: Halt) -> Floats:
    """Nearly the best scales of `links`, from their present ones up. They may not be feasible."""
    layout, rooms, scales = levels.layout, levels.rooms, levels.scales[links]
    lows, highs, columns = scales.copy(), levels.highs[links], layout.column[links]
    fixed_scales = levels.scales.copy()
    fixed_scales[links] = 0
    fixed_sums = column_sums(layout, fixed_scales)
    capped, caps = _caps(levels, links)
    # A further limit that never applies gives every link a strictest one.
    signals = np.column_stack([rooms.signals[links], np.full(len(links), np.inf)])
    floors = np.pad(rooms.floors[links], [(0, 0), (0, 1)]) + levels.spare[columns, None]
    # Each receiver has a cap that no power lifts. Each of `links` also needs a least SINR.
    cap_prices, sinr_prices = _Prices(len(capped)), _Prices(len(links))
    sums, places = levels.sums, np.arange(len(links))
    rounds = _MOST_LOADS // row_lengths(layout)[links].sum()
    for _ in range(int(np.clip(rounds, _FEWEST_ROUNDS, _MOST_ROUNDS))):
        before = scales.copy()
        heard = np.maximum(sums[columns, None] + floors, 1e-200)
        needs = heard / signals
        strictest = places, needs.argmax(axis=1)
        cap_fills, sinr_fills = sums[capped] / caps, needs[strictest] / before
        cap_prices.follow(cap_fills * (1 + _MARGIN))
        sinr_prices.follow(sinr_fills * (1 + _MARGIN))

        load_prices = np.zeros(len(sums))
        load_prices[capped] = cap_prices.values / caps
        load_prices[columns] += (sinr_fills > 0) * sinr_prices.values / heard[strictest]
        sums = _respond(layout, load_prices, links, 1 + sinr_prices.values, lows, highs, scales)
        sums += fixed_sums
        is_feasible = max(cap_fills.max(), sinr_fills.max()) <= 1 + _CALM
        if halt or (is_feasible and np.abs(scales / before - 1).max() <= _CALM):
            break
    return scales


@kernel
def _respond(
    layout: Layout,
    load_prices: Floats,
    links: Indices,
    budgets: Floats,
    lows: Floats,
    highs: Floats,
    scales: Floats,
) -> Floats:
    """Moves the scale of each of `links` toward that at which its loads cost its budget.

    Returns the sums of those links' loads at the new scales.
    """
    sums = np.zeros(len(load_prices))
    for place, link in enumerate(links):
        cost, scale = 1e-200, scales[place]
        for panel in panels(layout):
            loads, first, end = row_of(layout, link, panel)
            prices = load_prices[first:end]
            for column in range(len(loads)):
                cost = plus(cost, min(scale * loads[column], LOAD_CLIP) * prices[column])
        scale *= (budgets[place] / cost) ** _DAMPING
        scales[place] = min(max(scale, lows[place]), highs[place])
        add_link(layout, sums, link, scales[place], 1.0)
    return sums


def _caps(levels: Levels, links: Indices) -> tuple[Indices, Floats]:
    """The columns that have a limit, and that limit with `links` at their highest powers."""
    highest = levels.scales.copy()
    highest[links] = levels.highs[links]
    caps = column_limits(levels.layout, levels.rooms, highest) - levels.spare
    capped = np.flatnonzero(np.isfinite(caps))
    return capped, np.maximum(caps, levels.limits)[capped].clip(min=1e-200)
