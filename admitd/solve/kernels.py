"""Small compiled tools that the algorithms share."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from admitd.compile.jit import bare_kernel, inner_kernel, kernel
from admitd.solve.arrays import Floats, Indices, Mask

# The state of a random number generator that kernels can use: an array of one number.
Dice = NDArray[np.uint64]

# Any load above 1 is an overload. Clipping it lets it be added to a sum and later subtracted, which
# an infinite or huge load would not survive.
LOAD_CLIP = 2.0

# Quantiles of the exponential distribution. An annealing move may lose a random one of them times
# the temperature, which is the Metropolis rule.
EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)

# Addition that may be regrouped, so that a sum runs on vector units. Full fastmath would also
# assume that there are no infinities.
plus: Callable[[Any, Any], Any] = numba.njit(fastmath={"reassoc"})(lambda a, b: a + b)


def new_dice(seed: int, *purpose: int) -> Dice:
    """A random state for kernels. With one seed, each `purpose` gets an independent stream."""
    return np.random.SeedSequence([seed, *purpose]).generate_state(1, np.uint64).astype(np.uint64)


@bare_kernel
def roll(dice: Dice, sides: int) -> int:
    """A random number from 0 to `sides - 1`: the high half of Knuth's 64-bit generator, scaled."""
    dice[0] = dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(((dice[0] >> np.uint64(32)) * np.uint64(sides)) >> np.uint64(32)))


@inner_kernel
def add_row(sums: Floats, row: Floats, sign: float) -> None:
    """Adds `sign` times one link's loads to `sums`, with each load clipped at LOAD_CLIP."""
    for column in range(len(row)):
        sums[column] += sign * min(row[column], LOAD_CLIP)


@kernel
def largest(scores: Floats, count: int, found: Indices) -> int:
    """Writes to `found` the indices of up to `count` largest positive scores. Returns how many."""
    bits = scores.view(np.int64)  # Positive floats are ordered as their bits are.
    low, high = 0, 0x7FF << 52
    while high - low > 1 << 40:
        middle = low + (high - low) // 2
        above = 0
        for index in range(len(bits)):
            above += bits[index] > middle
        low, high = (middle, high) if above > count else (low, middle)
    size = 0
    for floor, ceiling in ((high, 0x7FF << 52), (low, high)):
        for index in range(len(bits)):
            if floor < bits[index] <= ceiling and size < count:
                found[size] = index
                size += 1
    return size


@kernel
def keep(links: Indices, marked: Mask, weights: Floats) -> tuple[Indices, float]:
    """The links of `links` for which `marked` is true, in order, and their total weight."""
    kept, count, weight = np.empty(len(links), np.int64), 0, 0.0
    for link in links:
        if marked[link]:
            kept[count] = link
            count += 1
            weight += weights[link]
    return kept[:count], weight
