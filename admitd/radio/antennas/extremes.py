"""An antenna's least or greatest roll-off over a range of directions.

Kernels here take `sign`: 1 for the least, which is the worst case of interference, and -1 for the
greatest, which is the worst case of a signal. Over a single direction both are the roll-off itself.
"""

import math
from typing import NamedTuple

import numpy as np

from admitd.compile.jit import kernel
from admitd.radio.antennas.envelopes import envelope_gain_dbi, envelope_steps_deg
from admitd.radio.antennas.patterns import (
    HORIZONTAL,
    OFF_AXIS,
    VERTICAL,
    CutTable,
    attenuation_db,
    extreme_attenuation_db,
    has_cut,
)
from admitd.radio.antennas.shapes import FLAT_BEAM, MEASURED_CUTS, MEASURED_OFF_AXIS, TILTED_BEAM


class Directions(NamedTuple):
    """Azimuths within `half_rad` of `middle_rad` from the boresight, at a range of elevations.

    The boresight's own elevation may be off by up to `nod_rad`.
    """

    middle_rad: float
    half_rad: float
    lowest_rad: float
    highest_rad: float
    nod_rad: float


@kernel
def extreme_rolloff_db(cuts: CutTable, end: np.void, toward: Directions, sign: float) -> float:
    """`toward.middle_rad` is from -pi to pi."""
    middle, half = (toward.middle_rad, toward.half_rad) if end["aimed"] else (0.0, 0.0)
    nearest, farthest = max(abs(middle) - half, 0.0), min(abs(middle) + half, math.pi)
    aside = nearest if sign > 0 else farthest
    below, above = (
        toward.lowest_rad - end["elevation_rad"],
        toward.highest_rad - end["elevation_rad"],
    )
    least_tilt, most_tilt = max(below, -above, 0.0), max(-below, above)
    if end["shape"] in (FLAT_BEAM, TILTED_BEAM):
        rolloff_db = end["rolloff_db_per_rad2"] * aside**2
        if end["shape"] == TILTED_BEAM:
            tilt = least_tilt if sign > 0 else most_tilt
            rolloff_db += end["vertical_rolloff_db_per_rad2"] * tilt**2
        return float(min(rolloff_db, end["front_to_back_db"]))
    if end["shape"] != MEASURED_CUTS:
        level = max(toward.lowest_rad, -toward.highest_rad, 0.0)
        steep = max(-toward.lowest_rad, toward.highest_rad)
        least = _off_axis_rad(end, least_tilt, steep, nearest) - toward.nod_rad
        most = _off_axis_rad(end, most_tilt, level, farthest) + toward.nod_rad
        return _round_db(cuts, end, max(least, 0.0), min(most, math.pi), sign)
    pattern, first, last = end["pattern"], math.degrees(middle - half), math.degrees(middle + half)
    horizontal_db = extreme_attenuation_db(cuts, pattern, HORIZONTAL, first, last, sign)
    if has_cut(cuts, pattern, VERTICAL):
        return max(0.0, horizontal_db + _vertical_db(cuts, end, toward, nearest, farthest, sign))
    # Alone, a horizontal cut takes nothing off without a boresight, or straight up and down.
    return horizontal_db if end["aimed"] and (sign < 0 or half < math.pi) else 0.0


@kernel
def _off_axis_rad(end: np.void, tilt: float, elevation: float, aside: float) -> float:
    """By the law of haversines."""
    across = math.cos(elevation) * math.cos(end["elevation_rad"]) * math.sin(aside / 2) ** 2
    return 2 * math.asin(math.sqrt(min(max(math.sin(tilt / 2) ** 2 + across, 0.0), 1.0)))


@kernel
def _round_db(cuts: CutTable, end: np.void, least: float, most: float, sign: float) -> float:
    """Over a range of angles off the boresight of a dish."""
    first, last = math.degrees(least), math.degrees(most)
    if end["shape"] == MEASURED_OFF_AXIS:
        return extreme_attenuation_db(cuts, end["pattern"], OFF_AXIS, first, last, sign)
    shape, peak_dbi = end["shape"], end["gain_dbi"]
    best_dbi = sign * envelope_gain_dbi(shape, peak_dbi, first if sign > 0 else last)
    # An envelope falls within each of its pieces, but may step up from one to the next.
    for step_deg in envelope_steps_deg(shape, peak_dbi):
        if first < step_deg <= last:
            beside_deg = step_deg * (1 + sign * 1e-12)
            best_dbi = max(best_dbi, sign * envelope_gain_dbi(shape, peak_dbi, beside_deg))
    return float(peak_dbi - sign * best_dbi)


@kernel
def _vertical_db(
    cuts: CutTable, end: np.void, toward: Directions, nearest: float, farthest: float, sign: float
) -> float:
    """What the front and the back of the vertical cut add to the horizontal one."""
    pattern, tilt = end["pattern"], end["elevation_rad"]
    one, other = tilt * math.cos(nearest), tilt * math.cos(farthest)
    first = math.degrees(toward.lowest_rad - max(one, other))
    last = math.degrees(toward.highest_rad - min(one, other))
    front_db = extreme_attenuation_db(cuts, pattern, VERTICAL, first, last, sign)
    front_db -= attenuation_db(cuts, pattern, HORIZONTAL, 0.0)
    back_db = extreme_attenuation_db(cuts, pattern, VERTICAL, 180 - last, 180 - first, sign)
    back_db -= attenuation_db(cuts, pattern, HORIZONTAL, 180.0)
    behind = (nearest if sign * (back_db - front_db) > 0 else farthest) / math.pi
    return (1 - behind) * front_db + behind * back_db
