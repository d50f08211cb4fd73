"""Where the samples of a path's profile lie on the WGS 84 ellipsoid.

A route is the ground above the straight line between its ends. That is as good as the geodesic,
within 1 cm of it over 100 km and 15 m over 2,000 km, and needs no iteration and no care at the
poles. It is cut into legs, along which latitude and longitude are quadratics in the step.
"""

import math
from typing import NamedTuple

import numpy as np

from admitd.compile.jit import kernel
from admitd.radio.units import Floats, Indices, Records

EQUATORIAL_RADIUS_M = 6_378_137.0
ECCENTRICITY_SQUARED = 6.694_379_990_14e-3
MAX_STEPS = 1500
# A place this near to a cell, about 0.1 mm, may take its height from that cell.
EDGE_DEG = 1e-9
# A quadratic strays about 3 cm over this length at the equator. Legs shorten towards the poles.
_LEG_M = 40e3
_METRES_PER_DEG = 110e3
_POLAR_RATIO = math.sqrt(1 - ECCENTRICITY_SQUARED)

# Samples `start` to `start + count` of an array of heights, as far as they lie in one cell. The
# i-th of them is at latitude + i * (north + i * north_bend), and likewise in longitude.
LEG = np.dtype(
    [(name, np.int64) for name in ("cell", "start", "count")]
    + [(name, np.float64) for name in ("latitude", "north", "north_bend")]
    + [(name, np.float64) for name in ("longitude", "east", "east_bend")]
)

Point = tuple[float, float, float]
Quadratic = tuple[float, float, float]


class Route(NamedTuple):
    """The way between two places, each a latitude and a longitude in degrees."""

    first: tuple[float, float]
    second: tuple[float, float]
    # The straight line between them, from the Earth's centre.
    origin_m: Point
    chord_m: Point
    # Half of the angle through which the ground turns on the way.
    half_angle: float
    length_m: float


def cell_corner(cell: int) -> tuple[int, int]:
    """The latitude and longitude of a cell's south-west corner."""
    return cell // 360 - 90, cell % 360 - 180


def cell_at(south_deg: int, west_deg: int) -> int:
    """The number of the cell with that south-west corner. Longitudes wrap."""
    return (south_deg + 90) * 360 + (west_deg + 180) % 360


_cell_at = kernel(cell_at)


@kernel
def earth_centred_m(latitude_deg: float, longitude_deg: float, height_m: float) -> Point:
    """A place as x, y and z from the Earth's centre."""
    latitude, longitude = math.radians(latitude_deg), math.radians(longitude_deg)
    sine = math.sin(latitude)
    normal_m = EQUATORIAL_RADIUS_M / math.sqrt(1 - ECCENTRICITY_SQUARED * sine * sine)
    from_axis_m = (normal_m + height_m) * math.cos(latitude)
    z_m = (normal_m * (1 - ECCENTRICITY_SQUARED) + height_m) * sine
    return from_axis_m * math.cos(longitude), from_axis_m * math.sin(longitude), z_m


@kernel
def difference(to: Point, origin: Point) -> Point:
    """The vector from `origin` to `to`."""
    return to[0] - origin[0], to[1] - origin[1], to[2] - origin[2]


@kernel
def norm(vector: Point) -> float:
    """A vector's length."""
    return math.sqrt(vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2)


@kernel
def _route(firsts: Floats, seconds: Floats, row: int) -> Route:
    """Its length is that of a circular arc with the ellipsoid's curvature at the middle."""
    first, second = (firsts[row, 0], firsts[row, 1]), (seconds[row, 0], seconds[row, 1])
    origin_m = earth_centred_m(first[0], first[1], 0.0)
    chord_m = difference(earth_centred_m(second[0], second[1], 0.0), origin_m)
    straight_m = norm(chord_m)
    middle_m = _along(origin_m, chord_m, 0.5)
    sine, northing = middle_m[2] / max(norm(middle_m), 1), chord_m[2] / max(straight_m, 1)
    radius_m = EQUATORIAL_RADIUS_M / math.sqrt(1 - ECCENTRICITY_SQUARED * sine * sine)
    radius_m /= 1 + ECCENTRICITY_SQUARED / _POLAR_RATIO**2 * northing * northing
    half_angle = math.asin(min(straight_m / (2 * radius_m), 1.0))
    return Route(first, second, origin_m, chord_m, half_angle, 2 * radius_m * half_angle)


@kernel
def _along(origin_m: Point, chord_m: Point, share: float) -> Point:
    return (
        origin_m[0] + share * chord_m[0],
        origin_m[1] + share * chord_m[1],
        origin_m[2] + share * chord_m[2],
    )


@kernel
def _place(route: Route, share: float) -> tuple[float, float]:
    """The latitude and longitude at a share of the route's length."""
    if share == 0 or route.half_angle == 0:
        return route.first
    if share == 1:
        return route.second
    off_middle = math.tan((2 * share - 1) * route.half_angle) / math.tan(route.half_angle)
    x_m, y_m, z_m = _along(route.origin_m, route.chord_m, (1 + off_middle) / 2)
    # Bowring's formula, from the sine and cosine of the parametric latitude.
    from_axis_m = math.sqrt(x_m * x_m + y_m * y_m)
    scale = 1 / math.sqrt(z_m * z_m + (from_axis_m * _POLAR_RATIO) ** 2)
    sine, cosine = z_m * scale, from_axis_m * _POLAR_RATIO * scale
    focus_m = ECCENTRICITY_SQUARED * EQUATORIAL_RADIUS_M
    latitude = math.atan2(z_m + focus_m / _POLAR_RATIO * sine**3, from_axis_m - focus_m * cosine**3)
    return math.degrees(latitude), math.degrees(math.atan2(y_m, x_m))


