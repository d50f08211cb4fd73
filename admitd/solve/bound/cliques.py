"""Clique rows for the upper bound's LP: of links that all conflict in pairs, take at most one.

Two links conflict if no feasible set holds both.
"""

import numpy as np
from numpy.typing import NDArray

from admitd.compile.jit import bare_kernel, inner_kernel, kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.simplex import RowBuffer

Bits = NDArray[np.uint8]


@kernel
def conflict_graph(loads: Floats, protected_loads: Floats, links: Indices, halt: Mask) -> Bits:
    """The conflicts among `links`, as a bit matrix that is indexed by place in `links`."""
    width = len(links) // 8 + 1
    graph = np.zeros((len(links), width), np.uint8)
    # Two links that each take over half of a protected link's room conflict too.
    hogs = np.zeros((protected_loads.shape[1], width), np.uint8)
    for place, link in enumerate(links):
        if halt[0]:
            break
        for other_place, other in enumerate(links):
            if loads[link, np.uint64(other)] > 1:
                set_bit(graph, place, other_place)
                set_bit(graph, other_place, place)
        for row in range(len(hogs)):
            if protected_loads[link, row] > 0.5 + 1e-12:
                set_bit(hogs, row, place)
    for place in range(len(links)):
        _join_hogs(graph, hogs, place, 0 if halt[0] else len(hogs))
    return graph


@kernel
def write_cliques(buffer: RowBuffer, graph: Bits, x: Floats, order: Indices, halt: Mask) -> int:
    """Writes maximal cliques over which `x` sums to more than 1. Returns how many.

    A clique starts at a link that is in none yet, and takes links in `order`: by falling x.
    """
    covered = np.zeros(len(x), np.bool_)
    common = np.empty((1, graph.shape[1]), np.uint8)
    count = 0
    for seed in order:
        end = buffer.starts[count]
        if x[seed] < 1e-6 or halt[0] or end + len(x) > len(buffer.values):
            break
        if covered[seed]:
            continue
        for byte in range(graph.shape[1]):
            common[0, byte] = graph[seed, byte]
        buffer.columns[end], total = seed, x[seed]
        end += 1
        for link in order:
            if _has(common, 0, link) and link != seed:
                buffer.columns[end] = link
                end += 1
                total += x[link]
                for byte in range(graph.shape[1]):
                    common[0, byte] &= graph[link, byte]
        if total > 1.01:
            for term in range(buffer.starts[count], end):
                buffer.values[term] = 1.0
                covered[buffer.columns[term]] = True
            count += 1
            buffer.starts[count] = end
    return count


@inner_kernel
def _join_hogs(graph: Bits, hogs: Bits, place: int, rows: int) -> None:
    """Adds the conflicts between one link and others that take over half of a protected room."""
    for row in range(rows):
        if _has(hogs, row, place):
            for byte in range(graph.shape[1]):
                graph[place, byte] |= hogs[row, byte]


@bare_kernel
def set_bit(bits: Bits, row: int, column: int) -> None:
    bits[row, np.uint64(column >> 3)] |= 1 << (column & 7)


@inner_kernel
def _has(bits: Bits, row: int, column: int) -> bool:
    return bool(bits[row, np.uint64(column >> 3)] & (1 << (column & 7)))
