"""Fills the holes that radar shadows and clouds leave in elevation data."""

import numpy as np

from admitd.radio.terrain.elevation.grid import Heights
from admitd.radio.units import Indices, Mask

# Missing ground that is open to the data's edge is a void only up to this many samples.
_LARGEST_OPEN_VOID = 2000


def voids_among(is_missing: Mask, is_covered: Mask) -> Mask:
    """Tells holes from gaps, such as the sea or the blank margin of a projected file.

    `is_covered` is where a file reaches. The rim of each gap counts as a void too, so that there
    are heights right up to the edge of a file's outer pixels.
    """
    from scipy import ndimage

    is_void = np.zeros_like(is_missing)
    is_void[1:] |= ~is_missing[:-1]
    is_void[:-1] |= ~is_missing[1:]
    is_void |= ~is_missing
    is_void[:, 1:] |= is_void[:, :-1].copy()
    is_void[:, :-1] |= is_void[:, 1:].copy()
    if (is_missing & ~is_void).any():
        regions, count = ndimage.label(is_missing)
        is_open = np.zeros(count + 1, bool)
        for outside in regions[[0, -1]], regions[:, [0, -1]], regions[~is_covered]:
            is_open[outside] = True
        sizes = np.bincount(regions[is_missing & is_covered], minlength=count + 1)
        is_void |= (~is_open | (sizes <= _LARGEST_OPEN_VOID))[regions] & is_covered
    return is_void & is_missing


def fill(heights_m: Heights, is_void: Mask) -> None:
    """From the rim inwards, gives each void the mean of its neighbours that have heights."""
    flat_m, waiting = heights_m.reshape(-1), is_void.flatten()
    rim = np.flatnonzero(waiting)
    while len(rim):
        total_m, count = np.zeros(len(rim)), np.zeros(len(rim))
        for neighbours in _neighbours(rim, *heights_m.shape):
            around_m = flat_m[neighbours]
            total_m += np.nan_to_num(around_m)
            count += ~np.isnan(around_m)
        reached = count > 0
        rim = rim[reached]
        flat_m[rim], waiting[rim] = total_m[reached] / count[reached], False
        beyond = np.concatenate(_neighbours(rim, *heights_m.shape))
        rim = np.unique(beyond[waiting[beyond]])


def _neighbours(places: Indices, rows: int, columns: int) -> list[Indices]:
    """To the north, south, west and east. At an edge, the place itself stands in."""
    column = places % columns
    return [
        places - columns * (places >= columns),
        places + columns * (places < (rows - 1) * columns),
        places - (column > 0),
        places + (column < columns - 1),
    ]
