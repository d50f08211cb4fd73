"""Rows for the upper bound's LP: if a link is on air, the loads on it come to at most 1.

For a link v and any set T of others, with M the sum of loads[u, v] over T:

    sum over u in T of loads[u, v] x_u + (M - 1) x_v <= M

An x breaks it most for T = {u: x_u + x_v > 1}. Loads are clipped at 1, which only loosens it.
"""

import numpy as np

from admitd.compile.jit import bare_kernel, kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.simplex import RowBuffer

_SMALLEST = 0.02


@kernel
def violations(loads: Floats, links: Indices, x: Floats, halt: Mask) -> Floats:
    """By how much `x`, which is over all n links, breaks each link's row."""
    sums = np.zeros(len(x))
    for link in links:
        spare = x[link] - 1
        for other in range(len(x) if spare > -1 and not halt[0] else 0):
            load = loads[link, other]
            sums[other] += (min(load, 1.0) if load >= _SMALLEST else 0.0) * max(x[other] + spare, 0)
    for link in links:
        sums[link] -= x[link]
    return sums


@bare_kernel
def write_receivers(
    buffer: RowBuffer, limits: Floats, owners: Indices, loads: Floats, links: Indices, x: Floats
) -> int:
    """Writes the rows of as many `owners`, places in `links`, as fit. Returns how many."""
    end = 0
    for count, place in enumerate(owners):
        if end + len(links) > len(buffer.values):
            return count
        owner, total = links[place], 0.0
        for column, link in enumerate(links):
            if x[link] + x[owner] > 1 and loads[link, owner] >= _SMALLEST:
                buffer.columns[end], buffer.values[end] = column, min(loads[link, owner], 1.0)
                total += buffer.values[end]
                end += 1
        buffer.columns[end], buffer.values[end] = place, total - 1
        end += 1
        buffer.starts[count + 1], limits[count] = end, total
    return len(owners)
