"""Sums and writes out the rows of an LP, straight from the dense matrix of loads."""

import numpy as np

from admitd.jit import kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.kernels import bare_kernel, plus
from admitd.solve.lp.simplex import RowBuffer

# The kinds of row: what a link causes, what it receives, and what a protected link receives.
OUTGOING, INCOMING, PROTECTED = range(3)


@kernel
def affectance_sums(
    loads: Floats, lengths: Floats, links: Indices, x: Floats, smallest: float, halt: Mask
) -> tuple[Floats, Floats]:
    """The outgoing and incoming rows of `links` at `x`, without the terms under `smallest`."""
    outgoing, incoming = np.zeros(len(x)), np.zeros(len(x))
    for link in links:
        if halt[0]:
            break
        total, length, share = 0.0, lengths[link], x[link]
        for other in range(len(x)):
            load = loads[link, other]
            affectance = min(load, 1.0) if load >= smallest else 0.0
            total = plus(total, affectance * x[other] * (lengths[other] >= length))
            incoming[other] += affectance * share * (lengths[other] <= length)
        outgoing[link] = total
    return outgoing, incoming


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
