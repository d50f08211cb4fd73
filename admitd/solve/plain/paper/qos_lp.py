"""Theorem 1: capacity within a constant factor, for links with their own SINR and noise."""

import numpy as np

from admitd.solve.plain.context import Context
from admitd.solve.plain.paper.program import Interference, Program, Protection
from admitd.solve.plain.paper.rounding import solve_and_round
from admitd.solve.solution import Found


def qos_lp(context: Context) -> Found:
    """Rounds the LP that limits the affectance that each link causes."""
    problem = context.problem
    # Section 4's first LP: each link's outgoing affectance, whatever the lengths.
    rows = Interference(
        outgoing=True, incoming=False, lengths=np.zeros_like(problem.lengths), keep_within=4.0
    )
    protection = Protection(problem.protected_loads, limit=1.0, draw_limit=np.inf)
    return solve_and_round(context, Program(context.useful_links(), rows, protection))
