"""The antenna pattern: gain - min(12 * (angle / beamwidth)^2, front_to_back), horizontally."""

import math

import numpy as np

from admitd.jit import kernel
from admitd.radio.ends import as_vectors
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
    ends["forward"] = as_vectors(sin * sites.east + cos * sites.north)
    ends["right"] = as_vectors(cos * sites.east - sin * sites.north)
    beamwidth_rad = np.radians(np.maximum(beamwidth_deg, _MIN_BEAMWIDTH_DEG))
    ends["rolloff_db_per_rad2"] = np.where(directional, 12 / beamwidth_rad**2, 0)


@kernel
def rolloff_db(end: np.void, other: np.void) -> float:
    """How far the gain of `end` toward `other` is below its full gain."""
    if end["rolloff_db_per_rad2"] == 0:
        return 0.0
    here, there = end["position_m"], other["position_m"]
    dx_m, dy_m, dz_m = there["x"] - here["x"], there["y"] - here["y"], there["z"] - here["z"]
    forward, right = end["forward"], end["right"]
    ahead_m = forward["x"] * dx_m + forward["y"] * dy_m + forward["z"] * dz_m
    aside_m = right["x"] * dx_m + right["y"] * dy_m + right["z"] * dz_m
    squared_m2 = ahead_m * ahead_m + aside_m * aside_m
    # NaN, from a missing position or boresight, fails this test too.
    if not squared_m2 >= _MIN_SEPARATION_M2:
        return 0.0
    rolloff, most_db = float(end["rolloff_db_per_rad2"]), float(end["front_to_back_db"])
    # The angle is at least its sine, and at least 1 behind. That settles most pairs cheaply.
    if rolloff * (aside_m * aside_m if ahead_m > 0 else squared_m2) > most_db * squared_m2:
        return most_db
    return min(rolloff * math.atan2(aside_m, ahead_m) ** 2, most_db)
