"""The index by which kernels find each link's loads, and the receivers that those loads fall on.

Each receiver has a *column* in arrays that span the whole problem. A block's columns form two
*panels*: its links' receivers, then its protected links. Both are padded to multiples of LANES, so
that vectorised loops need no remainder. A padding column's sum means nothing, and has no limit. A
protected link that several blocks load has a column in each block. These columns are *twins*, and
all hold the same sum.

A *bridge* is a link that interferes with every block. If the last block holds bridges, each link's
row of loads has a third panel, ACROSS. For a bridge it has the columns of all other blocks, and for
any other link the bridges' receivers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from admitd.compile.jit import bare_kernel, inline_kernel, kernel
from admitd.solve.arrays import Floats, Indices, Singles
from admitd.solve.choices.blocks import BlockLoads
from admitd.solve.kernels import LOAD_CLIP

# The share of each room that is held back, since a float32 load may be 6e-8 too small.
GUARD = 2e-7

LINKS, PROTECTED, ACROSS = range(3)  # The panels.
NO_BRIDGES = -1


class Layout(NamedTuple):
    """The places of n links, in b blocks with c columns in all.

    Attributes:
        storage: All loads, as in `BlockLoads`.
        rows: (n, 3). Where in `storage` a link's loads on each panel begin.
        block: (n,). Each link's block.
        column: (n,). The column of each link's own receiver.
        edges: (b, 3). A block's first column, its first protected column, and its end.
        link_at: (c,). The link whose receiver a column is, or -1.
        protected_at: (c,). The protected link that a column is, or -1.
        twin: (c,). The next column of the same protected link, in a ring; otherwise itself.
        shared: The columns that have twins, ascending.
        shared_edges: (b + 1,). Where each block's part of `shared` begins.
        bridges: The block of the bridges, which is the last, or NO_BRIDGES.
    """

    storage: Singles
    rows: Indices
    block: Indices
    column: Indices
    edges: Indices
    link_at: Indices
    protected_at: Indices
    twin: Indices
    shared: Indices
    shared_edges: Indices
    bridges: int


def lay_out(loads: BlockLoads) -> Layout:
    """Gives each receiver of `loads` its column."""
    n, edges = loads.link_count, loads.edges
    rows, block_of, column = (
        np.empty((n, 3), np.int64),
        np.empty(n, np.int64),
        np.empty(n, np.int64),
    )
    link_at, protected_at = np.full((2, edges.max(initial=0)), -1, np.int64)
    offset = 0
    for index, block in enumerate(loads.blocks):
        (m, k), h = block.protected_loads.shape, block.across_loads.shape[1]
        places, (first, middle, _) = np.arange(m), edges[index]
        rows[block.links] = offset + m * np.array([0, m, m + k]) + np.outer(places, [m, k, h])
        block_of[block.links], column[block.links] = index, first + places
        link_at[first : first + m], protected_at[middle : middle + k] = block.links, block.protected
        offset += m * (m + k + h)
    twin = _rings(protected_at)
    shared = np.flatnonzero(twin != np.arange(len(twin)))
    shared_edges = np.searchsorted(shared, np.append(edges[:, 0], len(twin)))
    return Layout(
        loads.storage,
        rows,
        block_of,
        column,
        edges,
        link_at,
        protected_at,
        twin,
        shared,
        shared_edges,
        len(edges) - 1 if loads.bridged else NO_BRIDGES,
    )


def row_lengths(layout: Layout) -> Indices:
    """How many columns each link's loads fall on."""
    edges = layout.edges
    lengths = edges[:, 2] - edges[:, 0]
    if layout.bridges != NO_BRIDGES:
        lengths[:-1] += edges[-1, PROTECTED] - edges[-1, 0]
        lengths[-1] += edges[-1, 0]
    return np.asarray(lengths[layout.block], np.int64)


def _rings(protected_at: Indices) -> Indices:
    """`Layout.twin`: links the columns of each protected link in a ring."""
    twin = np.arange(len(protected_at))
    columns = np.flatnonzero(protected_at >= 0)
    columns = columns[np.argsort(protected_at[columns], kind="stable")]
    _, firsts, counts = np.unique(protected_at[columns], return_index=True, return_counts=True)
    twin[columns[:-1]] = columns[1:]
    twin[columns[firsts + counts - 1]] = columns[firsts]
    return twin


@bare_kernel
def panels(layout: Layout) -> range:
    """The panels that each link's row has."""
    return range(ACROSS + (layout.bridges != NO_BRIDGES))


@bare_kernel
def reached_blocks(layout: Layout, link: int) -> range:
    """The blocks with which a link may interfere, in either direction, ascending."""
    block = layout.block[link]
    if block == layout.bridges:
        return range(0, block + 1, 1)
    return range(block, max(block, layout.bridges) + 1, max(layout.bridges - block, 1))


@bare_kernel
def span_of(layout: Layout, block: int, panel: int) -> tuple[int, int]:
    """The first column and the end of one panel of a block's rows."""
    if panel != ACROSS:
        return layout.edges[block, panel], layout.edges[block, panel + 1]
    if block == layout.bridges:
        return layout.edges[0, 0], layout.edges[block, 0]
    return layout.edges[layout.bridges, 0], layout.edges[layout.bridges, PROTECTED]


@inline_kernel
def row_of(layout: Layout, link: int, panel: int) -> tuple[Singles, int, int]:
    """The link's loads on one panel, and that panel's first column and end."""
    start = layout.rows[link, panel]
    first, end = span_of(layout, layout.block[link], panel)
    return layout.storage[start : start + end - first], first, end


@bare_kernel
def load_on(layout: Layout, link: int, column: int) -> float:
    """The link's load on one column. Its load on a protected link shows in only one twin."""
    block = layout.block[link]
    if layout.edges[block, 0] <= column < layout.edges[block, 2]:
        panel = np.int64(column >= layout.edges[block, PROTECTED])
        return np.float64(
            layout.storage[layout.rows[link, panel] + column - layout.edges[block, panel]]
        )
    if layout.bridges != NO_BRIDGES:
        first, end = span_of(layout, block, ACROSS)
        if first <= column < end:
            return np.float64(layout.storage[layout.rows[link, ACROSS] + column - first])
    return 0.0


@bare_kernel
def copy_to_twins(layout: Layout, block: int, values: NDArray[np.floating]) -> None:
    """Copies the `values` of a block's shared protected columns to their twins."""
    for place in range(layout.shared_edges[block], layout.shared_edges[block + 1]):
        column = layout.shared[place]
        twin = layout.twin[column]
        while twin != column:
            values[twin] = values[column]
            twin = layout.twin[twin]


@kernel
def add_link(layout: Layout, sums: Floats, link: int, scale: float, times: float) -> None:
    """Adds to each column's sum `times` the link's load at `scale`, clipped."""
    for panel in panels(layout):
        loads, first, end = row_of(layout, link, panel)
        totals = sums[first:end]
        for place in range(len(loads)):
            totals[place] += times * min(scale * loads[place], LOAD_CLIP)
    for block in reached_blocks(layout, link):
        copy_to_twins(layout, block, sums)


@kernel
def column_sums(layout: Layout, scales: Floats) -> Floats:
    """The sum of the loads on each column from the links at `scales`, each load clipped."""
    sums = np.zeros(len(layout.twin))
    for link in range(len(scales)):
        if scales[link] > 0:
            add_link(layout, sums, link, scales[link], 1.0)
    return sums
