"""A data set: the ground's height anywhere, from files that are read as they are needed."""

import hashlib
import random
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from admitd.radio.terrain.elevation.catalog import find_sources, unscreened_sources
from admitd.radio.terrain.elevation.grid import Grid, read_legs
from admitd.radio.terrain.elevation.mosaic import Part, build_grid
from admitd.radio.terrain.heights import TICK_M, Ticks
from admitd.radio.terrain.route import legs_of, lengths_m, sample_places, steps_along
from admitd.radio.terrain.rules import LONGEST_M
from admitd.radio.units import Floats, Indices

DEFAULT_MAX_BYTES = 2**30
# Raise this when the same files come to give other heights, so that stored sums are void.
_READING_RULES = 1
_NO_HEIGHT = np.iinfo(np.int32).min
# Their profiles take up to 6 MB.
_ROUTES_AT_ONCE = 1024


class ElevationData:
    """The elevation files at `path`, which is one file or a folder. Threads may share it.

    It keeps up to `max_bytes` of heights, and always the last cell read. Opening it raises
    SetupError for bad or missing data. A later read raises FailedPreconditionError if it needs a
    file that has since changed or gone.
    """

    def __init__(
        self, path: Path, max_bytes: int = DEFAULT_MAX_BYTES, *, screened: bool = True
    ) -> None:
        sources = find_sources(path) if screened else unscreened_sources(path)
        contents = " ".join([str(_READING_RULES), *(source.digest for source in sources)])
        self.digest = hashlib.sha256(contents.encode()).hexdigest()
        parts = defaultdict(list)
        for source in sources:
            for cell, footprint in source.footprint.by_cell():
                parts[cell].append(Part(source, footprint))
        self._parts = dict(parts)
        self._max_bytes = max_bytes
        self._grids: dict[int, Grid] = {}
        self._grids_lock = threading.Lock()
        # One for each cell, so that no thread waits for a cell that it does not need.
        self._building = {cell: threading.Lock() for cell in parts}
        self._random = random.Random(0)

    @property
    def used_bytes(self) -> int:
        """The memory that heights take now."""
        return sum(grid.samples.nbytes for grid in list(self._grids.values()))

    def ground_m(self, latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> Floats:
        """The ground's height above sea level. It is NaN in a gap, and where a coordinate is."""
        places = np.stack(np.broadcast_arrays(latitude_deg, longitude_deg), -1, dtype=np.float64)
        on_earth = (np.abs(places[..., 0]) <= 90) & (np.abs(places[..., 1]) <= 720)
        points = places[on_earth]
        ground = np.full(len(points), _NO_HEIGHT, np.int32)
        self.read_profiles(points, points, np.arange(len(points) + 1), ground)
        heights_m = np.full(on_earth.shape, np.nan)
        heights_m[on_earth] = np.where(ground == _NO_HEIGHT, np.nan, ground * TICK_M)
        return heights_m

    def profile(
        self, a: Sequence[float], b: Sequence[float], step_m: float
    ) -> tuple[Floats, Floats]:
        """Distances from `a`, and the heights that a path to `b` finds there, with 0 m in gaps.

        Each place starts with its latitude and longitude.
        """
        first, second = np.array([a[:2]], np.float64), np.array([b[:2]], np.float64)
        length_m = lengths_m(first, second)
        ground = np.zeros(steps_along(length_m, step_m)[0] + 1, np.int32)
        self.read_profiles(first, second, np.array([0, len(ground)]), ground)
        return np.linspace(0, length_m[0], len(ground)), ground * TICK_M

    def gaps_between(
        self, firsts: Floats, seconds: Floats, step_m: float
    ) -> Iterator[tuple[int, Floats]]:
        """The row of each route that crosses a gap, and the places of its samples there."""
        length_m = lengths_m(firsts, seconds)
        # The ground of a longer route is never read.
        modelled = np.flatnonzero(length_m <= LONGEST_M)
        for start in range(0, len(modelled), _ROUTES_AT_ONCE):
            rows = modelled[start : start + _ROUTES_AT_ONCE]
            starts = np.concatenate([[0], np.cumsum(steps_along(length_m[rows], step_m) + 1)])
            ground = np.full(starts[-1], _NO_HEIGHT, np.int32)
            self.read_profiles(firsts[rows], seconds[rows], starts, ground)
            lowest = np.minimum.reduceat(ground, starts[:-1])
            for index in np.flatnonzero(lowest == _NO_HEIGHT).tolist():
                row, profile = int(rows[index]), ground[starts[index] : starts[index + 1]]
                yield (
                    row,
                    sample_places(firsts[row], seconds[row], len(profile))[profile == _NO_HEIGHT],
                )

    def read_profiles(
        self, firsts: Floats, seconds: Floats, starts: Indices, ground: Ticks
    ) -> None:
        """Sets `ground[starts[row] : starts[row + 1]]` to each route's profile, except in gaps.

        It goes cell by cell, so one cell in memory is enough. The fixed order settles which of two
        cells gives the heights on their common edge.
        """
        legs = legs_of(firsts, seconds, starts)
        edges = np.flatnonzero(np.diff(legs["cell"], prepend=-1, append=-1)).tolist()
        for first, stop in pairwise(edges):
            if (cell := int(legs["cell"][first])) in self._parts:
                read_legs(self._grid(cell), legs[first:stop], ground)

    def _grid(self, cell: int) -> Grid:
        if grid := self._grids.get(cell):
            return grid
        with self._building[cell]:
            return self._grids.get(cell) or self._keep(cell, build_grid(self._parts[cell]))

    def _keep(self, cell: int, grid: Grid) -> Grid:
        with self._grids_lock:
            excess_bytes = self.used_bytes + grid.samples.nbytes - self._max_bytes
            while excess_bytes > 0 and self._grids:
                # Cells are read in rounds, in which the least recently used is the next needed.
                dropped = self._random.choice(list(self._grids))
                excess_bytes -= self._grids.pop(dropped).samples.nbytes
            self._grids[cell] = grid
        return grid
