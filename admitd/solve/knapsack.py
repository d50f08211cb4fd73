"""Chooses among many items that load only protected rows, as transmitters without receivers do.

No square matrix is needed then. The LP relaxation settles nearly all items, and its prices say
which are in doubt. Only those go to the local search.
"""

import math

import numpy as np
from scipy.sparse import csr_array

from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.bound.weight_step import round_down
from admitd.solve.halt import Halt, Stop
from admitd.solve.options import Effort
from admitd.solve.problem import Problem
from admitd.solve.simplex import Simplex
from admitd.solve.solver import refine

# The most harmless items are taken unseen, while together they load no row by more than this.
_NEGLIGIBLE = 0.02
_ROWS_AT_ONCE, _LP_WORK = 40, 5e9
_IN_DOUBT = 300
_TOLERANCE, _RIVAL_LOAD = 1e-6, 2.0


def pack(
    loads: Floats, weights: Floats, groups: Indices, effort: Effort, seed: int, stop: Stop
) -> tuple[Indices, float]:
    """A heavy set with at most one item of each group, and a bound on the heaviest.

    `loads` is (items, rows), and `groups` are numbered from 0. The set may pass a row's limit of 1,
    by the LP's tolerance or because the LP was stopped, so the caller must check it.
    """
    unit, halt = weights.max() or 1.0, Halt(stop)
    with halt.watched(needed=True):
        shares, prices = _relaxed(loads, weights / unit, groups, halt)
    gains = weights / unit - loads @ prices
    best_gains = np.zeros(groups.max() + 1)
    np.maximum.at(best_gains, groups, gains)
    bound = round_down(unit * (math.fsum(prices) + math.fsum(best_gains)) * (1 + 1e-12), weights)

    # An LP that was stopped may have taken several of one group.
    whole = np.flatnonzero(shares > 1 - _TOLERANCE)
    taken = np.isin(np.arange(len(shares)), whole[np.unique(groups[whole], return_index=True)[1]])
    doubt = np.where(shares > _TOLERANCE, gains, best_gains[groups] - gains)
    doubt = np.abs(doubt) / np.maximum(weights / unit, 1e-100)
    core = np.argsort(doubt, kind="stable")[:_IN_DOUBT]
    core = np.union1d(core, np.flatnonzero(taken & np.isin(groups, groups[core])))
    settled = np.setdiff1d(np.flatnonzero(taken), core)
    rooms = np.maximum(1 - loads[settled].sum(axis=0), 1e-12)
    tight = loads[core].sum(axis=0) > rooms
    rivals = _RIVAL_LOAD * ((groups[core, None] == groups[core]) & ~np.eye(len(core), dtype=bool))
    problem = Problem(rivals, loads[core][:, tight] / rooms[tight], weights[core])
    chosen = refine(
        problem, np.flatnonzero(taken[core]), effort=effort, seed=seed, stop=stop
    ).chosen
    return np.union1d(settled, core[chosen]), bound


def _relaxed(loads: Floats, weights: Floats, groups: Indices, halt: Halt) -> tuple[Floats, Floats]:
    """The LP's share of each item, and its price of each row. Rows join it as they break."""
    shares, prices = _harmless(loads, weights, groups).astype(np.float64), np.zeros(loads.shape[1])
    free = np.flatnonzero(~np.isin(groups, groups[shares > 0]) & (weights > 0))
    if not len(free):
        return shares, prices
    rooms, active, lp = (
        1 - shares @ loads,
        np.zeros(0, np.int64),
        Simplex(weights[free], _LP_WORK, halt),
    )
    by_group = csr_array((np.ones(len(free)), (groups[free], np.arange(len(free)))))
    by_group = by_group[np.flatnonzero(np.diff(by_group.indptr) > 1)]
    lp.add_rows(by_group, np.ones(by_group.shape[0]))
    while True:
        lp.optimise()
        shares[free] = lp.x
        excess = shares @ loads - 1
        excess[active] = 0
        broken = np.argsort(-excess, kind="stable")[:_ROWS_AT_ONCE]
        if not len(broken := broken[excess[broken] > _TOLERANCE]) or halt or lp.work_left <= 0:
            prices[active] = lp.prices()[by_group.shape[0] :]
            return shares, prices
        lp.add_rows(csr_array(loads[np.ix_(free, broken)].T), rooms[broken])
        active = np.append(active, broken)


def _harmless(loads: Floats, weights: Floats, groups: Indices) -> Mask:
    """Items that are the heaviest of their groups, and take next to nothing for their weight."""
    greatest = loads.max(axis=1, initial=0)
    order = np.lexsort((greatest, -weights))
    best = order[np.unique(groups[order], return_index=True)[1]]
    best = best[weights[best] > 0]
    best = best[np.argsort(greatest[best] / weights[best], kind="stable")]
    return np.isin(np.arange(len(weights)), best[np.cumsum(greatest[best]) <= _NEGLIGIBLE])
