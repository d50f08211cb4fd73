"""Antennas with a horizontal beamwidth alone: min(12 (angle / beamwidth)^2, front_to_back).

They are the most common and need no elevation, so they have a fast kernel of their own.
"""

import math

import numpy as np

from admitd.compile.jit import kernel
from admitd.radio.antennas.shapes import FLAT_BEAM, MIN_SEPARATION_M2
from admitd.radio.ends import horizontal_offset_m, partners
from admitd.radio.units import Floats, Records

DEFAULT_FRONT_TO_BACK_DB = 20.0


@kernel
def fill_flat_rolloffs(
    transmitters: Records, receivers: Records, own: bool, shares: Floats, rolloffs_db: Floats
) -> None:
    """Writes the roll-off of both ends' flat beams together, and 0 where `shares` is 0."""
    for row in range(len(transmitters)):
        tx, others = transmitters[row], partners(receivers, row, own)
        for column in range(len(others)):
            rx, heard = others[column], shares[row, column] > 0
            rolloffs_db[row, column] = _rolloff_db(tx, rx) + _rolloff_db(rx, tx) if heard else 0.0


@kernel
def _rolloff_db(end: np.void, other: np.void) -> float:
    if end["rolloff_db_per_rad2"] == 0 or end["shape"] != FLAT_BEAM:
        return 0.0
    ahead_m, aside_m = horizontal_offset_m(end, other)
    squared_m2 = ahead_m * ahead_m + aside_m * aside_m
    # NaN, from a missing position, fails this test too.
    if not squared_m2 >= MIN_SEPARATION_M2:
        return 0.0
    rolloff, most_db = float(end["rolloff_db_per_rad2"]), float(end["front_to_back_db"])
    # The angle is at least its sine, and at least 1 behind. That settles most pairs cheaply.
    if rolloff * (aside_m * aside_m if ahead_m > 0 else squared_m2) > most_db * squared_m2:
        return most_db
    return min(rolloff * math.atan2(aside_m, ahead_m) ** 2, most_db)
