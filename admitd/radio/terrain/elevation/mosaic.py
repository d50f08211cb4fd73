"""Builds one cell's grid from the files that overlap it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from admitd.errors import FailedPreconditionError
from admitd.radio.terrain.elevation import geotiff, hgt, voids
from admitd.radio.terrain.elevation.grid import Grid, Heights, Lattice, grid_of
from admitd.radio.terrain.elevation.source import BadFileError, Footprint, Source

# Finer data is thinned to this many steps across its part of a cell: 30 m over a whole one.
_MOST_STEPS = 3600
# Tiles often overlap their neighbours by a few samples, which should not set the lattice there.
_OVERLAP_STEPS = 8
# In steps: what rounding may do to a place that lies on a lattice.
_SLACK = 1e-4


class Part(NamedTuple):
    """The share of a file that lies in one cell."""

    source: Source
    footprint: Footprint


def build_grid(parts: Sequence[Part]) -> Grid:
    """On the lattice of the finest file. Each of the others fills in what those before it lack."""
    parts = sorted(parts, key=_precedence)
    lattice = _lattice([part.footprint for part in parts])
    heights_m = np.full((lattice.rows, lattice.columns), np.nan, np.float32)
    is_covered = np.zeros(heights_m.shape, bool)
    for part in parts:
        window, inner = _window(lattice, part.footprint)
        is_covered[window] = True
        if (is_missing := np.isnan(heights_m[window])).any():
            np.copyto(heights_m[window], _read(part, inner), where=is_missing)
    if (is_missing := np.isnan(heights_m)).any():
        # An .hgt tile gives the sea as 0 m, so all that it lacks is a void.
        has_tile = any(hgt.is_hgt(part.source.path) for part in parts)
        voids.fill(heights_m, is_missing if has_tile else voids.voids_among(is_missing, is_covered))
    return grid_of(lattice, heights_m)


def _precedence(part: Part) -> tuple[bool, float, str]:
    area = part.footprint
    rows = (area.north_deg - area.south_deg) * area.rows_per_deg
    columns = (area.east_deg - area.west_deg) * area.columns_per_deg
    is_overlap = min(rows, columns) <= _OVERLAP_STEPS
    return is_overlap, -area.rows_per_deg * area.columns_per_deg, part.source.digest


def _lattice(areas: Sequence[Footprint]) -> Lattice:
    """That of the first, extended over them all."""
    lead = areas[0]
    south, north = min(area.south_deg for area in areas), max(area.north_deg for area in areas)
    west, east = min(area.west_deg for area in areas), max(area.east_deg for area in areas)
    top, rows_per_deg, rows = _axis(-north, -south, -lead.sample_latitude_deg, lead.rows_per_deg)
    left, columns_per_deg, columns = _axis(
        west, east, lead.sample_longitude_deg, lead.columns_per_deg
    )
    return Lattice(-top, left, rows_per_deg, columns_per_deg, rows, columns)


def _axis(low: float, high: float, sample: float, per_deg: float) -> tuple[float, float, int]:
    """The start, the steps in a degree and the count of places that span `low` to `high`."""
    per_deg /= max(math.ceil((high - low) * per_deg / _MOST_STEPS - _SLACK), 1)
    first = math.floor((low - sample) * per_deg + _SLACK)
    last = math.ceil((high - sample) * per_deg - _SLACK)
    return sample + first / per_deg, per_deg, max(last - first + 1, 2)


def _window(lattice: Lattice, area: Footprint) -> tuple[tuple[slice, slice], Lattice]:
    """The rows and columns that span `area`, and the lattice of those alone."""
    north, west, rows_per_deg, columns_per_deg = lattice[:4]
    rows = _span(north - area.north_deg, north - area.south_deg, rows_per_deg, lattice.rows)
    columns = _span(area.west_deg - west, area.east_deg - west, columns_per_deg, lattice.columns)
    return (rows, columns), lattice._replace(
        north_deg=north - rows.start / rows_per_deg,
        west_deg=west + columns.start / columns_per_deg,
        rows=rows.stop - rows.start,
        columns=columns.stop - columns.start,
    )


def _span(low_deg: float, high_deg: float, per_deg: float, count: int) -> slice:
    first, last = math.floor(low_deg * per_deg + _SLACK), math.ceil(high_deg * per_deg - _SLACK)
    return slice(max(first, 0), min(last + 1, count))


def _read(part: Part, lattice: Lattice) -> Heights:
    try:
        if hgt.is_hgt(part.source.path):
            return _resampled(hgt.read(part.source), part.footprint, lattice)
        return geotiff.read(part.source, lattice)
    except (BadFileError, OSError) as error:
        reason = error if isinstance(error, BadFileError) else f"cannot be read: {error.strerror}"
        raise FailedPreconditionError(
            f"the elevation file {part.source.path.name} {reason}; put back the file that the "
            "daemon started with"
        ) from error


def _resampled(tile_m: Heights, area: Footprint, lattice: Lattice) -> Heights:
    """A whole .hgt tile, on another file's lattice if need be."""
    if lattice[:4] == (area.north_deg, area.west_deg, area.rows_per_deg, area.columns_per_deg):
        return tile_m
    from scipy import ndimage

    scale = area.rows_per_deg / lattice.rows_per_deg, area.columns_per_deg / lattice.columns_per_deg
    offset = (
        (area.north_deg - lattice.north_deg) * area.rows_per_deg,
        (lattice.west_deg - area.west_deg) * area.columns_per_deg,
    )
    heights_m: Heights = ndimage.affine_transform(
        tile_m, np.diag(scale), offset, (lattice.rows, lattice.columns), order=1, mode="nearest"
    )
    return heights_m
