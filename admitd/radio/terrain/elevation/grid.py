"""The heights of one cell, as they are held in memory and read along a path."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from admitd.compile.jit import kernel
from admitd.radio.terrain.heights import TICKS_PER_M, Ticks
from admitd.radio.terrain.route import EDGE_DEG, MAX_STEPS
from admitd.radio.units import Records

# Metres above sea level, north row first, and NaN where there is no value.
Heights = NDArray[np.float32]

_GAP = np.float32(-(2**15))
_STRIP_ROWS = 8


class Lattice(NamedTuple):
    """Places at equal steps of latitude and longitude, from a north-west corner."""

    north_deg: float
    west_deg: float
    rows_per_deg: float
    columns_per_deg: float
    rows: int
    columns: int


class Grid(NamedTuple):
    """Heights on a lattice, in 16 bits each.

    They lie in strips of 8 rows, column after column, so that a path in any direction takes several
    steps within one line of the processor's cache. A strip's last row is the next one's first.
    """

    lattice: Lattice
    # In units of `unit_ticks`.
    samples: NDArray[np.int16]
    unit_ticks: float


class _Squares(NamedTuple):
    """For each sample of a leg, the square of the lattice that it lies in."""

    # The index of its north-west corner.
    corner: NDArray[np.uint32]
    # How far into the square the sample is, from 0 to 1. Outside the lattice, `east` is NaN.
    south: NDArray[np.float32]
    east: NDArray[np.float32]
    # Four for each: north-west, south-west, north-east and south-east.
    heights: NDArray[np.int16]


def grid_of(lattice: Lattice, heights_m: Heights) -> Grid:
    """Rounds to the smallest power of two that fits: 1/4 m or less below 8,192 m.

    Whole metres thus stay exact. `heights_m` is overwritten.
    """
    is_gap = np.isnan(heights_m)
    heights_m[is_gap] = 0
    highest_m = max(float(heights_m.max()), -float(heights_m.min()), 2.0)
    unit_m = 2.0 ** math.ceil(math.log2(highest_m / (2**15 - 1)))
    heights_m /= unit_m
    samples = np.rint(heights_m, out=heights_m).astype(np.int16)
    samples[is_gap] = _GAP
    tops = np.arange(0, lattice.rows - 1, _STRIP_ROWS - 1)
    strips = samples.take(tops[:, None] + np.arange(_STRIP_ROWS), axis=0, mode="clip")
    return Grid(lattice, strips.transpose(0, 2, 1).ravel(), unit_m * TICKS_PER_M)


@kernel
def read_legs(grid: Grid, legs: Records, ground: Ticks) -> None:
    """Sets those samples of `legs` that the grid has heights for, by bilinear interpolation.

    In three passes, as the first and last then compile to vector instructions, and the second
    has many reads of memory under way at once.
    """
    most = MAX_STEPS + 1
    squares = _Squares(
        np.empty(most, np.uint32),
        np.empty(most, np.float32),
        np.empty(most, np.float32),
        np.empty(4 * most, np.int16),
    )
    for leg in legs:
        _locate(grid.lattice, leg, squares)
        _fetch(grid, leg["count"], squares)
        _blend(squares, np.float32(grid.unit_ticks), ground[leg["start"] :][: leg["count"]])


@kernel
def _locate(lattice: Lattice, leg: np.void, squares: _Squares) -> None:
    rows_per_deg, columns_per_deg = lattice.rows_per_deg, lattice.columns_per_deg
    first_row = (lattice.north_deg - leg["latitude"]) * rows_per_deg
    first_column = (leg["longitude"] - lattice.west_deg) * columns_per_deg
    down, down_bend = -leg["north"] * rows_per_deg, -leg["north_bend"] * rows_per_deg
    right, right_bend = leg["east"] * columns_per_deg, leg["east_bend"] * columns_per_deg
    last_row, last_column = lattice.rows - 1.0, lattice.columns - 1.0
    row_reach = last_row / 2 + EDGE_DEG * rows_per_deg
    column_reach = last_column / 2 + EDGE_DEG * columns_per_deg
    strip_skip = lattice.columns * _STRIP_ROWS - (_STRIP_ROWS - 1.0)
    for sample in range(leg["count"]):
        step = np.float64(np.int32(sample))
        row = first_row + step * (down + step * down_bend)
        column = first_column + step * (right + step * right_bend)
        is_inside = abs(row - last_row / 2) <= row_reach
        is_inside &= abs(column - last_column / 2) <= column_reach
        top, left = _square_at(row, last_row), _square_at(column, last_column)
        strip = np.floor((top + 0.5) * (1 / (_STRIP_ROWS - 1)))
        squares.corner[sample] = np.int32(strip * strip_skip + left * _STRIP_ROWS + top)
        squares.south[sample] = row - top
        squares.east[sample] = column - left if is_inside else math.nan


@kernel
def _square_at(place: float, last: float) -> float:
    """The first of the two rows, or columns, that lie round `place` or nearest to it."""
    place = place if place > 0 else 0.0
    return float(np.floor(place if place < last - 1 else last - 1))


@kernel
def _fetch(grid: Grid, count: int, squares: _Squares) -> None:
    samples, heights = grid.samples, squares.heights
    for sample in range(count):
        west = np.int64(squares.corner[sample])
        east = west + _STRIP_ROWS
        four = samples[west], samples[west + 1], samples[east], samples[east + 1]
        at = 4 * sample
        heights[at], heights[at + 1], heights[at + 2], heights[at + 3] = four


@kernel
def _blend(squares: _Squares, unit_ticks: np.float32, ground: Ticks) -> None:
    heights = squares.heights
    for sample in range(len(ground)):
        at, east = 4 * sample, squares.east[sample]
        north_west, south_west = np.float32(heights[at]), np.float32(heights[at + 1])
        north_east, south_east = np.float32(heights[at + 2]), np.float32(heights[at + 3])
        north = north_west + (north_east - north_west) * east
        south = south_west + (south_east - south_west) * east
        ticks = np.rint((north + (south - north) * squares.south[sample]) * unit_ticks)
        is_known = (north_west != _GAP) & (north_east != _GAP) & (not np.isnan(east))
        is_known &= (south_west != _GAP) & (south_east != _GAP)
        ground[sample] = np.int32(ticks) if is_known else ground[sample]
