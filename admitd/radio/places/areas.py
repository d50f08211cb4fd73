"""Areas on a flat map or on the Earth, and the patches that cover them."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from admitd.radio.geometry import locate
from admitd.radio.places import polygons
from admitd.radio.units import Floats, Indices

# Nearer to a pole, lines of latitude and longitude are no use as a map.
HIGHEST_LATITUDE_DEG = 89.0
_EQUATORIAL_RADIUS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990_14e-3
# Below any radius of curvature of the ellipsoid.
_LEAST_RADIUS_M = 6.3e6
# A circle is covered as a polygon round it, which is 0.008% wider.
_CIRCLE_CORNERS = 256
_ANGLES = np.arange(_CIRCLE_CORNERS) * math.tau / _CIRCLE_CORNERS
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) / math.cos(_ANGLES[1] / 2)


class Patches(NamedTuple):
    """As in a PATCH. `coordinates` are as in `Area`, and `outward` is east and north."""

    coordinates: Floats
    radius_m: Floats
    outward: Floats
    edge_m: Floats
    bend_rad: Floats


@dataclass(frozen=True, eq=False)
class Area:
    """A polygon whose edges are straight in its coordinates, as they are in GeoJSON.

    Attributes:
        corners: (n, 2): x and y, or latitude and longitude. Longitudes run on past 180.
        is_geo: Which of the two.
    """

    corners: Floats
    is_geo: bool

    @classmethod
    def polygon(cls, corners: Floats, *, is_geo: bool) -> Self:
        """Each edge goes the short way round the Earth."""
        if is_geo:
            corners = np.column_stack([corners[:, 0], np.unwrap(corners[:, 1], period=360)])
        return cls(corners, is_geo)

    @classmethod
    def circle(cls, centre: Floats, radius_m: float, *, is_geo: bool) -> Self:
        """On the Earth, the radius is measured over the ground."""
        if not is_geo:
            return cls(centre + radius_m * _CIRCLE, is_geo)
        site = locate(np.array([[*centre, 0.0]]), np.array([True]))
        angle = radius_m / _EQUATORIAL_RADIUS_M
        # The ground is no sphere, and the edges between the corners are not straight on it.
        angle *= 1 + angle / 50
        across = _CIRCLE[:, :1] * site.east + _CIRCLE[:, 1:] * site.north
        step = math.sin(angle) * across - (1 - math.cos(angle)) * np.cross(site.east, site.north)
        x_m, y_m, z_m = (site.position_m + _EQUATORIAL_RADIUS_M * step).T
        latitude = np.arctan2(z_m, (1 - _ECCENTRICITY_SQUARED) * np.sqrt(x_m**2 + y_m**2))
        corners = np.degrees(np.column_stack([latitude, np.arctan2(y_m, x_m)]))
        return cls.polygon(corners, is_geo=True)

    @property
    def distinct(self) -> Indices:
        """The numbers of the corners that differ from the next one."""
        return np.flatnonzero((self._flat != np.roll(self._flat, -1, axis=0)).any(axis=1))

    @property
    def plane_m(self) -> Floats:
        """The distinct corners on a plane on which no distance is shorter than on the ground."""
        return self._flat.take(self.distinct, axis=0)

    def patches(self, edge_m: float, growth: int) -> Patches:
        """Cells are `edge_m` wide along the outline, and up to `growth` times that inside."""
        plane_m = self.plane_m
        edge_m = min(edge_m, float(np.ptp(plane_m, axis=0).max()))
        centres_m, radii_m, outward, edges_m = polygons.cover(plane_m, edge_m, growth)
        if not self.is_geo:
            return Patches(self.corners[0] + centres_m, radii_m, outward, edges_m, 0 * radii_m)
        coordinates = self.corners[0] + centres_m[:, ::-1] / self._metres_per_deg
        coordinates[:, 1] = (coordinates[:, 1] + 180) % 360 - 180
        # The plane is stretched, which turns and moves the line that an edge stands for.
        outward = outward * (self._metres_per_deg / _metres_per_deg(coordinates[:, 0]))[:, ::-1]
        stretch = np.maximum(np.sqrt((outward**2).sum(axis=1)), 1)
        edges_m = np.where(edges_m < radii_m, edges_m / stretch, radii_m)
        bends_rad = bend_rad(radii_m, np.abs(self.corners[:, 0]).max())
        return Patches(coordinates, radii_m, outward / stretch[:, None], edges_m, bends_rad)

    @property
    def _flat(self) -> Floats:
        offsets = self.corners - self.corners[0]
        # To a micrometre, so that no edge is too short to have a direction.
        flat_m: Floats = (offsets * self._metres_per_deg)[:, ::-1] if self.is_geo else offsets
        return flat_m.round(6)

    @property
    def _metres_per_deg(self) -> Floats:
        """The most anywhere in the area, northward and eastward."""
        south_deg, north_deg = self.corners[:, 0].min(), self.corners[:, 0].max()
        latitudes_deg = np.array([south_deg, north_deg, min(max(0.0, south_deg), north_deg)])
        return np.asarray(_metres_per_deg(latitudes_deg).max(axis=0))


def one_disc(centre: Floats, radius_m: float, *, is_geo: bool) -> Patches:
    """A circle as a single patch."""
    radii_m = np.array([radius_m])
    highest_deg = abs(centre[0]) + math.degrees(radius_m / _LEAST_RADIUS_M)
    bends_rad = bend_rad(radii_m, highest_deg) if is_geo else np.zeros(1)
    return Patches(centre[None], radii_m, np.zeros((1, 2)), radii_m, bends_rad)


def moved(point: Floats, bearing_rad: float, distance_m: float, *, is_geo: bool) -> Floats:
    """The coordinates so far from a point. On the Earth they are good enough to name a place."""
    east_m, north_m = distance_m * math.sin(bearing_rad), distance_m * math.cos(bearing_rad)
    if not is_geo:
        return np.array([point[0] + east_m, point[1] + north_m])
    latitude_deg, longitude_deg = point + (north_m, east_m) / _metres_per_deg(point[:1])[0]
    return np.array([latitude_deg, math.remainder(longitude_deg, 360)])


def bend_rad(radius_m: Floats, latitude_deg: float) -> Floats:
    """How far the zenith and north together may turn over a distance, up to that latitude."""
    return radius_m / _LEAST_RADIUS_M * (1 + math.tan(math.radians(latitude_deg)))


def widening(height_m: Floats) -> Floats:
    """How much longer a distance on the ellipsoid is at a height above it, at most."""
    return 1 + np.maximum(height_m, 0) / _LEAST_RADIUS_M


def reaches_pole(latitude_deg: float, radius_m: float = 0.0) -> bool:
    return abs(latitude_deg) + math.degrees(radius_m / _LEAST_RADIUS_M) > HIGHEST_LATITUDE_DEG


def _metres_per_deg(latitudes_deg: Floats) -> Floats:
    """Northward and eastward, as (n, 2)."""
    latitudes = np.radians(latitudes_deg)
    flattened = 1 - _ECCENTRICITY_SQUARED * np.sin(latitudes) ** 2
    normal_m = _EQUATORIAL_RADIUS_M / np.sqrt(flattened)
    meridian_m = normal_m * (1 - _ECCENTRICITY_SQUARED) / flattened
    return np.column_stack([np.radians(meridian_m), np.radians(normal_m * np.cos(latitudes))])
