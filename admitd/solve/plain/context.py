"""The problem and the settings that every step of one plain solve shares."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from admitd.solve.arrays import Indices
from admitd.solve.effort import WorkLimits
from admitd.solve.halt import Halt
from admitd.solve.plain.link_costs import LinkCosts, link_costs
from admitd.solve.plain.packing import fill, weigh
from admitd.solve.problem import Problem

NOBODY: Indices = np.zeros(0, np.int64)


@dataclass(frozen=True)
class Context:
    """A problem, its links' costs, and the work limits, seed and halt of one call."""

    problem: Problem
    costs: LinkCosts
    work: WorkLimits
    seed: int
    halt: Halt

    @classmethod
    def of(cls, problem: Problem, work: WorkLimits, seed: int, halt: Halt) -> Self:
        return cls(problem, link_costs(problem), work, seed, halt)

    def useful_links(self) -> Indices:
        """The links that fit alone and have some weight."""
        return np.flatnonzero(self.costs.useful)

    def weigh(self, links: Indices) -> float:
        return weigh(self.problem, links)

    def filled(self, start: Indices) -> Indices:
        """A feasible set: the links of `start` that fit, and then every other link that fits."""
        weighty = start[self.problem.weights[start] > 0]
        return fill(self.problem, weighty, self.costs.order)

    def better(self, *sets: Indices) -> Indices:
        """The heaviest set; of equally heavy ones, the one that leaves most room for later."""
        footprint = self.costs.footprint
        return max(sets, key=lambda s: (self.weigh(s), -footprint[s].sum()))
