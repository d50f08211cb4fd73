"""Simulated annealing over the links of one window, with a price on each receiver's overload."""

from typing import NamedTuple

from admitd.compile.jit import bare_kernel, inner_kernel
from admitd.solve.arrays import Mask
from admitd.solve.kernels import EXPONENTIAL, roll
from admitd.solve.plain.search.moves import Walk, flip, hopeless, penalty_after, try_link
from admitd.solve.plain.search.window import Window
from admitd.solve.tuning import TUNING

_PRICE_STEP, _HIGHEST_PRICE = TUNING.price_step, TUNING.highest_price  # Kernels read plain numbers.


class Schedule(NamedTuple):
    """How one call of `anneal` runs. Temperatures and prices are in typical weights.

    Attributes:
        work: When to stop, in units of very roughly a nanosecond.
        hot: The first temperature.
        cold: The last temperature.
        first_leniency: At the start, how fast a price sinks, as a share of how fast it rises.
        last_leniency: That share at the end. At 0, prices only rise, which drives out overloads.
        lowest_price: No price sinks under this.
    """

    work: float
    hot: float
    cold: float
    first_leniency: float
    last_leniency: float
    lowest_price: float


@bare_kernel
def anneal(window: Window, walk: Walk, schedule: Schedule, best: Mask, halt: Mask) -> bool:
    """Anneals until the work is spent. Writes the best feasible set to `best`; False if none."""
    m = len(walk.chosen)
    row_work = 25 + len(walk.excess) / 20
    work, sweeps, value, best_value = 0.0, 0, 0.0, -1.0
    while work < schedule.work and not halt[0]:
        done = work / schedule.work
        temperature = schedule.hot * (schedule.cold / schedule.hot) ** done
        leniency = (1 - done) * schedule.first_leniency + done * schedule.last_leniency
        if sweeps % 32 == 0:
            value = _recount(window, walk)
        _reprice(window, walk, leniency, schedule.lowest_price)
        penalty = penalty_after(window, walk, m, m)
        rows = 8
        for link in range(m):
            if penalty == 0 and value > best_value:
                best_value = value
                for other in range(m):
                    best[other] = walk.chosen[other]
            allowance = temperature * walk.heat[link] * EXPONENTIAL[roll(walk.dice, 1024)]
            if hopeless(walk, link, penalty, allowance):
                continue
            penalty, gain, read = try_link(window, walk, link, penalty, allowance)
            value += gain
            rows += read
            work += window.conflicts[link]
        work += 5 * m + rows * row_work
        sweeps += 1
    return best_value >= 0


@inner_kernel
def _recount(window: Window, walk: Walk) -> float:
    """Recomputes the running sums, which drift by rounding. Returns the chosen links' value."""
    for column in range(len(walk.excess)):
        walk.excess[column] = window.base[column]
    for link in range(len(walk.chosen)):
        walk.blocked[link] = 0.0
    value = 0.0
    for link in range(len(walk.chosen)):
        if walk.chosen[link]:
            walk.chosen[link] = False
            value += flip(window, walk, link) * walk.values[link]
    return value


@inner_kernel
def _reprice(window: Window, walk: Walk, leniency: float, lowest_price: float) -> None:
    """Raises the price of each overloaded receiver on air, and lets the others' sink."""
    for column in range(len(walk.prices)):
        outsider = column >= window.guarded
        on_air = outsider or walk.chosen[column]
        step = 1.0 if on_air and walk.excess[column] > 0 else -leniency
        price = walk.prices[column] * (1 + _PRICE_STEP * walk.stakes[column] * step)
        floor = lowest_price * (1.0 if outsider else walk.values[column])
        walk.prices[column] = min(max(price, floor), _HIGHEST_PRICE)
        walk.charged[column] = walk.prices[column] * on_air
