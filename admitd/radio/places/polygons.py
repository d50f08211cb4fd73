"""Plane polygons: whether they are simple, and discs that cover them.

It is plain arithmetic, so a restart gets the same discs to the bit. Corners are (n, 2), in metres.
"""

import math
from typing import NamedTuple

import numpy as np

from admitd.compile.jit import inline_kernel, kernel
from admitd.radio.units import Floats

_QUARTERS = np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]]) / 4
# About so many cells lie along each `edge_m` of an outline: on it, and as they grow inward.
_CELLS_AN_EDGE = 3.0


class Discs(NamedTuple):
    """Discs with their centres in a polygon. Within each, the polygon ends `edges_m` outward."""

    centres_m: Floats
    radii_m: Floats
    outward: Floats
    edges_m: Floats


def area_m2(corners: Floats) -> float:
    x_m, y_m = (corners - corners[0]).T
    return abs(math.fsum(x_m * np.roll(y_m, -1) - y_m * np.roll(x_m, -1))) / 2


def perimeter_m(corners: Floats) -> float:
    return math.fsum(np.sqrt(((corners - np.roll(corners, 1, axis=0)) ** 2).sum(axis=1)))


def disc_count(area_m2: float, perimeter_m: float, edge_m: float, growth: int) -> float:
    """About how many discs `cover` makes."""
    return 1 + _CELLS_AN_EDGE * perimeter_m / edge_m + area_m2 / (growth * edge_m) ** 2


def edge_for_count(area_m2: float, perimeter_m: float, count: int, growth: int) -> float:
    """The `edge_m` at which `cover` makes about `count` discs."""
    half = _CELLS_AN_EDGE * perimeter_m / count / 2
    return half + math.sqrt(half**2 + area_m2 / growth**2 / count)


def cover(corners: Floats, edge_m: float, growth: int) -> Discs:
    """The discs round square cells of `edge_m` along the outline, and up to `growth` times that.

    Interference from outside is greatest on the outline, so that is where cells are small. A cell
    is split until its disc lies inside the polygon. `growth` is a power of two.
    """
    low, high = corners.min(axis=0), corners.max(axis=0)
    side_m = edge_m
    while side_m < (high - low).max():
        side_m *= 2
    cells, inner, parts = (low + high)[None] / 2, np.empty((0, 2)), []
    while side_m > edge_m:
        depths_m, radius_m = _depths(cells, corners)[0], side_m * math.sqrt(0.5)
        inner = np.concatenate([inner, cells[depths_m >= radius_m]])
        if side_m <= growth * edge_m:
            radii_m = np.full(len(inner), radius_m)
            parts.append(Discs(inner, radii_m, np.zeros_like(inner), radii_m))
            inner = inner[:0]
        cells, inner = _split(cells[np.abs(depths_m) < radius_m], side_m), _split(inner, side_m)
        side_m /= 2
    parts.append(_along_outline(cells, side_m, corners))
    return Discs(*map(np.concatenate, zip(*parts[::-1], strict=True)))


def _split(cells: Floats, side_m: float) -> Floats:
    return np.reshape(cells[:, None] + side_m * _QUARTERS, (-1, 2))


def _along_outline(cells: Floats, side_m: float, corners: Floats) -> Discs:
    """A cell whose centre is outside gets a wider disc, round the nearest point of the outline."""
    depths_m, nearest = _depths(cells, corners)
    touch = depths_m >= -side_m * math.sqrt(0.5)
    cells, depths_m, nearest = cells[touch], depths_m[touch, None], nearest[touch]
    centres = np.where(depths_m < 0, nearest, cells)
    radii_m = np.sqrt(((np.abs(centres - cells) + side_m / 2) ** 2).sum(axis=1))
    outward = np.tile([1.0, 0.0], (len(cells), 1))
    np.divide(nearest - cells, depths_m, out=outward, where=depths_m != 0)
    tips_inside = _depths(centres + radii_m[:, None] * outward, corners)[0] >= 0
    edges_m = np.where(tips_inside, radii_m, _farthest_outward(centres, radii_m, outward, corners))
    return Discs(centres, radii_m, outward, edges_m)


