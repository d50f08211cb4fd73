"""Where kernels find a link's loads, and the receivers that those fall on.

Each receiver has a column in arrays that span the whole problem. A block's columns are two panels:
its links' receivers, then its protected links. Both are padded to whole runs of LANES, so that
loops over them need no scalar tail; a padding column gathers rubbish, and has no limit. A protected
link that several blocks load has a column in each, and these twins hold the same sum.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from admitd.jit import bare_kernel, inline_kernel, kernel
from admitd.solve.arrays import Floats, Indices, Singles
from admitd.solve.choices.blocks import LANES, BlockLoads
from admitd.solve.kernels import LOAD_CLIP

# The share of each room that is held back, since a float32 load may be 6e-8 too small.
GUARD = 2e-7

LINKS, PROTECTED = 0, 1  # The two panels.


class Layout(NamedTuple):
    """The places of n links, in b blocks with c columns in all.

    Attributes:
        storage: All loads, as in `BlockLoads`.
        rows: (n, 2). Where in `storage` a link's loads on each of the two panels begin.
        block: (n,). Each link's block.
        column: (n,). The column of each link's own receiver.
        edges: (b, 3). A block's first column, its first protected column, and its end.
        link_at: (c,). The link whose receiver a column is, or -1.
        protected_at: (c,). The protected link that a column is, or -1.
        twin: (c,). The next column of the same protected link, in a ring; otherwise itself.
        shared: The columns that have twins, ascending.
        shared_edges: (b + 1,). Where each block's part of `shared` begins.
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


def lay_out(loads: BlockLoads) -> Layout:
    """Gives each receiver of `loads` its column."""
    n = loads.link_count
    sizes = np.array([b.protected_loads.shape for b in loads.blocks], np.int64).reshape(-1, 2)
    borders = np.concatenate([[0], np.cumsum(-(-sizes // LANES) * LANES)])
    edges = np.column_stack([borders[:-1:2], borders[1::2], borders[2::2]])
    rows, block_of, column = (
        np.empty((n, 2), np.int64),
        np.empty(n, np.int64),
        np.empty(n, np.int64),
    )
    link_at, protected_at = np.full((2, borders[-1]), -1, np.int64)
    offset = 0
    for index, block in enumerate(loads.blocks):
        (m, k), (first, middle, _) = sizes[index], edges[index]
        places = np.arange(m)
        rows[block.links] = offset + np.column_stack([places * m, m * m + places * k])
        block_of[block.links], column[block.links] = index, first + places
        link_at[first : first + m], protected_at[middle : middle + k] = block.links, block.protected
        offset += m * (m + k)
    twin = _rings(protected_at)
    shared = np.flatnonzero(twin != np.arange(len(twin)))
    shared_edges = np.searchsorted(shared, borders[::2])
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
    )


def _rings(protected_at: Indices) -> Indices:
    """For each column the next of the same protected link, and for the last the first."""
    twin = np.arange(len(protected_at))
    columns = np.flatnonzero(protected_at >= 0)
    columns = columns[np.argsort(protected_at[columns], kind="stable")]
    _, firsts, counts = np.unique(protected_at[columns], return_index=True, return_counts=True)
    twin[columns[:-1]] = columns[1:]
    twin[columns[firsts + counts - 1]] = columns[firsts]
    return twin


@inline_kernel
def row_of(layout: Layout, link: int, panel: int) -> tuple[Singles, int, int]:
    """The link's loads on one panel of its block, and that panel's first column and end."""
    block, start = layout.block[link], layout.rows[link, panel]
    first, end = layout.edges[block, panel], layout.edges[block, panel + 1]
    return layout.storage[start : start + end - first], first, end


@bare_kernel
def load_on(layout: Layout, link: int, column: int) -> float:
    """The link's load on any one column. It is 0 outside the link's block, twins included."""
    block = layout.block[link]
    if not layout.edges[block, 0] <= column < layout.edges[block, 2]:
        return 0.0
    panel = np.int64(column >= layout.edges[block, PROTECTED])
    return np.float64(
        layout.storage[layout.rows[link, panel] + column - layout.edges[block, panel]]
    )


@bare_kernel
def copy_to_twins(layout: Layout, block: int, values: NDArray[np.floating]) -> None:
    """Gives other blocks the `values` that this one has for the protected links that they share."""
    for place in range(layout.shared_edges[block], layout.shared_edges[block + 1]):
        column = layout.shared[place]
        twin = layout.twin[column]
        while twin != column:
            values[twin] = values[column]
            twin = layout.twin[twin]


@kernel
def add_link(layout: Layout, sums: Floats, link: int, scale: float, times: float) -> None:
    """Adds to each column's sum `times` the link's load at `scale`, clipped."""
    for panel in range(2):
        loads, first, end = row_of(layout, link, panel)
        totals = sums[first:end]
        for place in range(len(loads)):
            totals[place] += times * min(scale * loads[place], LOAD_CLIP)
    copy_to_twins(layout, layout.block[link], sums)


@kernel
def column_sums(layout: Layout, scales: Floats) -> Floats:
    """What each column receives from the links at `scales`, each load clipped."""
    sums = np.zeros(len(layout.twin))
    for link in range(len(scales)):
        if scales[link] > 0:
            add_link(layout, sums, link, scales[link], 1.0)
    return sums
