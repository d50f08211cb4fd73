"""The heights of one cell, as they are held in memory and read along a path."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from admitd.jit import kernel
from admitd.radio.terrain.heights import TICKS_PER_M, Ticks
from admitd.radio.terrain.route import EDGE_DEG
from admitd.radio.units import Records

# Metres above sea level, north row first, and NaN where there is no value.
Heights = NDArray[np.float32]

_GAP = -(2**15)


class Lattice(NamedTuple):
    """Places at equal steps of latitude and longitude, from a north-west corner."""

    north_deg: float
    west_deg: float
    rows_per_deg: float
    columns_per_deg: float
    rows: int
    columns: int


class Grid(NamedTuple):
    """Heights on a lattice, in 16 bits each."""

    lattice: Lattice
    # Row after row, in units of `unit_ticks`.
    samples: NDArray[np.int16]
    unit_ticks: float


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
    return Grid(lattice, samples.ravel(), unit_m * TICKS_PER_M)


@kernel
def read_legs(grid: Grid, legs: Records, ground: Ticks) -> None:
    """Sets those samples of `legs` that the grid has heights for, by bilinear interpolation."""
    lattice, samples = grid.lattice, grid.samples
    row_slack, column_slack = EDGE_DEG * lattice.rows_per_deg, EDGE_DEG * lattice.columns_per_deg
    for leg in legs:
        for step in range(leg["count"]):
            latitude = leg["latitude"] + step * (leg["north"] + step * leg["north_bend"])
            longitude = leg["longitude"] + step * (leg["east"] + step * leg["east_bend"])
            row = (lattice.north_deg - latitude) * lattice.rows_per_deg
            column = (longitude - lattice.west_deg) * lattice.columns_per_deg
            if not (
                -row_slack <= row <= lattice.rows - 1 + row_slack
                and -column_slack <= column <= lattice.columns - 1 + column_slack
            ):
                continue
            top, left = min(int(row), lattice.rows - 2), min(int(column), lattice.columns - 2)
            corner = top * lattice.columns + left
            nw, ne = samples[np.uint32(corner)], samples[np.uint32(corner + 1)]
            corner += lattice.columns
            sw, se = samples[np.uint32(corner)], samples[np.uint32(corner + 1)]
            if min(nw, ne, sw, se) != _GAP:
                north, south = nw + (ne - nw) * (column - left), sw + (se - sw) * (column - left)
                height = north + (south - north) * (row - top)
                ground[np.uint64(leg["start"] + step)] = np.rint(height * grid.unit_ticks)
