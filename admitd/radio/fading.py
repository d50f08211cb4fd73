"""Caps that hold with a probability while every path's loss varies by itself: Chernoff's bound.

Let Y be a path's received power as a share of the cap, cut off at 1, and S the sum of the Ys. If
the cap is exceeded then S >= 1. By Markov's inequality for exp(t S) - 1, that has a probability of
at most (E[exp(t S)] - 1) / (exp(t) - 1). So for any b > 0 and t = ln(1 + (exp(b) - 1) / risk), the
cap is exceeded with a probability of at most the risk whenever

    the sum over paths of ln E[exp(t Y)]  <=  b.

A path is therefore charged cap * ln E[exp(t Y)] / b, and the charges must sum to at most the cap,
like any received powers. The expectation is taken over slices of probability, each at the least
loss within it, so it is never too low.
"""

import math
from typing import NamedTuple

import numpy as np

from admitd.compile.jit import kernel
from admitd.radio import elementary
from admitd.radio.units import NEPERS_PER_DB, Floats, Indices

# Each slice ends at one of these standard normal deviates; greater is less loss. Slices are thin
# where the charge is made. Both lists have the median in the same place.
_MEDIAN = 23
_NORMAL_DEVIATES = np.concatenate(
    [np.linspace(-4, 0, 25)[1:], np.linspace(0, 7, 169)[1:], np.geomspace(7, 37, 64)[1:], [np.inf]]
)
# The terrain model's time runs from 0.1% to 99.9%, as in WInnForum's rule.
_TAIL, _TAIL_DEVIATE = 0.001, 3.0903
TERRAIN_DEVIATES = _TAIL_DEVIATE * np.concatenate(
    [np.linspace(-1, 0, 25)[1:], np.sqrt(np.linspace(0, 1, 105)[1:])]
)
# Below this, a series is more precise than exp or log.
_SMALL = 1e-4


class Fading(NamedTuple):
    """How the received power of some pairs of radios varies."""

    # By pair, its row of `factors`.
    rows: Indices
    # For each slice, the most by which the received power is multiplied there.
    factors: Floats
    # Each slice's probability.
    chances: Floats


def _chances(deviates: Floats, cut_tail: float) -> Floats:
    """Of each slice, where a tail of `cut_tail` is left out on both sides."""
    above = np.array([math.erfc(deviate / math.sqrt(2)) / 2 for deviate in deviates[:-1]])
    return -np.diff([1, *(above - cut_tail) / (1 - 2 * cut_tail), 0])


_NORMAL_CHANCES, TERRAIN_CHANCES = _chances(_NORMAL_DEVIATES, 0), _chances(TERRAIN_DEVIATES, _TAIL)
STEADY = Fading(np.zeros((0, 0), np.int64), np.zeros((0, 0)), np.zeros(0))


def normal_in_db(spreads_db: Floats) -> Fading:
    """For pairs whose losses have these standard deviations."""
    first_db = spreads_db.flat[0]
    if (spreads_db == first_db).all():
        distinct_db, index = np.array([first_db]), np.zeros(spreads_db.shape, np.int64)
    else:
        distinct_db, index = np.unique(spreads_db, return_inverse=True)
    factors = _normal_factors(distinct_db, _NORMAL_DEVIATES)
    return Fading(index.reshape(spreads_db.shape), factors, _NORMAL_CHANCES)


def allowance(spread_db: float) -> float:
    """The b of the bound, for paths that spread about so far. Any value would be safe.

    This one gives away little room beside the true percentile, for ten to a thousand paths.
    """
    return min(max(36 * max(spread_db, 0.1) ** -1.4, 0.75), 256.0)


@kernel
def _normal_factors(spreads_db: Floats, deviates: Floats) -> Floats:
    factors = np.ones((len(spreads_db), len(deviates)))
    for row in range(len(spreads_db)):
        for part in range(len(deviates) if spreads_db[row] > 0 else 0):
            nepers = NEPERS_PER_DB * spreads_db[row] * deviates[part]
            factors[row, part] = elementary.exp(nepers) if nepers < 700 else math.inf
    return factors


@kernel
def tilt_of(risk: float, allowed: float) -> float:
    """The t of the bound."""
    return elementary.log(1 + (elementary.exp(allowed) - 1) / risk)


@kernel
def charged_share(
    share: float, factors: Floats, chances: Floats, tilt: float, allowed: float, scratch: Floats
) -> float:
    """The share of a cap that a path is charged, if it takes `share` of it at its stated loss.

    It rises with `share`, and is never below the path's median share.
    """
    for part in range(len(chances)):  # Apart from the sum, so that it runs on vector units.
        y = tilt * min(share * factors[part], 1.0)
        grown = y * (1 + y / 2 + y * y / 4) if y < _SMALL else elementary.exp(y) - 1
        scratch[part] = chances[part] * grown
    one = two = three = four = 0.0
    for part in range(0, len(chances), 4):
        one, two = one + scratch[part], two + scratch[part + 1]
        three, four = three + scratch[part + 2], four + scratch[part + 3]
    mean = (one + two) + (three + four)
    log = mean * (1 - mean / 2 + mean * mean / 3) if mean < _SMALL else elementary.log(1 + mean)
    return float(max(log / allowed, share * factors[_MEDIAN]))
