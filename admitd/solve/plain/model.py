"""The integer program: a row for each conflict, each receiver and each protected link."""

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from admitd.solve.arrays import Indices
from admitd.solve.exact.mip import IntegerProgram
from admitd.solve.exact.thinning import MOST_TERMS, largest_loads
from admitd.solve.kernels import LOAD_CLIP
from admitd.solve.plain.context import Context


def integer_program(context: Context, start: Indices) -> IntegerProgram | None:
    """The program over the useful links, with `start` as its first solution. None if halted."""
    problem, links, halt = context.problem, context.useful_links(), context.halt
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
    # A link that is off air has no limit. The big M for that is the sum of all loads on the link.
    incoming = incoming - incoming.multiply(conflicts)
    totals = incoming.sum(axis=1)
    receiver_rows = (incoming + diags_array(totals - 1)).tocsr()[totals > 1]
    rows = vstack([pair_rows, receiver_rows, protected], format="csr")
    limits = np.concatenate([np.ones(len(pairs)), totals[totals > 1], np.ones(k)])
    return IntegerProgram(problem.weights[links], rows, limits, np.isin(links, start).astype(float))
