"""Keeps an integer program small enough to solve, by leaving out the smallest loads."""

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from admitd.solve.arrays import Floats, Indices, Singles
from admitd.solve.halt import Halt

# Beyond this many loads a model keeps only each receiver's largest loads. The model is then a
# relaxation: its bound holds, but its answers need repair.
MOST_TERMS = 1_000_000
_BLOCK_TERMS = 250_000


def largest_loads(
    loads: Floats | Singles, links: Indices, receivers: Indices, halt: Halt, terms: int, clip: float
) -> csr_array:
    """A row for each receiver, with its largest loads from `links`: about `terms` in all."""
    dropped = max(len(links) - terms // max(len(receivers), 1) - 1, 0)
    blocks, size = [coo_array((0, len(links)))], _BLOCK_TERMS // len(links) + 1
    for start in range(0, len(receivers), size):
        if halt:
            break
        block = np.minimum(
            loads[np.ix_(links, receivers[start : start + size])].T, clip, dtype=np.float64
        )
        np.put_along_axis(block, np.argpartition(block, dropped, axis=1)[:, :dropped], 0, axis=1)
        blocks.append(coo_array(np.where(block > 1e-9, block, 0)))
    return vstack(blocks, format="csr")
