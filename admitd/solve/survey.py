"""One pass over the loads, which tells the greedy start and the search what each link costs."""

from dataclasses import dataclass

import numpy as np

from admitd.jit import kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.kernels import plus
from admitd.solve.packing import fits_alone
from admitd.solve.problem import Problem

# How much more a load counts on a protected link that the batch asks twice its room of.
_SCARCITY = 20


@dataclass(frozen=True)
class Survey:
    """What each link costs the others.

    Attributes:
        useful: Whether it fits alone and has some weight.
        fragility: The affectance on it from the whole batch.
        footprint: The room that it denies later batches, for which this batch stands in: its
            fragility, plus its affectance on the batch and on the protected links.
        demand: (k,). The load on each protected link from the whole batch.
        order: The links that fit alone, by falling weight over cost; those of weight 0 last.
    """

    useful: Mask
    fragility: Floats
    footprint: Floats
    demand: Floats
    order: Indices


def survey(problem: Problem) -> Survey:
    alone = fits_alone(problem)
    fragility, harm, spending, scarcity, demand = _sums(
        problem.loads, problem.protected_loads, alone
    )
    footprint = fragility + harm + spending
    merit = problem.weights / problem.weights.max(initial=1e-300)
    merit /= fragility + harm + _SCARCITY * scarcity + 1e-200
    order = np.lexsort((footprint, -merit, problem.weights == 0))
    return Survey(alone & (problem.weights > 0), fragility, footprint, demand, order[alone[order]])


@kernel
def _sums(
    loads: Floats, protected_loads: Floats, alone: Mask
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Affectance in, out, on the protected links, that weighted by their demand, and the demand."""
    n, k = protected_loads.shape
    fragility, harm, spending, scarcity = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
    demand = np.zeros(k)
    for link in range(n):
        if alone[link]:
            harm[link] = _spread(loads[link], fragility)
            spending[link] = _spread(protected_loads[link], demand)
    for link in range(n):
        if alone[link]:
            total = 0.0
            for row in range(k):
                total = plus(total, protected_loads[link, row] * max(demand[row] - 1, 0.0))
            scarcity[link] = total
    return fragility, harm, spending, scarcity, demand


@kernel
def _spread(row: Floats, sums: Floats) -> float:
    total = 0.0
    for column in range(len(row)):
        affectance = min(row[column], 1.0)
        sums[column] += affectance
        total = plus(total, affectance)
    return total
