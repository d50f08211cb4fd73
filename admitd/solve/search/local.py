"""Local search, from a feasible set to one at least as good."""

import numpy as np

from admitd.solve.arrays import Indices
from admitd.solve.context import Context
from admitd.solve.halt import Halt
from admitd.solve.kernels import new_dice
from admitd.solve.repair import repair
from admitd.solve.search.state import State, typical_weight
from admitd.solve.search.tour import tour

# Links this much lighter than the typical one are noise to its annealing, and get their own.
_TIER = 64


def local_search(context: Context, start: Indices) -> Indices:
    """Searches from `start`, which is feasible and filled up, as the result is."""
    problem, survey, halt = context.problem, context.survey, context.halt
    best, movable = start, survey.useful
    work_per_link = context.budget.search_work
    dice = new_dice(context.seed)
    while movable.sum() > np.sum(movable[best]) and not halt:
        links = int(movable.sum())
        state = State(problem, survey, best, movable, dice, halt)
        # Few links need less work for each. So do many, whose luck evens out.
        work = work_per_link * links * min(links / 200, 1, (700 / links) ** 0.25)
        for chosen in tour(state, work):
            sums = state.sums if chosen is state.chosen else None
            best = context.better(best, context.filled(repair(problem, chosen, Halt(), sums)))
        movable = movable & (problem.weights < typical_weight(problem, best, movable) / _TIER)
        work_per_link /= 2
    return best
