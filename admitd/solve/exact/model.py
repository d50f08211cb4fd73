"""The integer program: a row for each conflict, each receiver and each protected link."""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, vstack

from admitd.solve.arrays import Floats, Indices, Singles
from admitd.solve.halt import Halt
from admitd.solve.kernels import LOAD_CLIP
from admitd.solve.problem import Problem

# Beyond this many loads the model keeps only each receiver's largest. It is then a relaxation: its
# bound holds, and its answers need repair.
MOST_TERMS = 1_000_000
_BLOCK_TERMS = 250_000


def integer_model(problem: Problem, links: Indices, halt: Halt) -> tuple[csr_array, Floats] | None:
    """The rows and their limits, over `links`. None if halted."""
    n, k = len(links), problem.protected_loads.shape[1]
    incoming = largest_loads(problem.loads, links, links, halt, MOST_TERMS, LOAD_CLIP)
    protected = largest_loads(
        problem.protected_loads, links, np.arange(k), halt, MOST_TERMS, LOAD_CLIP
    )
    if halt:
        return None
    conflicts = incoming > 1
    conflicts = conflicts + conflicts.T
    first, second = conflicts.nonzero()
    pairs = np.column_stack([first, second])[first < second]
    pair_rows = csr_array(
        (np.ones(pairs.size), pairs.ravel(), np.arange(0, pairs.size + 1, 2)), (len(pairs), n)
    )
    # A link's row is switched off by the smallest big M that will do.
    incoming = incoming - incoming.multiply(conflicts)
    totals = incoming.sum(axis=1)
    receiver_rows = (incoming + diags_array(totals - 1)).tocsr()[totals > 1]
    rows = vstack([pair_rows, receiver_rows, protected], format="csr")
    return rows, np.concatenate([np.ones(len(pairs)), totals[totals > 1], np.ones(k)])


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
