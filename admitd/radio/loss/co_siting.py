"""Radios on one mast, between which a stated isolation stands for the loss and both gains."""

from dataclasses import dataclass

import numpy as np

from admitd.compile.jit import kernel
from admitd.radio.ends import ANONYMOUS, horizontal_offset_m, upward
from admitd.radio.units import Mask, Records

# Two WGS 84 positions that differ only in height are apart by rounding, horizontally.
_ROUNDING_M = 1e-6


@dataclass(frozen=True)
class CoSiting:
    """Radios share a mast if they have one id, or are horizontally within `radius_m`."""

    radius_m: float
    isolation_db: float

    def pairs(self, transmitters: Records, receivers: Records) -> Mask:
        """Which of (transmitters, receivers) share a mast."""
        shared = np.empty((len(transmitters), len(receivers)), np.bool_)
        _mark(self.radius_m + _ROUNDING_M, transmitters, receivers, shared)
        return shared


@kernel
def _mark(radius_m: float, transmitters: Records, receivers: Records, shared: Mask) -> None:
    for row in range(len(transmitters)):
        tx = transmitters[row]
        for column in range(len(receivers)):
            rx = receivers[column]
            ahead_m, aside_m = horizontal_offset_m(tx, rx)
            near = ahead_m**2 + aside_m**2 <= radius_m**2 and _on_one_side_of_earth(tx, rx)
            shared[row, column] = near or (tx["radio"] == rx["radio"] and tx["radio"] != ANONYMOUS)


@kernel
def _on_one_side_of_earth(end: np.void, other: np.void) -> bool:
    """A radio at the antipode is straight below, too."""
    up, other_up = upward(end), upward(other)
    return up[0] * other_up[0] + up[1] * other_up[1] + up[2] * other_up[2] > 0
