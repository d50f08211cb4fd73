"""Sums and writes out the rows of an LP, straight from the dense matrix of loads."""

import numpy as np

from admitd.compile.jit import bare_kernel, inline_kernel, kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.kernels import plus
from admitd.solve.simplex import RowBuffer

# The kinds of row: the affectance from a link, that on a link, and the load on a protected link.
OUTGOING, INCOMING, PROTECTED = range(3)


@kernel
def affectance_sums(
    loads: Floats,
    lengths: Floats,
    links: Indices,
    x: Floats,
    want_outgoing: bool | np.bool_,
    want_incoming: bool | np.bool_,
    halt: Mask,
) -> tuple[Floats, Floats]:
    """The outgoing and the incoming row of each of `links`, at `x`. All other sums are 0.

    A link's rows take the links that are at least as long. `x` must be 0 outside `links`.
    """
    outgoing, incoming, received = np.zeros(len(x)), np.zeros(len(x)), np.zeros(len(x))
    for link in links:
        if halt[0]:
            break
        total, length, share, row = 0.0, lengths[link], x[link], loads[link]
        for other in range(len(x) if want_outgoing else 0):
            total = plus(total, min(row[other], 1.0) * x[other] * (lengths[other] >= length))
        outgoing[link] = total
        for other in range(len(x) if want_incoming and share else 0):
            received[other] += min(row[other], 1.0) * share * (lengths[other] <= length)
    for link in links:
        incoming[link] = received[link]
    return outgoing, incoming


@inline_kernel
def presence(links: Indices, n: int) -> Floats:
    """The vector x of length `n` that is 1 for `links`, and 0 elsewhere."""
    x = np.zeros(n)
    for link in links:
        x[link] = 1.0
    return x


@kernel
def protected_sums(loads: Floats, links: Indices, x: Floats) -> Floats:
    """The load on each protected link, when each of `links` is on air by its share in `x`."""
    sums = np.zeros(loads.shape[1])
    for link in links:
        share = x[link]
        for row in range(len(sums) if share else 0):
            sums[row] += loads[link, row] * share
    return sums


@bare_kernel
def write_rows(
    buffer: RowBuffer,
    kind: int,
    owners: Indices,
    loads: Floats,
    lengths: Floats,
    links: Indices,
    smallest: float,
) -> int:
    """Writes the rows of one `kind` for as many of `owners` as `buffer` holds. Returns how many.

    A row has a column for each of `links`, and leaves out the terms under `smallest`.
    """
    end = 0
    for count, owner in enumerate(owners):
        if end + len(links) > len(buffer.values):
            return count
        for column, link in enumerate(links):
            load = loads[owner, link] if kind == OUTGOING else loads[link, owner]
            if load >= smallest and (kind == PROTECTED or lengths[link] >= lengths[owner]):
                buffer.columns[end], buffer.values[end] = column, min(load, 1.0)
                end += 1
        buffer.starts[count + 1] = end
    return len(owners)
