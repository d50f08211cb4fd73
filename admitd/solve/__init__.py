"""Chooses a heavy set of links that can be on air together, from their loads and weights alone.

A receiver's *room* is the interference that it can still bear. A link's *load* on a receiver is the
interference that it causes there, divided by that room: a linear ratio with no unit. A set is
*feasible* when its loads sum to at most 1 on each of its own receivers and on each *protected*
link, which is one that stays on air whatever is chosen.

Build a `Problem`, or a `ChoiceProblem` for links with several channels or powers, and call `solve`.
The manual's page on algorithms has examples, and each algorithm's guarantee.
"""

from admitd.solve.choices.blocks import BlockLoads
from admitd.solve.choices.problem import ChoiceProblem, PowerRanges
from admitd.solve.options import Algorithm, Effort
from admitd.solve.problem import Problem
from admitd.solve.solution import Solution, Stage
from admitd.solve.solver import refine, solve

__all__ = [
    "Algorithm",
    "BlockLoads",
    "ChoiceProblem",
    "Effort",
    "PowerRanges",
    "Problem",
    "Solution",
    "Stage",
    "refine",
    "solve",
]
