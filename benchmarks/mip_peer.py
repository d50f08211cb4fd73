"""The peer: HiGHS's MIP on the whole strong model, from nothing."""

import time

import highspy
import numpy as np
from scipy.sparse import csr_array, vstack

from admitd.solve.packing import pack


def mip_history(problem, limit_s):
    """When HiGHS found each better set, as (seconds, weight), and when it proved the last.

    The clock starts once the model is built. A set counts for what of it is feasible in float64.
    """
    n = len(problem.weights)
    conflicts = (problem.loads > 1) | (problem.loads.T > 1)
    pairs = np.argwhere(np.triu(conflicts))
    starts = np.arange(0, pairs.size + 1, 2)
    pair_rows = csr_array((np.ones(pairs.size), pairs.ravel(), starts), (len(pairs), n))
    incoming = np.where(conflicts, 0, problem.loads).T
    totals = incoming.sum(axis=1)
    receiver_rows = (incoming + np.diag(totals - 1))[totals > 1]
    rows = vstack([pair_rows, csr_array(receiver_rows), csr_array(problem.protected_loads.T)])
    limits = [*np.ones(len(pairs)), *totals[totals > 1], *np.ones(problem.protected_loads.shape[1])]

    highs = _model(problem.weights, rows.tocsr(), np.array(limits))
    highs.changeColsIntegrality(n, np.arange(n, dtype=np.int32), np.ones(n, np.uint8))
    highs.setOptionValue("time_limit", float(limit_s))
    found = []
    highs.cbMipImprovingSolution += lambda event: found.append(
        (time.perf_counter() - began, np.flatnonzero(np.array(event.data_out.mip_solution) > 0.5))
    )
    began = time.perf_counter()
    highs.run()
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    proven_s = time.perf_counter() - began if proven else np.inf
    history = [(at_s, problem.weights[pack(problem, chosen)].sum()) for at_s, chosen in found]
    return history, proven_s


def dense_lp_seconds(problem):
    """The time of one plain LP of Theorem 16: every term, C = 1, HiGHS's defaults."""
    began = time.perf_counter()
    rows = csr_array(np.vstack([np.minimum(problem.loads, 1), problem.protected_loads.T]))
    limits = np.repeat([1, 1 / 3], problem.protected_loads.shape)
    _model(problem.weights, rows, limits).run()
    return time.perf_counter() - began


def _model(weights, rows, limits):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    n, none = len(weights), np.zeros(0, np.int32)
    highs.addCols(n, -weights, np.zeros(n), np.ones(n), 0, none, none, none)
    lower = np.full(len(limits), -np.inf)
    highs.addRows(len(limits), lower, limits, rows.nnz, rows.indptr, rows.indices, rows.data)
    return highs