@kernel
def _depths(points: Floats, corners: Floats) -> tuple[Floats, Floats]:
    """Each point's distance from the outline, negative outside, and the nearest point of it."""
    depths_m, nearest = np.empty(len(points)), np.empty((len(points), 2))
    for row in range(len(points)):
        x, y, least_m2, inside = points[row, 0], points[row, 1], math.inf, False
        for end in range(len(corners)):
            x0, y0, dx, dy = _edge_from(corners, end, x, y)
            if (y0 > 0) != (corners[end, 1] > y) and x0 - y0 * dx / dy > 0:
                inside = not inside
            along = min(max(-(x0 * dx + y0 * dy) / (dx * dx + dy * dy), 0.0), 1.0)
            x0, y0 = x0 + along * dx, y0 + along * dy
            if x0 * x0 + y0 * y0 < least_m2:
                least_m2, nearest[row, 0], nearest[row, 1] = x0 * x0 + y0 * y0, x + x0, y + y0
        least_m = math.sqrt((nearest[row, 0] - x) ** 2 + (nearest[row, 1] - y) ** 2)
        depths_m[row] = least_m if inside else -least_m
    return depths_m, nearest


@kernel
def _farthest_outward(centres: Floats, radii_m: Floats, outward: Floats, corners: Floats) -> Floats:
    """How far along `outward` the outline gets within each disc."""
    farthest_m = np.zeros(len(centres))
    for row in range(len(centres)):
        for end in range(len(corners)):
            x0, y0, dx, dy = _edge_from(corners, end, centres[row, 0], centres[row, 1])
            length_m2 = dx * dx + dy * dy
            spare_m2 = radii_m[row] ** 2 - (x0 * dy - y0 * dx) ** 2 / length_m2
            if spare_m2 >= 0:
                middle, half = -(x0 * dx + y0 * dy) / length_m2, math.sqrt(spare_m2 / length_m2)
                first, last = max(middle - half, 0.0), min(middle + half, 1.0)
                if first <= last:
                    start_m = x0 * outward[row, 0] + y0 * outward[row, 1]
                    rise_m = dx * outward[row, 0] + dy * outward[row, 1]
                    reach_m = start_m + max(first * rise_m, last * rise_m)
                    farthest_m[row] = max(farthest_m[row], min(reach_m, radii_m[row]))
    return farthest_m


@inline_kernel
def _edge_from(corners: Floats, end: int, x: float, y: float) -> tuple[float, float, float, float]:
    """The edge that leads to the corner `end`: its start as seen from a point, and its run."""
    x0, y0 = corners[end - 1, 0], corners[end - 1, 1]
    return x0 - x, y0 - y, corners[end, 0] - x0, corners[end, 1] - y0


@kernel
def first_crossing(corners: Floats) -> tuple[int, int]:
    """The corners at which two edges start that meet, though no neighbours; or (-1, -1)."""
    count = len(corners)
    for one in range(count):
        ax, ay, bx, by = _edge(corners, one)
        for other in range(one + 2, count - (one == 0)):
            cx, cy, dx, dy = _edge(corners, other)
            if (
                min(ax, bx) <= max(cx, dx)
                and min(cx, dx) <= max(ax, bx)
                and min(ay, by) <= max(cy, dy)
                and min(cy, dy) <= max(ay, by)
                and _side(ax, ay, bx, by, cx, cy) * _side(ax, ay, bx, by, dx, dy) <= 0
                and _side(cx, cy, dx, dy, ax, ay) * _side(cx, cy, dx, dy, bx, by) <= 0
            ):
                return one, other
    return -1, -1


@inline_kernel
def _edge(corners: Floats, start: int) -> tuple[float, float, float, float]:
    end = start + 1 if start + 1 < len(corners) else 0
    return corners[start, 0], corners[start, 1], corners[end, 0], corners[end, 1]


@inline_kernel
def _side(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> float:
    """Positive if the point is to the left of the line from a to b."""
    return (bx - ax) * (y - ay) - (by - ay) * (x - ax)
