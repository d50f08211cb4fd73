"""The upper bound of a plain problem, from an LP with a column for each useful link."""

from typing import NamedTuple

import numpy as np

from admitd.solve.arrays import Floats, Indices
from admitd.solve.bound.bounding_lp import BoundingLp
from admitd.solve.bound.cliques import conflict_graph, write_cliques
from admitd.solve.plain.context import Context
from admitd.solve.plain.packing import weigh
from admitd.solve.plain.receiver_rows import violations, write_receivers
from admitd.solve.plain.rows import PROTECTED, protected_sums, write_rows
from admitd.solve.simplex import new_buffer


class Relaxed(NamedTuple):
    """The upper bound's LP, solved. Its arrays have a number for each useful link.

    Attributes:
        bound: No feasible set is heavier.
        x: The share of each link that is on air in the LP's answer.
        profits: Each link's weight less the price of the room that it takes, on some scale.
    """

    bound: float
    x: Floats
    profits: Floats


def upper_bound(context: Context) -> float:
    """A weight that no feasible set exceeds. It holds even if the work stops early."""
    return relax(context).bound


def relax(context: Context) -> Relaxed:
    """Solves the LP, as far as the work allows."""
    links = context.useful_links()
    bound = weigh(context.problem, links)
    if not len(links) or context.halt:
        return Relaxed(bound, np.ones(len(links)), context.problem.weights[links])
    relaxation = _Relaxation(context, links)
    bound = relaxation.lp.tighten(relaxation.add_broken_rows, context.work.cut_rounds, bound)
    _, profits = relaxation.lp.priced()
    return Relaxed(bound, relaxation.lp.simplex.x, profits)


class _Relaxation:
    """An LP with a column for each of `links`, and the search for rows that its solution breaks."""

    def __init__(self, context: Context, links: Indices) -> None:
        problem = context.problem
        self._problem, self._halt, self._links = problem, context.halt, links
        self.lp = BoundingLp(problem.weights[links], context.work.lp_work * len(links), self._halt)
        self._graph = conflict_graph(problem.loads, problem.protected_loads, links, self._halt.flag)
        self._unprotected = np.ones(problem.protected_loads.shape[1], np.bool_)

    def add_broken_rows(self) -> None:
        """Adds rows that the LP's present solution breaks."""
        simplex, before = self.lp.simplex, self.lp.simplex.row_count
        x = np.zeros(len(self._problem.weights))
        x[self._links] = simplex.x
        self._add_protected(x)
        self._add_cliques()
        if before or not simplex.row_count:
            self._add_receivers(x)

    def _add_protected(self, x: Floats) -> None:
        """Adds the rows of the protected links that `x`, over all n links, overloads most."""
        loads, links = self._problem.protected_loads, self._links
        spent = protected_sums(loads, links, x)
        owners = np.flatnonzero(self._unprotected & (spent > 1.0001))
        owners = owners[np.argsort(-spent[owners], kind="stable")][: 20 + len(links) // 4]
        buffer = new_buffer(len(owners), len(links))
        smallest = 0.01 / len(links) if len(links) > 2000 else 1e-8
        count = write_rows(buffer, PROTECTED, owners, loads, x, links, smallest)
        self._unprotected[owners[:count]] = False
        self.lp.add(buffer.rows(count, len(links)), np.ones(count))

    def _add_cliques(self) -> None:
        x = self.lp.simplex.x
        buffer = new_buffer(len(x), len(x))
        order = np.lexsort((-self.lp.weights, -x))
        count = write_cliques(buffer, self._graph, x, order, self._halt.flag)
        self.lp.add(buffer.rows(count, len(x)), np.ones(count))

    def _add_receivers(self, x: Floats) -> None:
        loads, links = self._problem.loads, self._links
        broken = violations(loads, links, x, self._halt.flag)[links]
        owners = np.argsort(-broken, kind="stable")[: np.sum(broken > 0.02)][: 20 + len(links) // 4]
        buffer, limits = new_buffer(len(owners), len(links)), np.empty(len(owners))
        count = write_receivers(buffer, limits, owners, loads, links, x)
        self.lp.add(buffer.rows(count, len(links)), limits[:count])
