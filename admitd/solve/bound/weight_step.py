"""Rounds a bound down to a weight that a set of links can have."""

import math

import numpy as np

from admitd.solve.arrays import Floats


def weight_step(weights: Floats) -> float:
    """A number of which every sum of `weights` is a multiple; 0 unless they are equal or whole."""
    if len(weights) and weights.min() == weights.max():
        return float(weights[0])
    whole = np.all(weights == np.floor(weights)) and weights.sum() < 2**53
    return float(np.gcd.reduce(weights.astype(np.int64))) if whole else 0.0


def round_down(bound: float, weights: Floats) -> float:
    """The bound, lowered to a weight that a set of such `weights` could have."""
    step = weight_step(weights)
    return step * math.floor(bound / step + 1e-9) if step else bound
