"""A window: a few hundred links whose loads are copied into a float32 block that fits the cache."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from admitd.compile.jit import inner_kernel, kernel
from admitd.solve.arrays import Floats, Indices, Mask, Singles
from admitd.solve.kernels import LOAD_CLIP
from admitd.solve.tuning import TUNING

NEIGHBOURS = TUNING.neighbours
_LANES = 32
_ZERO = np.float32(0)
# Loads are rounded up to this grid. Sums below 4 are then exact in float32, and a set that is
# feasible in the window is feasible in float64.
_GRID = 2.0**22

Shorts = NDArray[np.int16]


class Window(NamedTuple):
    """m links that may move, and c receivers that they may overload: their own, then outsiders'.

    Attributes:
        guarded: The first so many links have a column. Nothing can overload the others, which
            share the last column, an empty one.
        loads: (m + 2, c). Row m is zero and row m + 1 is scratch.
        base: (c,). A receiver's excess over its limit with none of the m links on air.
        rivals: (m, m + 1). For each link, those that it conflicts with, then its nearest others.
        conflicts: (m,). Where a link's conflicts end in `rivals`.
        neighbours: (m,). Where its nearest others end.
    """

    guarded: int
    loads: Singles
    base: Singles
    rivals: Shorts
    conflicts: Indices
    neighbours: Indices


def new_window(links: int, guarded: int, receivers: int) -> Window:
    """An empty window. Its rows are padded, so that loops over them need no scalar tail."""
    columns = (receivers // _LANES + 1) * _LANES
    return Window(
        guarded,
        np.zeros((links + 2, columns), np.float32),
        np.zeros(columns, np.float32),
        np.empty((links, links + 1), np.int16),
        np.zeros(links, np.int64),
        np.zeros(links, np.int64),
    )


@inner_kernel
def column_of(window: Window, link: int) -> int:
    """The column of a link's own receiver."""
    return link if link < window.guarded else len(window.base) - 1


@kernel
def copy_loads(
    window: Window,
    loads: Floats,
    protected_loads: Floats,
    links: Indices,
    receivers: Indices,
    chosen: Mask,
    sums: Floats,
) -> None:
    """Fills `loads` and `base`. Among the `receivers`, the protected links come last."""
    n, block = len(loads), window.loads
    outside, row = np.empty(len(receivers)), np.empty(len(receivers))
    unprotected = 0
    for column, receiver in enumerate(receivers):
        outside[column] = sums[receiver]
        unprotected += receiver < n
    for place, link in enumerate(links):
        for column in range(unprotected):
            row[column] = loads[link, np.uint64(receivers[column])]
        for column in range(unprotected, len(row)):
            row[column] = protected_loads[link, np.uint64(receivers[column] - n)]
        for column in range(len(row)):
            load = min(row[column], LOAD_CLIP)
            outside[column] -= load * chosen[link]
            block[place, column] = np.ceil(load * _GRID) / _GRID
    for column in range(len(row)):
        window.base[column] = np.ceil((outside[column] - 1e-11) * _GRID) / _GRID - 1


@kernel
def find_rivals(window: Window) -> None:
    """Fills `rivals`, `conflicts` and `neighbours` from `loads`."""
    block, rivals, guarded = window.loads, window.rivals, window.guarded
    empty = len(window.base) - 1
    strengths = np.zeros(NEIGHBOURS + 1, np.float32)
    nearest = np.zeros(NEIGHBOURS + 1, np.int16)
    for link in range(len(rivals)):
        conflicts = found = 0
        weakest = _ZERO
        own = np.uint64(link if link < guarded else empty)
        for other in range(len(rivals) if link < guarded else guarded):
            strength = max(block[link, other] if other < guarded else _ZERO, block[other, own])
            if strength <= weakest:
                continue
            if strength > 1:
                rivals[link, conflicts] = other
                conflicts += 1
                continue
            place = found
            while place > 0 and strengths[place - 1] < strength:
                strengths[place], nearest[place] = strengths[place - 1], nearest[place - 1]
                place -= 1
            strengths[place], nearest[place] = strength, other
            found = min(found + 1, NEIGHBOURS)
            weakest = strengths[NEIGHBOURS - 1] if found == NEIGHBOURS else weakest
        for place in range(found):
            rivals[link, conflicts + place] = nearest[place]
        window.conflicts[link], window.neighbours[link] = conflicts, conflicts + found
