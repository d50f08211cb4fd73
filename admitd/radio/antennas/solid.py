"""Antennas in three dimensions: tilted beams, the envelopes of dishes, and measured patterns."""

import math

import numpy as np

from admitd.compile.jit import inner_kernel, kernel
from admitd.radio.antennas.envelopes import envelope_gain_dbi
from admitd.radio.antennas.patterns import (
    HORIZONTAL,
    OFF_AXIS,
    VERTICAL,
    CutTable,
    attenuation_db,
    has_cut,
)
from admitd.radio.antennas.shapes import (
    FLAT_BEAM,
    MEASURED_CUTS,
    MEASURED_OFF_AXIS,
    MIN_SEPARATION_M2,
    TILTED_BEAM,
)
from admitd.radio.ends import horizontal_offset_m, partners, upward
from admitd.radio.units import Floats, Records


@kernel
def add_solid_rolloffs(
    cuts: CutTable,
    transmitters: Records,
    receivers: Records,
    own: bool,
    shares: Floats,
    horizons_rad: Floats,
    rolloffs_db: Floats,
) -> None:
    """Adds the roll-off of each end that is no flat beam, where `shares` is above 0.

    `horizons_rad` is empty, or has each pair's horizon at the transmitter and at the receiver.
    """
    for row in range(len(transmitters)):
        tx, others = transmitters[row], partners(receivers, row, own)
        for column in range(len(others)):
            if shares[row, column] > 0:
                rx = others[column]
                tx_rad = horizons_rad[0, row, column] if len(horizons_rad) else math.nan
                rx_rad = horizons_rad[1, row, column] if len(horizons_rad) else math.nan
                tx_db, rx_db = _rolloff_db(cuts, tx, rx, tx_rad), _rolloff_db(cuts, rx, tx, rx_rad)
                rolloffs_db[row, column] += tx_db + rx_db


@inner_kernel
def _rolloff_db(cuts: CutTable, end: np.void, other: np.void, horizon_rad: float) -> float:
    """The lesser of that along the straight line, and that toward the horizon unless it is NaN."""
    if end["shape"] == FLAT_BEAM:
        return 0.0
    ahead_m, aside_m = horizontal_offset_m(end, other)
    across_m2, above_m = ahead_m**2 + aside_m**2, _height_above_m(end, other)
    # NaN, from a missing position, fails this test too.
    if not across_m2 + above_m**2 >= MIN_SEPARATION_M2:
        return 0.0
    straight_db = _toward_db(cuts, end, ahead_m, aside_m, above_m)
    if math.isnan(horizon_rad):
        return straight_db
    above_m = math.sqrt(across_m2) * math.tan(horizon_rad)
    return min(straight_db, _toward_db(cuts, end, ahead_m, aside_m, above_m))


@inner_kernel
def _toward_db(
    cuts: CutTable, end: np.void, ahead_m: float, aside_m: float, above_m: float
) -> float:
    """The roll-off toward a point that is so far ahead of `end`, to its right and above it."""
    across_m2 = ahead_m**2 + aside_m**2
    across_m, has_azimuth = math.sqrt(across_m2), end["aimed"] and across_m2 >= MIN_SEPARATION_M2
    if not has_azimuth:
        ahead_m, aside_m = across_m, 0.0
    if end["shape"] != TILTED_BEAM and end["shape"] != MEASURED_CUTS:
        return _round_rolloff_db(cuts, end, ahead_m, aside_m, above_m)
    azimuth, elevation = math.atan2(aside_m, ahead_m), math.atan2(above_m, across_m)
    if end["shape"] == TILTED_BEAM:
        vertical_db = end["vertical_rolloff_db_per_rad2"] * (elevation - end["elevation_rad"]) ** 2
        both_db = end["rolloff_db_per_rad2"] * azimuth**2 + vertical_db
        return float(min(both_db, end["front_to_back_db"]))
    if has_cut(cuts, end["pattern"], VERTICAL):
        return _two_cuts_db(cuts, end, azimuth, elevation)
    if has_azimuth:
        return attenuation_db(cuts, end["pattern"], HORIZONTAL, math.degrees(azimuth))
    return 0.0


@kernel
def _height_above_m(end: np.void, other: np.void) -> float:
    """How far `other` is above the horizontal plane of `end`."""
    here, there, (up_x, up_y, up_z) = end["position_m"], other["position_m"], upward(end)
    dx_m, dy_m, dz_m = there["x"] - here["x"], there["y"] - here["y"], there["z"] - here["z"]
    return float(up_x * dx_m + up_y * dy_m + up_z * dz_m)


@inner_kernel
def _round_rolloff_db(
    cuts: CutTable, end: np.void, ahead_m: float, aside_m: float, above_m: float
) -> float:
    """Of a dish, by the angle between its boresight and the direction given."""
    sin, cos = math.sin(end["elevation_rad"]), math.cos(end["elevation_rad"])
    along_m, over_m = ahead_m * cos + above_m * sin, above_m * cos - ahead_m * sin
    angle_deg = math.degrees(math.atan2(math.sqrt(aside_m**2 + over_m**2), along_m))
    if end["shape"] == MEASURED_OFF_AXIS:
        return attenuation_db(cuts, end["pattern"], OFF_AXIS, angle_deg)
    return float(end["gain_dbi"] - envelope_gain_dbi(end["shape"], end["gain_dbi"], angle_deg))


@inner_kernel
def _two_cuts_db(cuts: CutTable, end: np.void, azimuth: float, elevation: float) -> float:
    """The horizontal cut, corrected by the front and the back of the vertical one in proportion."""
    pattern, behind = end["pattern"], abs(azimuth) / math.pi
    up_deg = math.degrees(elevation - end["elevation_rad"] * math.cos(azimuth))
    front_db = attenuation_db(cuts, pattern, VERTICAL, up_deg)
    front_db -= attenuation_db(cuts, pattern, HORIZONTAL, 0.0)
    back_db = attenuation_db(cuts, pattern, VERTICAL, 180 - up_deg)
    back_db -= attenuation_db(cuts, pattern, HORIZONTAL, 180.0)
    horizontal_db = attenuation_db(cuts, pattern, HORIZONTAL, math.degrees(azimuth))
    return max(0.0, horizontal_db + (1 - behind) * front_db + behind * back_db)
