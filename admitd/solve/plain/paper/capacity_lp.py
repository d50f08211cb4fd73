"""Theorem 1: capacity within a constant factor, for non-decreasing sublinear power."""

import numpy as np

from admitd.solve.plain.context import Context
from admitd.solve.plain.paper.program import Interference, Program, Protection
from admitd.solve.plain.paper.rounding import solve_and_round
from admitd.solve.solution import Found


def capacity_lp(context: Context) -> Found:
    """Rounds the LP that limits the affectance between each link and those at least as long."""
    problem = context.problem
    # Rows (4) and (5), over the links that are at least as long, and conditions (7) and (8).
    rows = Interference(outgoing=True, incoming=True, lengths=problem.lengths, keep_within=6.0)
    protection = Protection(problem.protected_loads, limit=1.0, draw_limit=np.inf)
    return solve_and_round(context, Program(context.useful_links(), rows, protection))
