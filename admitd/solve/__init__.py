"""Loads and weights in, a heavy feasible subset out. See docs/reference/algorithms.md."""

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
