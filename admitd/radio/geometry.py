"""Flat and WGS 84 positions as points in space, each with its own horizontal plane."""

from typing import NamedTuple

import numpy as np

from admitd.radio.units import Floats, Mask

_EQUATORIAL_RADIUS_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)


class Sites(NamedTuple):
    """Points, and the unit vectors that span the horizontal plane at each. All are (n, 3)."""

    position_m: Floats
    east: Floats
    north: Floats


def locate(coordinates: Floats, is_geo: Mask) -> Sites:
    """Places rows of (x_m, y_m, z_m) or, where `is_geo`, (latitude_deg, longitude_deg, height_m).

    A row of NaN is a radio without a position, and stays NaN.
    """
    sites = Sites(coordinates.copy(), np.zeros_like(coordinates), np.zeros_like(coordinates))
    sites.east[:, 0] = sites.north[:, 1] = 1
    if is_geo.any():
        for column, geo_column in zip(sites, _earth_centred(coordinates[is_geo]), strict=True):
            column[is_geo] = geo_column
    return sites


def _earth_centred(coordinates: Floats) -> Sites:
    latitude, longitude = np.radians(coordinates[:, 0]), np.radians(coordinates[:, 1])
    sin_lat, cos_lat = np.sin(latitude), np.cos(latitude)
    sin_lon, cos_lon = np.sin(longitude), np.cos(longitude)
    up = np.column_stack([cos_lat * cos_lon, cos_lat * sin_lon, sin_lat])
    normal_radius_m = _EQUATORIAL_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * sin_lat**2)
    position_m = up * (normal_radius_m + coordinates[:, 2])[:, None]
    position_m[:, 2] -= _ECCENTRICITY_SQUARED * normal_radius_m * sin_lat
    return Sites(
        position_m,
        east=np.column_stack([-sin_lon, cos_lon, np.zeros_like(longitude)]),
        north=np.column_stack([-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]),
    )
