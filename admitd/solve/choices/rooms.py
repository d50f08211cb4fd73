"""How much interference a link can bear at a given power, and the power that it needs."""

from typing import NamedTuple

import numpy as np

from admitd.compile.jit import bare_kernel, kernel
from admitd.solve.arrays import Floats
from admitd.solve.choices.layout import GUARD, Layout
from admitd.solve.choices.problem import PowerRanges

# No link on air has a lower scale, since a scale of 0 means off air.
_LEAST_SCALE = 1e-100
# A room may be a tiny difference of large numbers, so this share of a signal is held back too.
_SIGNAL_GUARD = 1e-9


class Rooms(NamedTuple):
    """`PowerRanges` for kernels: `signals` and `floors` are always (n, limits)."""

    least: Floats
    signals: Floats
    floors: Floats


def fixed_rooms(n: int) -> Rooms:
    """The rooms of `n` links that cannot be turned down."""
    return Rooms(np.ones(n), np.zeros((n, 0)), np.zeros((n, 0)))


def ranged_rooms(ranges: PowerRanges) -> Rooms:
    """The rooms of links that have `ranges`."""
    n, ranged = len(ranges.least), ranges.least[:, None] < 1
    return Rooms(
        np.maximum(ranges.least, _LEAST_SCALE),
        np.where(ranged, ranges.signals.reshape(n, -1), np.inf),
        np.where(ranged, ranges.floors.reshape(n, -1), 0.0),
    )


@bare_kernel
def room_at(rooms: Rooms, link: int, scale: float) -> float:
    """The most load that the link's receiver can bear at this scale, before GUARD is taken off."""
    room = 1.0
    for limit in range(rooms.signals.shape[1] if scale < 1 else 0):
        signal = scale * rooms.signals[link, limit] * (1 - _SIGNAL_GUARD)
        room = min(room, signal - rooms.floors[link, limit])
    return room


@bare_kernel
def scale_for(rooms: Rooms, link: int, heard: float) -> float:
    """The least scale at which the link bears the load `heard`, with a safety margin; at most 1."""
    scale = rooms.least[link]
    for limit in range(rooms.signals.shape[1]):
        wanted = heard * (1 + 2 * GUARD) + rooms.floors[link, limit]
        scale = max(scale, wanted * (1 + 2 * _SIGNAL_GUARD) / rooms.signals[link, limit])
    return float(min(scale, 1.0))


@kernel
def scales_for(rooms: Rooms, heard: Floats) -> Floats:
    """`scale_for` of every link."""
    scales = np.empty(len(heard))
    for link in range(len(heard)):
        scales[link] = scale_for(rooms, link, heard[link])
    return scales


@kernel
def column_limits(layout: Layout, rooms: Rooms, scales: Floats) -> Floats:
    """The most that each column may receive with the links at `scales`; infinite if off air."""
    limits = np.empty(len(layout.twin))
    for column, link in enumerate(layout.link_at):
        limits[column] = 1 - GUARD if layout.protected_at[column] >= 0 else np.inf
        if link >= 0 and scales[link] > 0:
            limits[column] = room_at(rooms, link, scales[link]) * (1 - GUARD)
    return limits
