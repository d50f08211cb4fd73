"""The budgets that a change has overspent, and the grants that weigh on them."""

from dataclasses import replace

import numpy as np

from admitd.band.contest import Contest
from admitd.band.state.band_state import BandState
from admitd.band.state.links import Links
from admitd.band.state.sums import add_senders, from_grants_mw, sums_at
from admitd.band.victims import Victims
from admitd.radio.tiles import Check, visit_pairs
from admitd.radio.units import Floats, Indices, Mask

# How many of the overspent receivers are asked which grants harm them most.
_WITNESSES = 256
# Ranks weightless grants first without dividing by zero.
_LEAST_WEIGHT = 1e-100


class Overload:
    """The overspent receivers of a state, whose sums it follows as grants go off and on air.

    Only the grants of `priority` or lower are asked to give way.
    """

    def __init__(self, state: BandState, priority: int, check: Check) -> None:
        self._state, self._check = state, check
        self._may_yield = state.links.priority <= priority
        overspent = state.budgets.overspent
        # These fail with no grant on air. They are not followed, as they may be the whole band.
        self.hopeless = np.flatnonzero(state.budgets.budget_mw < 0)
        self._rows = np.flatnonzero(overspent & (state.budgets.budget_mw >= 0))
        self._receivers = state.links.receivers.take(self._rows)
        self._sums = state.sums[self._rows]
        self._budgets = replace(
            state.budgets,
            used_mw=state.budgets.used_mw.copy(),
            budget_mw=np.where(overspent, state.budgets.budget_mw, np.inf),
        )
        self.on_air = np.ones(len(state.links), bool)

    def switch(self, rows: Indices, *, on: bool) -> None:
        senders, sign = self._state.links.take(rows), 1 if on else -1
        add_senders(self._sums, self._receivers, senders, sign, self._state.model, self._check)
        self._budgets.used_mw[self._rows] = from_grants_mw(self._sums)
        self.on_air[rows] = on

    def count_hopeless_beside(self, staying: Links) -> None:
        receivers = self._state.links.receivers.take(self.hopeless)
        sums = sums_at(receivers, staying, self._state.model, self._check)
        self._budgets.used_mw[self.hopeless] = from_grants_mw(sums)

    def contest(self, suspended: Indices) -> Contest:
        """The suspended grants, competing for the room that the overspent receivers now have."""
        watched = self._victims(self._rows[self.on_air[self._rows]])
        transmitters = self._state.links.transmitters.take(suspended)
        return Contest.of(transmitters, self._victims(suspended), watched)

    def __len__(self) -> int:
        """How many receivers it follows."""
        return len(self._rows)

    @property
    def is_over(self) -> bool:
        """Whether no link that is still on air is overspent."""
        return not (self._budgets.overspent & self.on_air).any()

    def suspects(self) -> Mask:
        """The grants that have a part in the harm: they are overspent, or heard by one that is."""
        return self._relief() > 0

    def most_harmful(self, count: int) -> Indices:
        """The grants whose absence would help most for their weight; none if all is well."""
        links, relief = self._state.links, self._relief()
        suspects = np.flatnonzero(relief > 0)
        worth = relief[suspects] / np.maximum(links.weight[suspects], _LEAST_WEIGHT)
        return links.with_partners(suspects[np.argsort(-worth, kind="stable")[:count]])

    def _relief(self) -> Floats:
        """For each grant on air, how much of the harm would go with it. 0 for other links."""
        overspent = self._budgets.overspent & self.on_air
        relief = overspent + self._shares_of_excess(np.flatnonzero(overspent)[:_WITNESSES])
        return np.where(self.on_air & self._may_yield, relief, 0)

    def _shares_of_excess(self, witnesses: Indices) -> Floats:
        """For each link, the shares of the witnesses' excess that would go with it, summed."""
        links = self._state.links
        excess_mw = (self._budgets.used_mw - self._budgets.budget_mw)[witnesses]
        # Kept by strip and added in order, since threads finish in any order.
        strips: dict[int, Floats] = {}

        def add(rows: slice, columns: slice, received_mw: Floats) -> None:
            shares = np.minimum(received_mw, excess_mw[columns]) / excess_mw[columns]
            strips.setdefault(columns.start, np.zeros(len(links)))[rows] = shares.sum(axis=1)

        receivers = links.receivers.take(witnesses)
        visit_pairs(self._state.model, links.transmitters, receivers, add, self._check)
        return sum((strips[start] for start in sorted(strips)), np.zeros(len(links)))

    def _victims(self, rows: Indices) -> Victims:
        state = self._state
        return Victims.of(state.links, self._budgets, state.model, self._check).take(rows)
