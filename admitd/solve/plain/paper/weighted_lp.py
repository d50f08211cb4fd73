"""Theorem 3: weighted capacity within a constant factor, for linear power."""

import numpy as np

from admitd.solve.plain.context import Context
from admitd.solve.plain.paper.program import Interference, Program, Protection
from admitd.solve.plain.paper.rounding import solve_and_round
from admitd.solve.solution import Found


def weighted_lp(context: Context) -> Found:
    """Rounds the LP that limits the affectance that each link receives."""
    problem = context.problem
    # Rows (15): each link's incoming affectance, whatever the lengths.
    rows = Interference(
        outgoing=False, incoming=True, lengths=np.zeros_like(problem.lengths), keep_within=4.0
    )
    protection = Protection(problem.protected_loads, limit=1.0, draw_limit=np.inf)
    return solve_and_round(context, Program(context.useful_links(), rows, protection))