@kernel
def lengths_m(firsts: Floats, seconds: Floats) -> Floats:
    """The ground distance between rows that start with a latitude and a longitude."""
    lengths = np.empty(len(firsts))
    for row in range(len(firsts)):
        lengths[row] = _route(firsts, seconds, row).length_m
    return lengths


def steps_along(length_m: Floats, step_m: float) -> Indices:
    """The fewest equal steps of at most `step_m`, but no more than MAX_STEPS."""
    return np.clip(np.ceil(length_m / step_m), 1, MAX_STEPS).astype(np.int64)


def legs_of(firsts: Floats, seconds: Floats, starts: Indices) -> Records:
    """The legs of routes whose samples are `starts[row]` to `starts[row + 1]`, sorted by cell."""
    legs = np.empty(4 * len(firsts), LEG)
    while (needed := _write_legs(firsts, seconds, starts, legs)) > len(legs):
        legs = np.empty(needed, LEG)
    legs = legs[:needed]
    # Within a cell, neighbours follow each other, and find their heights in the processor's cache.
    latitude = legs["latitude"] + legs["north"] * legs["count"] / 2
    longitude = legs["longitude"] + legs["east"] * legs["count"] / 2
    return legs.take(np.argsort(16 * legs["cell"] + np.floor(latitude % 1 * 8) + longitude % 1))


def sample_places(first: Floats, second: Floats, samples: int) -> Floats:
    """The latitude and longitude of each sample of one route."""
    places = np.empty((samples, 2))
    for leg in legs_of(first[None], second[None], np.array([0, samples])):
        step, out = np.arange(leg["count"]), places[leg["start"] :][: leg["count"]]
        out[:, 0] = leg["latitude"] + step * (leg["north"] + step * leg["north_bend"])
        out[:, 1] = leg["longitude"] + step * (leg["east"] + step * leg["east_bend"])
    places[:, 1] = (places[:, 1] + 180) % 360 - 180
    return places


@kernel
def _write_legs(firsts: Floats, seconds: Floats, starts: Indices, legs: Records) -> int:
    """Writes as many as fit, and returns how many there are."""
    written = int(np.int64(0))  # For a literal 0, Numba would compile `_write_leg` once more.
    for row in range(len(firsts)):
        route, steps = _route(firsts, seconds, row), starts[row + 1] - starts[row] - 1
        pieces = _leg_count(route, steps + 1)
        for piece in range(pieces):
            first, stop = piece * (steps + 1) // pieces, (piece + 1) * (steps + 1) // pieces
            latitude, longitude = _fit_leg(route, first, stop - 1, max(steps, 1))
            start = starts[row] + first
            written = _write_leg(legs, written, start, stop - first, latitude, longitude)
    return written


@kernel
def _leg_count(route: Route, samples: int) -> int:
    """At most one for each sample, which is then placed exactly."""
    highest_deg = max(abs(route.first[0]), abs(route.second[0]))
    highest_deg = min(highest_deg + route.length_m / 2 / _METRES_PER_DEG, 90.0)
    wanted = route.length_m / (_LEG_M * math.cos(math.radians(highest_deg)))
    return samples if wanted > samples / 3 else int(wanted) + 1


@kernel
def _fit_leg(route: Route, first: int, last: int, steps: int) -> tuple[Quadratic, Quadratic]:
    """Latitude and longitude from sample `first` to `last`, exact at both and half way."""
    start = _place(route, first / steps)
    if first == last:
        return (start[0], 0.0, 0.0), (start[1], 0.0, 0.0)
    middle, end = _place(route, (first + last) / 2 / steps), _place(route, last / steps)
    return (
        _quadratic(start[0], middle[0] - start[0], end[0] - start[0], last - first),
        _quadratic(start[1], _turn(middle[1] - start[1]), _turn(end[1] - start[1]), last - first),
    )


@kernel
def _turn(angle_deg: float) -> float:
    """The same angle, the short way round."""
    return angle_deg - 360 * math.floor(angle_deg / 360 + 0.5)


@kernel
def _quadratic(start: float, to_middle: float, to_end: float, steps: int) -> Quadratic:
    return start, (4 * to_middle - to_end) / steps, (2 * to_end - 4 * to_middle) / (steps * steps)


@kernel
def _whole_degrees(curve: Quadratic, steps: int) -> tuple[int, int]:
    """The range of whole degrees in which a curve may lie."""
    end = curve[0] + steps * (curve[1] + steps * curve[2])
    margin = abs(curve[2]) * steps * steps / 4 + EDGE_DEG
    return math.floor(min(curve[0], end) - margin), math.floor(max(curve[0], end) + margin) + 1


@kernel
def _write_leg(
    legs: Records, written: int, start: int, count: int, latitude: Quadratic, longitude: Quadratic
) -> int:
    """Once for each cell that it may cross, with that cell's longitudes."""
    south_from, south_to = _whole_degrees(latitude, count - 1)
    west_from, west_to = _whole_degrees(longitude, count - 1)
    for south in range(max(south_from, -90), min(south_to, 90)):
        for west in range(west_from, west_to):
            if written < len(legs):
                leg = legs[written]
                leg["cell"], leg["start"], leg["count"] = _cell_at(south, west), start, count
                leg["latitude"], leg["north"], leg["north_bend"] = latitude
                leg["longitude"] = longitude[0] - (west + 180) // 360 * 360
                leg["east"], leg["east_bend"] = longitude[1:]
            written += 1
    return written
