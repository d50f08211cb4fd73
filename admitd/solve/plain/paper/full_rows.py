"""An LP's rows with every term counted: measures a solution's excess, and scales it down."""

import numpy as np

from admitd.compile.jit import inline_kernel, kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.plain.context import Context
from admitd.solve.plain.paper.program import Program
from admitd.solve.plain.rows import OUTGOING, PROTECTED, affectance_sums, protected_sums

# A row counts as met within this share of its limit. HiGHS itself is no more exact.
_ROUNDING = 1e-6


class FullRows:
    """All the rows of a program, read from the dense loads.

    Row number `kind * n + owner` is the outgoing, incoming or protected row of link `owner`. A row
    that the program lacks sums to 0.
    """

    def __init__(self, context: Context, program: Program) -> None:
        self._loads, self._halt, self._program = context.problem.loads, context.halt.flag, program

    def limits(self, constant: float) -> Floats:
        """Each row's limit, with C = `constant`."""
        n, k = self._program.protection.loads.shape
        limits = np.full(2 * n + k, self._program.protection.limit)
        limits[: 2 * n] = constant
        return limits

    def sums(self, x: Floats) -> Floats:
        """Each row's sum at `x`."""
        links, rows = self._program.links, self._program.interference
        among = affectance_sums(
            self._loads, rows.lengths, links, x, rows.outgoing, rows.incoming, self._halt
        )
        return np.concatenate([*among, protected_sums(self._program.protection.loads, links, x)])

    def violation(self, x: Floats, constant: float) -> float:
        """The greatest excess of a row at `x`, as a share of its limit; 0 if there is none."""
        return max(float((self.sums(x) / self.limits(constant)).max()) - 1, 0.0)

    def lowered(self, x: Floats, sums: Floats, limits: Floats) -> Floats:
        """A copy of `x` that meets every row: the links in each broken row are scaled down."""
        program, x = self._program, x.copy()
        (broken,) = (sums > limits * (1 + _ROUNDING)).nonzero()
        if not len(broken):
            return x
        worst_first = broken[np.argsort(-sums[broken] / limits[broken], kind="stable")]
        _lower(
            (self._loads, program.protection.loads, program.interference.lengths),
            np.flatnonzero(x),
            worst_first,
            limits,
            x,
            self._halt,
        )
        return x


@kernel
def _lower(
    problem: tuple[Floats, Floats, Floats],
    links: Indices,
    rows: Indices,
    limits: Floats,
    x: Floats,
    halt: Mask,
) -> None:
    """Makes `x` meet each of `rows` in turn. No term is negative, so a row once met stays met."""
    loads, protected_loads, lengths = problem
    terms = np.empty(len(links))
    for row in rows:
        if halt[0]:
            break
        kind = min(row // len(x), PROTECTED)
        owner = row - kind * len(x)
        for column, link in enumerate(links):
            if kind == PROTECTED:
                terms[column] = protected_loads[link, owner]
            else:
                load = loads[owner, link] if kind == OUTGOING else loads[link, owner]
                terms[column] = min(load, 1.0) * (lengths[link] >= lengths[owner])
        _meet(terms, links, limits[row], x)


@inline_kernel
def _meet(terms: Floats, links: Indices, limit: float, x: Floats) -> None:
    """Lowers `x` until one row is met. A link with a larger term loses a larger share."""
    while True:
        total = squares = 0.0
        for column, link in enumerate(links):
            total += terms[column] * x[link]
            squares += terms[column] ** 2 * x[link]
        if total <= limit * (1 + _ROUNDING):
            return
        # This meets the row exactly, unless it takes some link to 0, and then there is one fewer.
        rate = (total - limit) / squares
        for column, link in enumerate(links):
            x[link] *= max(1 - rate * terms[column], 0.0)
