"""Decibels and the array types that the physics speaks in."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Records = NDArray[np.void]
Objects = NDArray[np.object_]

NEPERS_PER_DB = math.log(10) / 10


def from_db(level_db: Floats | float) -> Floats:
    """dBm to milliwatts, or dB to a ratio."""
    return np.asarray(10.0 ** (np.asarray(level_db) / 10))


def to_db(ratio: Floats) -> Floats:
    """Milliwatts to dBm, or a ratio to dB."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)
