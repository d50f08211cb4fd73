"""Theorem 16: admission control within a constant factor, when the optimum is large beside |P|."""

import math

import numpy as np

from admitd.solve.plain.context import Context
from admitd.solve.plain.paper.program import Interference, Program, Protection
from admitd.solve.plain.paper.rounding import solve_and_round
from admitd.solve.solution import Found


def large_opt_lp(context: Context) -> Found:
    """Drops the links that weigh heavily on a protected link, and rounds an LP over the rest."""
    protected_loads, links = context.problem.protected_loads, context.useful_links()
    n, k = protected_loads.shape
    if k:
        # Lemma 17's filter, which lets Hoeffding's inequality hold for all protected links at once.
        gentle = 1 / (10 * math.sqrt(max(1, math.log(k))))
        links = links[protected_loads.max(axis=1)[links] <= gentle]
    # Rows (13). No draw is trusted to keep to the inequality: each is checked.
    protection = Protection(protected_loads, limit=1 / 3, draw_limit=1.0, after_selection=True)
    # Rows (14).
    rows = Interference(outgoing=True, incoming=False, lengths=np.zeros(n), keep_within=4.0)
    return solve_and_round(context, Program(links, rows, protection))
