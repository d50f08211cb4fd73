"""Theorem 14: admission control within O(|P|) of optimal, for nearly uniform power."""

import numpy as np

from admitd.solve.plain.context import Context
from admitd.solve.plain.paper.classes import doubling_classes
from admitd.solve.plain.paper.program import Interference, Program, Protection
from admitd.solve.plain.paper.rounding import solve_and_round
from admitd.solve.solution import Found


def pooled_lp(context: Context) -> Found:
    """Rounds the LP that limits the affectance each link causes, and one sum for all protected."""
    problem, links = context.problem, context.useful_links()
    n, k = problem.protected_loads.shape
    # Row (10), the affectance on all protected links together, divided by k on both sides.
    # Event A: a draw takes at most ten times that.
    pooled = np.zeros((n, min(k, 1)))
    pooled[links] = (problem.protected_loads.sum(axis=1, keepdims=True) / max(k, 1))[links, :k]
    protection = Protection(pooled, limit=1.0, draw_limit=10.0)
    # Rows (11), and the events B_u.
    rows = Interference(outgoing=True, incoming=False, lengths=np.zeros(n), keep_within=4.0)

    best = solve_and_round(context, Program(links, rows, protection))
    # The remark after the theorem: other powers, class by class, cost a factor of log Delta.
    for members in doubling_classes(links, problem.powers_mw):
        if len(members) < len(links) and context.weigh(members) > context.weigh(best.chosen):
            found = solve_and_round(context, Program(members, rows, protection))
            best = max(best, found, key=lambda rounded: context.weigh(rounded.chosen))
    return best
