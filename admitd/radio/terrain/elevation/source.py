"""What is known of one elevation file without reading its heights."""

from collections.abc import Iterator
from math import ceil, floor
from pathlib import Path
from stat import S_ISREG
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from admitd.radio.terrain.route import cell_at

# No dry land lies outside these. Other values are marks for missing data, or the sea's floor.
LOWEST_M, HIGHEST_M = -500, 9000
# What files use for a missing height, often without saying so.
_MARKS = -32768, -32767, -9999, -999
# Radar data has a few wild samples, which count as voids.
_MOST_WILD_SHARE = 0.01


class BadFileError(Exception):
    """An elevation file cannot be used. The message follows the file's name."""


class Footprint(NamedTuple):
    """Where a file has heights, and how closely spaced. `east_deg` may be over 180."""

    south_deg: float
    north_deg: float
    west_deg: float
    east_deg: float
    rows_per_deg: float
    columns_per_deg: float
    # One of its samples, so that a lattice can be laid on them.
    sample_latitude_deg: float
    sample_longitude_deg: float

    def by_cell(self) -> Iterator[tuple[int, "Footprint"]]:
        """Its part in each cell that it overlaps, with longitudes from -180 to 180."""
        slack = 1e-7
        rows = range(max(floor(self.south_deg + slack), -90), min(ceil(self.north_deg - slack), 90))
        for west in range(floor(self.west_deg + slack), ceil(self.east_deg - slack)):
            turns_deg = (west + 180) // 360 * 360
            for south in rows:
                part = self._replace(
                    south_deg=max(self.south_deg, south),
                    north_deg=min(self.north_deg, south + 1),
                    west_deg=max(self.west_deg, west) - turns_deg,
                    east_deg=min(self.east_deg, west + 1) - turns_deg,
                    sample_longitude_deg=self.sample_longitude_deg - turns_deg,
                )
                yield cell_at(south, west), part


class Source(NamedTuple):
    """One file of a data set, as it was when the data set was opened."""

    path: Path
    stamp: tuple[int, ...]
    digest: str
    footprint: Footprint


def stamp_of(path: Path) -> tuple[int, ...]:
    """What changes when a file does. Its status time also shows a copy that kept its date."""
    status = path.stat()
    if not S_ISREG(status.st_mode):
        raise BadFileError("is not a regular file")
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def check_heights(heights_m: NDArray[np.number]) -> None:
    """Raises BadFileError if many samples are no land's. As voids they would be made-up ground."""
    wild_m = heights_m[(heights_m < LOWEST_M) | (heights_m > HIGHEST_M)].astype(np.float64)
    wild_m = wild_m[~np.isin(wild_m, _MARKS) & (np.abs(wild_m) < 1e30)]
    if len(wild_m) > _MOST_WILD_SHARE * heights_m.size:
        raise BadFileError(
            f"has heights from {wild_m.min():,.0f} to {wild_m.max():,.0f} m, which no land has; "
            "its unit or byte order may be wrong, or it may give the sea's floor for the sea"
        )
