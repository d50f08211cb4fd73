"""How near to and how far from each other two patches can be, and in which directions."""

import math
from typing import NamedTuple

import numpy as np

from admitd.compile.jit import bare_kernel, kernel
from admitd.radio.antennas.extremes import Directions
from admitd.radio.antennas.shapes import FLAT_BEAM, MIN_SEPARATION_M2
from admitd.radio.ends import horizontal_offset_m, upward

_Vector = tuple[float, float, float]


class Span(NamedTuple):
    """The ranges of horizontal distance and of height at which one patch sees another."""

    nearest_m: float
    farthest_m: float
    lowest_m: float
    highest_m: float


@kernel
def is_directional(end: np.void) -> bool:
    return bool(end["shape"] != FLAT_BEAM or end["rolloff_db_per_rad2"] > 0)


@kernel
def span_of(end: np.void, patch: np.void, other: np.void, other_patch: np.void) -> Span:
    """In the horizontal plane of `end`, which must have a patch or a directional antenna."""
    here, there, up = end["position_m"], other["position_m"], upward(end)
    offset = there["x"] - here["x"], there["y"] - here["y"], there["z"] - here["z"]
    above_m = _dot(offset, up)
    level = offset[0] - above_m * up[0], offset[1] - above_m * up[1], offset[2] - above_m * up[2]
    across_m = math.sqrt(_dot(level, level))
    if patch["radius_m"] == 0 and other_patch["radius_m"] == 0:
        return Span(across_m, across_m, above_m, above_m)
    toward = _scaled(level, 1 / across_m) if across_m > 0 else (0.0, 0.0, 0.0)
    nearest_m = across_m - _closing_m(end, patch, other, other_patch, toward)
    # Close beside an outline, the line of its edge tells more than the disc does.
    outward = patch["outward"]["x"], patch["outward"]["y"], patch["outward"]["z"]
    if patch["edge_m"] < patch["radius_m"]:
        beyond_m = _dot(offset, outward) - _closing_m(end, patch, other, other_patch, outward)
        nearest_m = max(nearest_m, beyond_m)
    return Span(
        max(nearest_m, 0.0),
        across_m + patch["radius_m"] + other_patch["radius_m"],
        above_m - _closing_m(end, patch, other, other_patch, up),
        above_m + _closing_m(end, patch, other, other_patch, _scaled(up, -1.0)),
    )


@kernel
def directions_of(
    end: np.void, patch: np.void, other: np.void, other_patch: np.void, span: Span
) -> Directions:
    """In which `end` may see `other`, counted from its boresight before any pointing."""
    ahead_m, aside_m = horizontal_offset_m(end, other)
    across_m, bend = math.sqrt(ahead_m**2 + aside_m**2), patch["bend_rad"]
    height_m = max(-span.lowest_m, span.highest_m)
    width_m = patch["radius_m"] + other_patch["radius_m"] + bend * (span.farthest_m + height_m)
    middle, half = math.atan2(aside_m, ahead_m), math.pi
    if span.nearest_m**2 >= MIN_SEPARATION_M2 and width_m < across_m:
        half = math.asin(width_m / across_m)
    lowest = math.atan2(span.lowest_m, span.nearest_m if span.lowest_m < 0 else span.farthest_m)
    highest = math.atan2(span.highest_m, span.nearest_m if span.highest_m > 0 else span.farthest_m)
    return Directions(
        middle,
        half + patch["sweep_rad"] + patch["stray_rad"],
        max(lowest - bend, -math.pi / 2),
        min(highest + bend, math.pi / 2),
        patch["nod_rad"],
    )


@bare_kernel
def off_boresight_rad(bearing_rad: float, pointing_rad: float) -> float:
    """From -pi to pi, for a bearing in that range and a pointing from 0 to 2 pi."""
    angle = bearing_rad - pointing_rad
    return angle + math.tau if angle < -math.pi else angle


@kernel
def _closing_m(
    end: np.void, patch: np.void, other: np.void, other_patch: np.void, way: _Vector
) -> float:
    """How much closer the two can come along the unit vector `way` than their centres are."""
    return _reach_m(end, patch, way) + _reach_m(other, other_patch, _scaled(way, -1.0))


@kernel
def _reach_m(end: np.void, patch: np.void, way: _Vector) -> float:
    """How far a patch extends from its centre along the unit vector `way`."""
    radius_m, edge_m, outward = patch["radius_m"], patch["edge_m"], patch["outward"]
    if radius_m == 0:
        return 0.0
    level = math.sqrt(max(1 - _dot(way, upward(end)) ** 2, 0.0))
    out = _dot(way, (outward["x"], outward["y"], outward["z"]))
    reach_m = radius_m * level
    if radius_m * out > edge_m * level:
        reach_m = edge_m * out + math.sqrt(max((radius_m**2 - edge_m**2) * (level**2 - out**2), 0))
    return float(reach_m + radius_m * patch["bend_rad"])


@kernel
def _dot(one: _Vector, other: _Vector) -> float:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


@kernel
def _scaled(vector: _Vector, factor: float) -> _Vector:
    return vector[0] * factor, vector[1] * factor, vector[2] * factor
