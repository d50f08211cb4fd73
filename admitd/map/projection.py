"""Lays WGS 84 positions flat, in metres."""

import math
from collections.abc import Callable, Sequence
from statistics import median

Point = tuple[float, float]

_EQUATORIAL_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.694379990e-3


def azimuthal_projection(points: Sequence[Point]) -> Callable[[Point], Point]:
    """Maps (longitude, latitude) to metres east and north of the middle of `points`.

    Distances and bearings from the middle are kept, and neither a pole nor the antimeridian is
    special. The middle is a median, so that a mistyped position does not bend the rest.
    """
    x, y, z = (median(axis) for axis in zip(*map(_earth_centred, points), strict=True))
    longitude = math.atan2(y, x)
    latitude = math.atan2(z, (1 - _ECCENTRICITY_SQUARED) * math.hypot(x, y))
    middle = _earth_centred((math.degrees(longitude), math.degrees(latitude)))
    radius_m = math.hypot(*middle)

    def project(point: Point) -> Point:
        dx, dy, dz = (a - b for a, b in zip(_earth_centred(point), middle, strict=True))
        outward = math.cos(longitude) * dx + math.sin(longitude) * dy
        east = math.cos(longitude) * dy - math.sin(longitude) * dx
        north = math.cos(latitude) * dz - math.sin(latitude) * outward
        up = math.cos(latitude) * outward + math.sin(latitude) * dz
        arc_m = radius_m * math.atan2(math.hypot(east, north), radius_m + up)
        bearing = math.atan2(east, north)
        return arc_m * math.sin(bearing), arc_m * math.cos(bearing)

    return project


def _earth_centred(point: Point) -> tuple[float, float, float]:
    """A (longitude, latitude) on the ellipsoid, as x, y and z in metres from the Earth's centre."""
    longitude, latitude = map(math.radians, point)
    normal_m = _EQUATORIAL_RADIUS_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2)
    return (
        normal_m * math.cos(latitude) * math.cos(longitude),
        normal_m * math.cos(latitude) * math.sin(longitude),
        normal_m * (1 - _ECCENTRICITY_SQUARED) * math.sin(latitude),
    )
