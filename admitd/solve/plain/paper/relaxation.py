"""Solves a program's LP for one C after another, fast enough for a daemon.

The LP is dense, which makes the simplex method slow. So the simplex is given only the rows that a
solution has broken, and only their larger terms. Each row's limit is lowered by the sum of its
small terms in the last solution. A solution is scaled down wherever it still breaks a row, and the
LP is solved again until that scaling loses next to no weight.
"""

import numpy as np
from scipy.sparse import csr_array

from admitd.solve.arrays import Floats, Indices
from admitd.solve.plain.context import NOBODY, Context
from admitd.solve.plain.paper.full_rows import FullRows
from admitd.solve.plain.paper.program import Program
from admitd.solve.plain.rows import INCOMING, OUTGOING, PROTECTED, write_rows
from admitd.solve.simplex import Simplex, new_buffer

# How often the LP is solved for one C, at most.
_ROUNDS = 8
# The rounds end once further ones promise less than this share of the value.
_GAP = 0.01
# Up to so many links the rows keep every term, and the LP is solved exactly.
_DENSE_LINKS = 64
# The greatest mean sum of the terms that are left out of a row, with every link on air.
_LEFT_OUT = 2.0
# At any effort, an LP of up to so many links may do this much work. Most finish with far less.
_SMALL_LINKS, _SMALL_WORK = 500, 3e8
# No rows are added to an LP that has more terms than this, for each link and in all.
_TERMS_PER_LINK, _SPARE_TERMS = 100, 200_000


class Relaxation:
    """A program's LP. Each C starts from the rows and the basis of the one before."""

    def __init__(self, context: Context, program: Program) -> None:
        self._context, self._program = context, program
        self._full_rows = FullRows(context, program)
        self._simplex = Simplex(context.problem.weights[program.links], 0, context.halt)
        self._smallest = _smallest_term(context, program.links)
        self._is_thinned = len(program.links) > _DENSE_LINKS
        self._gap = _GAP if self._is_thinned else 1e-7
        # The rows that the simplex has: their numbers in `FullRows`, and the terms that it knows.
        self._held = NOBODY
        self._large_terms: list[csr_array] = []
        self._x = np.zeros(len(context.problem.weights))
        self._x[program.links] = 1
        self._sums = self._full_rows.sums(self._x)

    def solve(self, constant: float) -> Floats:
        """A nearly optimal x for all n links, which meets every row with C = `constant`."""
        simplex, links, weights = self._simplex, self._program.links, self._context.problem.weights
        least_work = _SMALL_WORK if len(links) <= _SMALL_LINKS else 0
        simplex.work_left = max(self._context.work.lp_work * len(links) / 2, least_work)
        limits, best, best_value = self._full_rows.limits(constant), np.zeros(len(weights)), 0.0
        if not simplex.row_count:
            self._add_broken(limits)
        for _ in range(_ROUNDS):
            hoped = self._optimise(limits)
            lowered = self._full_rows.lowered(self._x, self._sums, limits)
            if (value := (weights * lowered).sum()) >= best_value:
                best, best_value = lowered, value
            close = best_value >= hoped * (1 - self._gap)
            if close or simplex.work_left <= 0 or self._context.halt:
                break
            self._add_broken(limits)
        return best

    def _optimise(self, limits: Floats) -> float:
        """Solves the LP with the rows added so far. Returns an estimate of its final value."""
        simplex, gain = self._simplex, 0.0
        if simplex.row_count:
            simplex.set_limits(before := self._left_for_large_terms(limits))
            simplex.optimise()
            self._x[self._program.links] = simplex.x
            self._sums = self._full_rows.sums(self._x)
            if self._is_thinned:
                gain = (simplex.prices() * (self._left_for_large_terms(limits) - before)).sum()
        return float((self._context.problem.weights * self._x).sum() + gain)

    def _add_broken(self, limits: Floats) -> None:
        """Adds the most broken rows of each kind: meeting them will mend many of the others."""
        n, links = len(self._x), self._program.links
        fullness = self._sums / limits
        fullness[self._held] = 0
        by_kind = {
            OUTGOING: fullness[:n],
            INCOMING: fullness[n : 2 * n],
            PROTECTED: fullness[2 * n :],
        }
        for kind, own in by_kind.items():
            (owners,) = (own > 1 + self._gap).nonzero()
            crowded = self._simplex.term_count > _TERMS_PER_LINK * len(links) + _SPARE_TERMS
            if len(owners) and not crowded:
                worst_first = owners[np.argsort(-own[owners], kind="stable")]
                self._add(kind, worst_first[: _DENSE_LINKS + len(links) // 6])

    def _add(self, kind: int, owners: Indices) -> None:
        """Adds the larger terms of the rows of `owners`, as yet without a limit."""
        program, links = self._program, self._program.links
        if kind == PROTECTED:
            loads, smallest = program.protection.loads, min(self._smallest, 0.1 / len(links))
        else:
            loads, smallest = self._context.problem.loads, self._smallest
        buffer = new_buffer(len(owners), len(links))
        lengths = program.interference.lengths
        count = write_rows(buffer, kind, owners, loads, lengths, links, smallest)
        rows = buffer.rows(count, len(links))
        self._simplex.add_rows(rows, np.full(count, np.inf))
        self._large_terms.append(rows)
        self._held = np.concatenate([self._held, kind * len(self._x) + owners[:count]])

    def _left_for_large_terms(self, limits: Floats) -> Floats:
        """Each added row's limit, less the sum of its small terms in the last solution."""
        sums, limits = self._sums[self._held], limits[self._held]
        if not self._is_thinned:
            return limits
        small = sums - np.concatenate([rows @ self._simplex.x for rows in self._large_terms])
        # In a broken row, the small terms are expected to shrink with the rest.
        left: Floats = np.maximum(limits - small * limits / np.maximum(sums, limits), 0)
        return left


def _smallest_term(context: Context, links: Indices) -> float:
    """The least affectance that the simplex is given, judged from a sample of the rows."""
    if len(links) <= _DENSE_LINKS:
        return 1e-8
    sample = context.problem.loads[np.ix_(links[:: len(links) // 32], links)]
    smallest = context.work.smallest_term * max(1, len(links) / 2000)
    while sample[sample < smallest].sum() > _LEFT_OUT * len(sample):
        smallest /= 2
    return smallest
