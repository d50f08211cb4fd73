"""Points antennas: where they are told to, or else at the other end of their link."""

from typing import NamedTuple

import numpy as np

from admitd.radio.antennas import shapes
from admitd.radio.ends import as_vectors
from admitd.radio.geometry import Sites
from admitd.radio.units import Floats, Mask, Records

# Any narrower beam is as good as none, and would overflow the roll-off.
_MIN_BEAMWIDTH_DEG = 1e-100


class Angles(NamedTuple):
    """What some antennas state, in degrees. An azimuth or elevation that is not stated is NaN."""

    beamwidth: Floats
    vertical_beamwidth: Floats
    azimuth: Floats
    elevation: Floats


def aim(ends: Records, sites: Sites, stated: Angles, other_end_m: Floats) -> None:
    """Sets the boresight and the beams of each of `ends`, whose shapes must be set."""
    offset_m = other_end_m - sites.position_m
    east_m, north_m = (offset_m * sites.east).sum(axis=1), (offset_m * sites.north).sum(axis=1)
    across_m2 = east_m**2 + north_m**2
    bearing = np.where(across_m2 >= shapes.MIN_SEPARATION_M2, np.arctan2(east_m, north_m), np.nan)
    azimuth = np.where(np.isnan(stated.azimuth), bearing, np.radians(stated.azimuth % 360))
    ends["aimed"] = aimed = ~np.isnan(azimuth)
    azimuth[~aimed] = 0
    sin, cos = np.sin(azimuth)[:, None], np.cos(azimuth)[:, None]
    ends["forward"] = as_vectors(sin * sites.east + cos * sites.north)
    ends["right"] = as_vectors(cos * sites.east - sin * sites.north)
    ends["rolloff_db_per_rad2"] = _rolloff(stated.beamwidth, aimed & (stated.beamwidth < 360))
    if not ends["shape"].any():
        return
    up_m = (offset_m * np.cross(sites.east, sites.north)).sum(axis=1)
    faces = np.isin(ends["shape"], shapes.ROUND) & (across_m2 + up_m**2 >= shapes.MIN_SEPARATION_M2)
    default = np.where(faces, np.arctan2(up_m, np.sqrt(across_m2)), 0)
    ends["elevation_rad"] = np.where(
        np.isnan(stated.elevation), default, np.radians(stated.elevation)
    )
    ends["vertical_rolloff_db_per_rad2"] = _rolloff(stated.vertical_beamwidth, True)


def _rolloff(beamwidth_deg: Floats, counts: Mask | bool) -> Floats:
    """In dB for each squared radian: 3 dB at half of the beamwidth."""
    beamwidth_rad = np.radians(np.maximum(beamwidth_deg, _MIN_BEAMWIDTH_DEG))
    return np.where(counts & (beamwidth_deg > 0), 12 / beamwidth_rad**2, 0)
