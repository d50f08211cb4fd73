"""Projects WGS 84 positions onto a flat map, in metres."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from admitd.radio.units import Floats

Point = tuple[float, float]
Vector = tuple[float, float, float]

_EQUATORIAL_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.694379990e-3


@dataclass(frozen=True)
class Projection:
    """Maps (longitude, latitude) to metres east and north of a middle, when it is called.

    Distances and bearings from the middle are kept, and neither a pole nor the antimeridian is
    special. The page's script has the same formula, for the base map.
    """

    # The map's middle, as x, y and z from the Earth's centre.
    middle_m: Vector
    # Unit vectors east, north and up, at the middle.
    axes: tuple[Vector, Vector, Vector]

    def __call__(self, point: Point) -> Point:
        dx, dy, dz = (a - b for a, b in zip(_earth_centred(point), self.middle_m, strict=True))
        east, north, up = (x * dx + y * dy + z * dz for x, y, z in self.axes)
        radius_m = math.hypot(*self.middle_m)
        arc_m = radius_m * math.atan2(math.hypot(east, north), radius_m + up)
        bearing = math.atan2(east, north)
        return arc_m * math.sin(bearing), arc_m * math.cos(bearing)

    def inverse(self, east_m: "Floats", north_m: "Floats") -> "tuple[Floats, Floats]":
        """The longitudes and latitudes of places on the map."""
        import numpy as np  # Most maps need no inverse, and so start sooner.

        radius_m, axes = math.hypot(*self.middle_m), np.array(self.axes)
        arc, bearing = np.hypot(east_m, north_m) / radius_m, np.arctan2(east_m, north_m)
        local = np.sin(arc) * np.sin(bearing), np.sin(arc) * np.cos(bearing), np.cos(arc)
        # Each place is where a ray from under the middle leaves the ellipsoid. Stretching the
        # polar axis makes that a sphere.
        stretch = np.array([1, 1, 1 / math.sqrt(1 - _ECCENTRICITY_SQUARED)])
        start, rays = (self.middle_m - radius_m * axes[2]) * stretch, np.stack(local, -1) @ axes
        rays *= stretch
        rays /= np.linalg.norm(rays, axis=-1, keepdims=True)
        ahead_m = rays @ start
        reach_m = np.sqrt(ahead_m**2 - start @ start + _EQUATORIAL_RADIUS_M**2) - ahead_m
        x, y, z = np.moveaxis(start + reach_m[..., None] * rays, -1, 0)
        return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z * stretch[2], np.hypot(x, y)))


def azimuthal_projection(points: Sequence[Point]) -> Projection:
    """The projection centred on the median of `points`, so a mistyped point distorts no other."""
    x, y, z = (median(axis) for axis in zip(*map(_earth_centred, points), strict=True))
    longitude = math.atan2(y, x)
    latitude = math.atan2(z, (1 - _ECCENTRICITY_SQUARED) * math.hypot(x, y))
    outward_x, outward_y = math.cos(longitude), math.sin(longitude)
    sine, cosine = math.sin(latitude), math.cos(latitude)
    east = -outward_y, outward_x, 0.0
    north = -sine * outward_x, -sine * outward_y, cosine
    up = cosine * outward_x, cosine * outward_y, sine
    middle_m = _earth_centred((math.degrees(longitude), math.degrees(latitude)))
    return Projection(middle_m, (east, north, up))


def _earth_centred(point: Point) -> Vector:
    """A (longitude, latitude) on the ellipsoid, as x, y and z in metres from the Earth's centre."""
    longitude, latitude = map(math.radians, point)
    normal_m = _EQUATORIAL_RADIUS_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2)
    return (
        normal_m * math.cos(latitude) * math.cos(longitude),
        normal_m * math.cos(latitude) * math.sin(longitude),
        normal_m * (1 - _ECCENTRICITY_SQUARED) * math.sin(latitude),
    )
