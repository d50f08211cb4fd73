"""The antenna pattern: gain - min(12 * (angle / beamwidth)^2, front_to_back), horizontally."""

import math

import numpy as np

from admitd.jit import inline_kernel
from admitd.radio.geometry import Sites
from admitd.radio.units import Floats, Records

DEFAULT_FRONT_TO_BACK_DB = 20.0
# Nearer than 1 cm horizontally, a direction is undefined.
_MIN_SEPARATION_M2 = 0.01**2
# Any narrower beam is as good as none, and would overflow the roll-off.
_MIN_BEAMWIDTH_DEG = 1e-100


def aim(
    ends: Records, sites: Sites, beamwidth_deg: Floats, azimuth_deg: Floats, other_end_m: Floats
) -> None:
    """Sets the pattern of each of `ends`. Where the azimuth is NaN it faces `other_end_m`."""
    directional = (beamwidth_deg > 0) & (beamwidth_deg < 360)
    if not directional.any():
        return
    offset_m = other_end_m - sites.position_m
    east_m, north_m = (offset_m * sites.east).sum(axis=1), (offset_m * sites.north).sum(axis=1)
    bearing = np.where(
        east_m**2 + north_m**2 >= _MIN_SEPARATION_M2, np.arctan2(east_m, north_m), np.nan
    )
    boresight = np.where(np.isnan(azimuth_deg), bearing, np.radians(azimuth_deg % 360))
    sin, cos = np.sin(boresight)[:, None], np.cos(boresight)[:, None]
    ends["forward"] = sin * sites.east + cos * sites.north
    ends["right"] = cos * sites.east - sin * sites.north
    beamwidth_rad = np.radians(np.maximum(beamwidth_deg, _MIN_BEAMWIDTH_DEG))
    ends["rolloff_db_per_rad2"] = np.where(directional, 12 / beamwidth_rad**2, 0)


@inline_kernel
def gain_dbi(end: np.void, dx_m: float, dy_m: float, dz_m: float) -> float:
    """The gain of `end` toward a point at the given offset from it."""
    gain: float = end["gain_dbi"]
    if end["rolloff_db_per_rad2"] == 0:
        return gain
    forward, right = end["forward"], end["right"]
    ahead_m = forward[0] * dx_m + forward[1] * dy_m + forward[2] * dz_m
    aside_m = right[0] * dx_m + right[1] * dy_m + right[2] * dz_m
    # NaN, from a missing position or boresight, fails this test too.
    if ahead_m * ahead_m + aside_m * aside_m >= _MIN_SEPARATION_M2:
        angle = math.atan2(aside_m, ahead_m)
        gain -= min(end["rolloff_db_per_rad2"] * angle * angle, end["front_to_back_db"])
    return gain
