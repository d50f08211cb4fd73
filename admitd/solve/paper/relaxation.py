"""Solves a program's LP for one C after another, adding only the rows that it violates."""

import numpy as np

from admitd.solve.arrays import Floats, Indices
from admitd.solve.context import NOBODY, Context
from admitd.solve.lp.rows import (
    INCOMING,
    OUTGOING,
    PROTECTED,
    affectance_sums,
    protected_sums,
    write_rows,
)
from admitd.solve.lp.simplex import Simplex, new_buffer
from admitd.solve.paper.program import Program

_ROUNDS = 8
_TOLERANCE = 1.0001
# Up to so many links the rows keep every term. Beyond, those left out of a row come to at most
# _LEFT_OUT on average, which is as if C were larger by that much.
_DENSE_LINKS = 64
_LEFT_OUT = 2.0
_TERMS_PER_LINK = 100


class Relaxation:
    def __init__(self, context: Context, program: Program) -> None:
        self._context, self._program = context, program
        self._simplex = Simplex(context.problem.weights[program.links], 0, context.halt)
        self._smallest = _smallest_term(context, program.links)
        n, k = program.protection.loads.shape
        self._missing = [np.ones(n, np.bool_), np.ones(n, np.bool_), np.ones(k, np.bool_)]
        self._limited_by_c = NOBODY

    def solve(self, constant: float) -> Floats:
        """The optimal x, for all n links, with C = `constant`."""
        simplex, links = self._simplex, self._program.links
        simplex.set_limit(self._limited_by_c, constant)
        simplex.work_left = self._context.work.lp_work * len(links) / 2
        x = np.zeros(len(self._context.problem.weights))
        for turn in range(_ROUNDS + 1):
            simplex.optimise()
            x[links] = simplex.x
            spent = turn == _ROUNDS or simplex.work_left <= 0 or self._context.halt
            if spent or not self._add_violated(x, constant):
                break
        return x

    def _add_violated(self, x: Floats, constant: float) -> bool:
        program = self._program
        links, rows, protection = program.links, program.interference, program.protection
        loads, halt = self._context.problem.loads, self._context.halt.flag
        outgoing, incoming = affectance_sums(loads, rows.lengths, links, x, self._smallest, halt)
        before = self._simplex.row_count
        if rows.outgoing:
            self._add(OUTGOING, links, outgoing, constant)
        if rows.incoming:
            self._add(INCOMING, links, incoming, constant)
        added = np.arange(before, self._simplex.row_count)
        self._limited_by_c = np.concatenate([self._limited_by_c, added])
        spent = protected_sums(protection.loads, links, x)
        self._add(PROTECTED, np.arange(len(spent)), spent, protection.limit)
        return self._simplex.row_count > before

    def _add(self, kind: int, owners: Indices, sums: Floats, limit: float) -> None:
        """Adds the most violated rows of one kind: meeting them will mend many of the others."""
        program, links = self._program, self._program.links
        owners = owners[self._missing[kind][owners] & (sums[owners] > _TOLERANCE * limit)]
        negligible = len(owners) <= (0 if kind == PROTECTED else len(links) // 200)
        if negligible or self._simplex.term_count > _TERMS_PER_LINK * len(links) + 200_000:
            return
        owners = owners[np.argsort(-sums[owners], kind="stable")][: _DENSE_LINKS + len(links) // 6]
        if kind == PROTECTED:
            loads, smallest = program.protection.loads, min(self._smallest, 0.1 / len(links))
        else:
            loads, smallest = self._context.problem.loads, self._smallest
        buffer = new_buffer(len(owners), len(links))
        lengths = program.interference.lengths
        count = write_rows(buffer, kind, owners, loads, lengths, links, smallest)
        self._simplex.add_rows(buffer.rows(count, len(links)), np.full(count, float(limit)))
        self._missing[kind][owners[:count]] = False


def _smallest_term(context: Context, links: Indices) -> float:
    if len(links) <= _DENSE_LINKS:
        return 1e-8
    sample = context.problem.loads[np.ix_(links[:: len(links) // 32], links)]
    smallest = context.work.smallest_term * max(1, len(links) / 2000)
    while sample[sample < smallest].sum() > _LEFT_OUT * len(sample):
        smallest /= 2
    return smallest
