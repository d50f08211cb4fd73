"""Fits a chosen set to a band that has changed, without the whole batch's matrices."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from admitd.band.admission.batch import Batch
from admitd.radio.units import Indices
from admitd.solve import Solution, refine


def repair(batch: Batch, start: Indices, stop: Callable[[], bool]) -> Solution:
    """Drops what no longer fits and adds what now does. Indices are the batch problem's."""
    viable = batch.contest.viable
    found = refine(batch.problem(among=start), np.arange(len(start)), effort=None, stop=stop)
    chosen = start[found.chosen]
    others = np.delete(np.arange(len(viable)), chosen)
    blocked = batch.contest.misses_beside(viable[chosen], viable[others]).blocked
    if not blocked.all():
        among = np.union1d(chosen, others[~blocked])
        kept = np.searchsorted(among, chosen)
        found = refine(batch.problem(among=among), kept, effort=None, stop=stop)
        chosen = among[found.chosen]
    all_weight = math.fsum(batch.links.weight[viable])
    return replace(found, chosen=chosen, upper_bound=all_weight)
