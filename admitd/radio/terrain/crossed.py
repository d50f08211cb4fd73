"""Which cells of one degree the paths between some radios can cross."""

from collections import defaultdict
from collections.abc import Callable
from itertools import product

import numpy as np

from admitd.radio.terrain.route import MAX_STEPS, cell_corner, legs_of, lengths_m
from admitd.radio.terrain.rules import LONGEST_M
from admitd.radio.units import Floats, Mask, Records

# A corner that stands for a radio may be a cell's diagonal away from it, at each end.
_REACH_M = LONGEST_M + 2 * 160e3
# The most by which a path along a parallel bows towards the pole, over one degree.
_BOW_DEG = 0.0011
_INSET_DEG = 1e-4
_MARGIN_DEG = 1e-5
_PIECES_OF_A_LEG = 64


def cells_between(places: Floats, progress: Callable[[int, int], None]) -> list[tuple[int, int]]:
    """The south-west corners of the cells, for rows of a latitude and a longitude."""
    outline, crossed = _outline(places), np.zeros(180 * 360, bool)
    for done, place in enumerate(outline):
        progress(done, len(outline))
        others = outline[: done + 1]
        others = others[lengths_m(np.tile(place, (len(others), 1)), others) <= _REACH_M]
        starts = np.arange(len(others) + 1) * (MAX_STEPS + 1)
        legs = legs_of(np.tile(place, (len(others), 1)), others, starts)
        legs = legs[~crossed[legs["cell"]]]
        crossed[legs["cell"][_enter_their_cells(legs)]] = True
    return [cell_corner(cell) for cell in np.flatnonzero(crossed).tolist()]


def _outline(places: Floats) -> Floats:
    """At most four places for each cell, whose paths lie round those of all its radios."""
    by_cell = defaultdict(set)
    for latitude, longitude in places.tolist():
        by_cell[latitude // 1, longitude // 1].add((latitude, longitude))
    outline: list[tuple[float, ...]] = []
    for (south, _), inside in by_cell.items():
        if len(inside) <= 4:
            outline += inside
            continue
        latitudes, longitudes = zip(*inside, strict=True)
        low, high, west, east = min(latitudes), max(latitudes), min(longitudes), max(longitudes)
        bow_deg = _BOW_DEG * (east - west) ** 2
        if south >= 0:
            low = min(low, max(low - bow_deg, south + _INSET_DEG))
        else:
            high = max(high, min(high + bow_deg, south + 1 - _INSET_DEG))
        outline += product((low, high), (west, east))
    return np.array(outline).reshape(-1, 2)


def _enter_their_cells(legs: Records) -> Mask:
    """A leg is listed for each cell of the box round it, and may only pass one's corner."""
    # Legs end a step apart, so each is followed one step further, unless it ends its path.
    is_last = (legs["start"] + legs["count"]) % (MAX_STEPS + 1) == 0
    steps = np.linspace(0, legs["count"] - is_last, _PIECES_OF_A_LEG + 1)
    latitude = legs["latitude"] + steps * (legs["north"] + steps * legs["north_bend"])
    longitude = legs["longitude"] + steps * (legs["east"] + steps * legs["east_bend"])
    south, west = cell_corner(legs["cell"])  # type: ignore[arg-type]
    return np.asarray((_overlap(latitude - south) & _overlap(longitude - west)).any(axis=0))


def _overlap(into_deg: Floats) -> Mask:
    """Whether the piece from each row to the next has a part between 0 and 1."""
    low, high = np.minimum(into_deg[:-1], into_deg[1:]), np.maximum(into_deg[:-1], into_deg[1:])
    return (high >= -_MARGIN_DEG) & (low <= 1 + _MARGIN_DEG)
