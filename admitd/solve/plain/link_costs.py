"""Measures how much each link interferes, for the greedy order and for the search's prices."""

from dataclasses import dataclass

import numpy as np

from admitd.compile.jit import kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.kernels import plus
from admitd.solve.plain.packing import fits_alone
from admitd.solve.problem import Problem
from admitd.solve.tuning import TUNING


@dataclass(frozen=True)
class LinkCosts:
    """How much each of n links hinders the others. An affectance is a load, clipped at 1.

    Attributes:
        useful: (n,). True if the link overloads no protected link by itself, and its weight is not
            0.
        incoming: (n,). The affectance on the link from all other links together.
        footprint: (n,). A relative measure of the room that the link would deny to later batches.
        demand: (k,). The load on each protected link from all links together.
        order: The links that fit alone, by falling weight over interference; those of weight 0
            last.
    """

    useful: Mask
    incoming: Floats
    footprint: Floats
    demand: Floats
    order: Indices


def link_costs(problem: Problem) -> LinkCosts:
    """Measures every link of `problem`, and puts them in the greedy order."""
    alone = fits_alone(problem)
    incoming, outgoing, fragility = _among_links(problem.loads, alone)
    spending, scarcity, demand = _on_protected(problem.protected_loads, alone)
    # Later batches are hindered most by a link that bears little interference, as it shuts out new
    # links far around it. Two things measure that: its loads from this batch, and its length.
    footprint = (
        _relative(fragility)
        + _relative(np.minimum(problem.lengths, 1e200))
        + 0.5 * spending
        + 0.05 * _relative(outgoing)
    )
    merit = problem.weights / problem.weights.max(initial=1e-300)
    merit /= incoming + outgoing + TUNING.scarcity_cost * scarcity + 1e-200
    order = np.lexsort((footprint, -merit, problem.weights == 0))
    return LinkCosts(
        alone & (problem.weights > 0), incoming, footprint, demand, order[alone[order]]
    )


def _relative(values: Floats) -> Floats:
    """The values divided by their mean."""
    return values / (float(values.sum()) + 1e-300) * len(values)


@kernel
def _among_links(loads: Floats, alone: Mask) -> tuple[Floats, Floats, Floats]:
    """For each link, the affectance that it receives and causes, and its fragility.

    Fragility is the sum of the square roots of the affectances on a link. The roots keep one near
    neighbour from deciding it.
    """
    n = len(loads)
    incoming, outgoing, fragility = np.zeros(n), np.zeros(n), np.zeros(n)
    for link in range(n):
        total = 0.0
        for other in range(n if alone[link] else 0):
            affectance = min(loads[link, other], 1.0)
            incoming[other] += affectance
            fragility[other] += np.sqrt(np.float32(affectance + 1e-30))
            total = plus(total, affectance)
        outgoing[link] = total
    return incoming, outgoing, fragility


@kernel
def _on_protected(loads: Floats, alone: Mask) -> tuple[Floats, Floats, Floats]:
    """Each link's loads on protected links, summed plainly and by how scarce their room is.

    The third result is the demand: the whole batch's load on each protected link.
    """
    n, k = loads.shape
    spending, scarcity, demand = np.zeros(n), np.zeros(n), np.zeros(k)
    for link in range(n):
        for row in range(k if alone[link] else 0):
            demand[row] += loads[link, row]
    for link in range(n):
        plain = weighted = 0.0
        for row in range(k if alone[link] else 0):
            plain = plus(plain, loads[link, row])
            weighted = plus(weighted, loads[link, row] * max(demand[row] - 1, 0.0))
        spending[link], scarcity[link] = plain, weighted
    return spending, scarcity, demand
