"""The moves of the annealing. Each sends a few links off air and at most one on.

A receiver may be overloaded, at its price for each unit of excess. A move is taken if the weight
that it loses, plus the rise in that penalty, is within a random allowance.
"""

from typing import NamedTuple

import numpy as np

from admitd.compile.jit import inner_kernel
from admitd.solve.arrays import Floats, Indices, Mask, Singles
from admitd.solve.kernels import Dice, plus, roll
from admitd.solve.plain.search.window import Window, column_of

_REFUSED = -1.0
_ZERO = np.float32(0)


class Walk(NamedTuple):
    """The annealing's state in a window of m links and c receivers.

    Attributes:
        chosen: (m,). The links on air.
        values: (m,). Their weights, scaled to about 1.
        heat: (m,). Each link's factor on the temperature: lighter links are annealed colder.
        blocked: (m,). The value of the chosen links that conflict with each.
        excess: (c,). Each receiver's load less 1.
        prices: (c,). The cost of a unit of excess at each receiver.
        stakes: (c,). From 0 to 1, how strongly this window may change each price.
        charged: (c,). The price, or 0 for a link that is off air.
        leaving: (m + 1,). The links that the move being tried sends off air.
        dice: The random state.
    """

    chosen: Mask
    values: Floats
    heat: Floats
    blocked: Floats
    excess: Singles
    prices: Singles
    stakes: Floats
    charged: Singles
    leaving: Indices
    dice: Dice


@inner_kernel
def hopeless(walk: Walk, link: int, penalty: float, allowance: float) -> bool:
    """Whether moving this link loses too much weight to be worth pricing."""
    value = walk.values[link]
    if walk.chosen[link]:
        return bool(value > allowance + penalty)
    return bool(walk.blocked[link] - value > allowance + min(penalty, value))


@inner_kernel
def try_link(
    window: Window, walk: Walk, link: int, penalty: float, allowance: float
) -> tuple[float, float, int]:
    """Tries one move, and takes it if it costs no more than `allowance`.

    A link that is on air goes off. A link that is off air comes on, in place of the links that it
    conflicts with, or alone, or in place of one other link. Returns the penalty afterwards, the
    value gained, and the number of rows of loads read.
    """
    nobody = len(walk.chosen)
    if walk.chosen[link]:
        entering, count = nobody, 1
        walk.leaving[0] = link
    else:
        entering, count = link, _chosen_among(window, walk, link, 0, window.conflicts[link])
    rows = 0
    while True:
        after, read = _weigh_move(window, walk, entering, count, penalty + allowance)
        rows += read
        if after != _REFUSED:
            break
        if count or not _pick_partner(window, walk, link):
            return penalty, 0.0, rows
        count = 1
    walk.leaving[count] = entering
    count += entering != nobody
    gain = 0.0
    for place in range(count):
        gain += flip(window, walk, walk.leaving[place]) * walk.values[walk.leaving[place]]
    return after, gain, rows + count


@inner_kernel
def penalty_after(window: Window, walk: Walk, added_row: int, removed_row: int) -> float:
    """The penalty at the receivers now on air, with one row of loads added and one taken off."""
    total = _ZERO
    for column in range(len(walk.excess)):
        change = window.loads[added_row, column] - window.loads[removed_row, column]
        excess = walk.excess[column] + change
        total = plus(total, walk.charged[column] * (excess if excess > _ZERO else _ZERO))
    return np.float64(total)


@inner_kernel
def _chosen_among(window: Window, walk: Walk, link: int, start: int, end: int) -> int:
    """Puts in `leaving` the link's rivals from `start` to `end` that are on air. Counts them."""
    count = 0
    for place in range(start, end):
        rival = np.uint16(window.rivals[link, place])
        walk.leaving[count] = rival
        count += walk.chosen[rival]
    return count


@inner_kernel
def _pick_partner(window: Window, walk: Walk, link: int) -> bool:
    """Puts in `leaving` a link on air for `link` to replace. False if it finds none.

    The link is mostly a near one, but sometimes any, since distant links may share a protected one.
    """
    if roll(walk.dice, 5):
        near = _chosen_among(window, walk, link, window.conflicts[link], window.neighbours[link])
        if near:
            near = min(near, 4)
            walk.leaving[0] = walk.leaving[min(roll(walk.dice, near), roll(walk.dice, near))]
            return True
    for _ in range(8):
        walk.leaving[0] = roll(walk.dice, len(walk.chosen))
        if walk.chosen[walk.leaving[0]]:
            return True
    return False


@inner_kernel
def _weigh_move(
    window: Window, walk: Walk, entering: int, count: int, limit: float
) -> tuple[float, int]:
    """The penalty after `entering` replaces the first `count` of `leaving`, and the rows read.

    The penalty is _REFUSED if, with the value lost, it exceeds `limit`. An `entering` of m, one
    past the last link, means that no link comes on air.
    """
    nobody = len(walk.chosen)
    own = 0.0
    for place in range(count):
        limit -= walk.values[walk.leaving[place]]
    if entering != nobody:
        column = column_of(window, entering)
        excess = walk.excess[column]
        for place in range(count):
            excess -= window.loads[walk.leaving[place], column]
        own = walk.prices[column] * max(excess, _ZERO)
        limit += walk.values[entering]
    if own > limit:
        return _REFUSED, 0
    removed_row = walk.leaving[0] if count else nobody
    for place in range(1, count):
        other = walk.leaving[place]
        _add_rows(window.loads, nobody + 1, removed_row, other)
        removed_row = nobody + 1
    for place in range(count):
        walk.charged[column_of(window, walk.leaving[place])] = 0
    penalty = own + penalty_after(window, walk, entering, removed_row)
    for place in range(count):
        column = column_of(window, walk.leaving[place])
        walk.charged[column] = walk.prices[column]
    return (penalty if penalty <= limit else _REFUSED), max(count, 1)


@inner_kernel
def flip(window: Window, walk: Walk, link: int) -> float:
    """Sends a link on or off air. Returns 1 or -1."""
    sign = np.float32(-1 if walk.chosen[link] else 1)
    walk.chosen[link] = sign > 0
    own = column_of(window, link)
    walk.charged[own] = walk.prices[own] * (sign > 0)
    for column in range(len(walk.excess)):
        walk.excess[column] += sign * window.loads[link, column]
    value = sign * walk.values[link]
    for place in range(window.conflicts[link]):
        walk.blocked[np.uint16(window.rivals[link, place])] += value
    return float(sign)


@inner_kernel
def _add_rows(loads: Singles, target: int, first: int, second: int) -> None:
    """Writes the sum of two rows to a third. The two loops let each run on vector units."""
    if target == first:
        for column in range(loads.shape[1]):
            loads[target, column] += loads[second, column]
    else:
        for column in range(loads.shape[1]):
            loads[target, column] = loads[first, column] + loads[second, column]
