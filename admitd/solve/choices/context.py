"""The problem and the settings that every step of solving one `ChoiceProblem` shares."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from admitd.lazy import lazy
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.choices.affectance import affectances
from admitd.solve.choices.bundles import Bundles, bundle_up
from admitd.solve.choices.layout import GUARD, Layout, column_sums, lay_out
from admitd.solve.choices.packing import first_fit
from admitd.solve.choices.problem import ChoiceProblem
from admitd.solve.choices.rooms import Rooms, fixed_rooms, ranged_rooms, scales_for
from admitd.solve.effort import WorkLimits
from admitd.solve.halt import Halt
from admitd.solve.tuning import TUNING


@dataclass(frozen=True)
class ChoiceContext:
    """A problem in the form that kernels read, with the limits, seed and halt of one call."""

    problem: ChoiceProblem
    layout: Layout
    bundles: Bundles
    rooms: Rooms
    work: WorkLimits
    seed: int
    halt: Halt

    @classmethod
    def of(cls, problem: ChoiceProblem, work: WorkLimits, seed: int, halt: Halt) -> Self:
        ranges = problem.ranges
        ranged = ranges is not None and ranges.least.min(initial=1) < 1
        rooms = ranged_rooms(ranges) if ranges and ranged else fixed_rooms(len(problem.weights))
        return cls(problem, lay_out(problem.loads), bundle_up(problem), rooms, work, seed, halt)

    def at_full_power(self) -> Self:
        """The same problem without its ranges."""
        return replace(self, rooms=fixed_rooms(len(self.rooms.least))) if self.ranged else self

    @lazy
    def ranged(self) -> bool:
        """Whether any link may be turned down."""
        return bool(self.rooms.least.min(initial=1) < 1)

    @lazy
    def lowest(self) -> Floats:
        """The scale that each link needs when no other is chosen."""
        return scales_for(self.rooms, np.zeros(len(self.rooms.least)))

    @lazy
    def highest(self) -> Floats:
        """The greatest scale at which each link alone overloads no protected link."""
        worst = np.zeros(len(self.rooms.least))
        for block in self.problem.loads.blocks:
            worst[block.links] = block.protected_loads.max(axis=1, initial=0)
        if self.problem.loads.bridged:
            bridges = self.problem.loads.blocks[-1]
            protected = self.layout.protected_at[: bridges.across_loads.shape[1]] >= 0
            across = bridges.across_loads.max(axis=1, initial=0, where=protected)
            worst[bridges.links] = np.maximum(worst[bridges.links], across)
        return (1 - GUARD) / np.maximum(worst, 1 - GUARD)

    @lazy
    def possible(self) -> Mask:
        """The bundles each of whose links fits alone."""
        return np.logical_not(self.per_bundle(self.lowest > self.highest))

    @lazy
    def useful(self) -> Indices:
        """The possible bundles that have some weight."""
        return np.flatnonzero(self.possible & (self.bundles.weights > 0))

    @lazy
    def order(self) -> Indices:
        """The possible bundles, by falling weight over the interference caused and heard."""
        layout, weights = self.layout, self.bundles.weights
        scales = self.lowest * self.possible[self.bundles.of_link]
        demand = column_sums(layout, scales)
        # As a tie-break, a protected link's room costs a little even if it is not scarce.
        scarcity = TUNING.scarcity_cost * np.maximum(demand - 1, 0) + 1e-3
        prices = np.where(layout.protected_at >= 0, scarcity, layout.link_at >= 0)
        _, caused = affectances(layout, scales, np.sign(scales), prices)
        costs = self.per_bundle(caused + demand[layout.column])
        merit = weights / weights.max(initial=1e-300) / (costs + 1e-200)
        order = np.lexsort((costs, -merit, weights == 0))
        return order[self.possible[order]]

    @lazy
    def ceiling(self) -> float:
        """The weight of the heaviest useful bundle of every group, which no set exceeds."""
        return self.weigh(self.on_air(self.one_of_each_group(self.useful)))

    def one_of_each_group(self, bundles: Indices) -> Indices:
        """The heaviest of `bundles` in each group."""
        heavy_first = bundles[np.argsort(-self.bundles.weights[bundles], kind="stable")]
        return heavy_first[np.unique(self.bundles.group[heavy_first], return_index=True)[1]]

    def per_bundle(self, values: Floats | Mask) -> Floats:
        """The sums over each bundle's links."""
        return np.bincount(self.bundles.of_link, values).astype(np.float64)

    def chosen(self, scales: Floats) -> Indices:
        """The bundles all of whose links are on air."""
        return np.flatnonzero(self.per_bundle(scales <= 0) == 0)

    def on_air(self, bundles: Indices) -> Floats:
        """The scales with just `bundles` on air, at full power."""
        marked = np.zeros(len(self.bundles.weights))
        marked[bundles] = 1
        return marked[self.bundles.of_link]

    def weigh(self, scales: Floats) -> float:
        """The total weight, correctly rounded, so that equally heavy sets compare equal."""
        return math.fsum(self.problem.weights[scales > 0].tolist())

    def packed(self, order: Indices, wanted: Floats | None = None) -> Floats:
        """Takes each bundle of `order` that fits, at no less than the `wanted` scales."""
        wanted = np.zeros(len(self.rooms.least)) if wanted is None else wanted
        return first_fit(self.layout, self.bundles, self.rooms, order, np.ones(len(order)), wanted)

    def filled(self, start: Floats) -> Floats:
        """A feasible answer: the bundles of `start` that fit, then every useful one that fits.

        In the first passes a bundle may take only a share of any receiver's free room, since a full
        receiver shuts out even distant links.
        """
        weights, held = self.bundles.weights, self.chosen(start)
        held = held[np.argsort(-weights[held], kind="stable")]
        weighty = self.order[weights[self.order] > 0]
        turns = [held[weights[held] > 0], *[weighty] * (len(TUNING.fill_shares) + 1)]
        shares = np.repeat([1.0, *TUNING.fill_shares, 1.0], [len(turn) for turn in turns])
        return first_fit(
            self.layout, self.bundles, self.rooms, np.concatenate(turns), shares, start
        )

    def better(self, *answers: Floats) -> Floats:
        """The heaviest answer; of equally heavy ones, the first."""
        return max(answers, key=self.weigh)
