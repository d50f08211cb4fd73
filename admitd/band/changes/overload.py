"""The budgets that a change has overspent, and the grants that cause the excess."""

from dataclasses import replace

import numpy as np

from admitd.band.contest import MOST_ROWS, Contest
from admitd.band.state.band_state import BandState
from admitd.band.state.links import Links
from admitd.band.state.sums import add_senders, from_grants_mw, sums_at
from admitd.band.victims import Victims
from admitd.radio.tiles import Check, visit_pairs
from admitd.radio.units import Floats, Indices, Mask

# The most overspent receivers that are sampled to rank the grants by their harm.
_WITNESSES = 256
# Ranks weightless grants first without dividing by zero.
_LEAST_WEIGHT = 1e-100


class Overload:
    """Tracks the interference at a state's overspent receivers as grants go off and on air.

    Only the grants of `priority` or lower are asked to give way.
    """

    def __init__(self, state: BandState, priority: int, check: Check) -> None:
        self._state, self._check = state, check
        self._may_yield = state.links.priority <= priority
        overspent = state.budgets.overspent
        # Links that fail even with no grant on air. They are not tracked, as they may be the whole
        # band.
        self.hopeless = np.flatnonzero(state.links.with_any(state.budgets.budget_mw < 0))
        self._rows = np.flatnonzero(overspent & (state.budgets.budget_mw >= 0))
        self._receivers = state.links.receivers.places.take(self._rows)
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
        self._budgets.used_mw[self._state.links.receiving.rows_of(self.hopeless)] = from_grants_mw(
            sums
        )

    def contest(self, suspended: Indices) -> Contest:
        """The suspended grants, competing for the room that the overspent receivers now have."""
        links = self._state.links
        victims = Victims.of(links, self._budgets, self._state.model, self._check)
        watched = victims.apart(self._rows[links.receiving.spread(self.on_air)[self._rows]])
        return Contest.of(links.transmitters.take(suspended), victims.take(suspended), watched)

    def __len__(self) -> int:
        """The number of tracked receivers that a solver may be given."""
        further = int(np.count_nonzero(self._state.links.receiving.ranks[self._rows]))
        return len(self._rows) - further + min(further, MOST_ROWS)

    @property
    def is_over(self) -> bool:
        """Whether the overload has ended: no link still on air is overspent."""
        return not self._overspent().any()

    def suspects(self) -> Mask:
        """The grants involved in the overload: overspent, or heard by a link that is."""
        return self._relief() > 0

    def most_harmful(self, count: int) -> Indices:
        """The `count` grants whose removal helps most per unit of weight, with their bundles."""
        links, relief = self._state.links, self._relief()
        suspects = np.flatnonzero(relief > 0)
        worth = relief[suspects] / np.maximum(links.weight[suspects], _LEAST_WEIGHT)
        return links.with_partners(suspects[np.argsort(-worth, kind="stable")[:count]])

    def _relief(self) -> Floats:
        """For each grant on air, a score of how much overload its removal ends; 0 for others."""
        links, overspent = self._state.links, self._overspent()
        witnesses = np.flatnonzero(overspent)
        # Neighbouring pointings are alike, so spread the sample.
        if not links.receiving.are_single:
            witnesses = witnesses[:: len(witnesses) // _WITNESSES + 1]
        relief = links.with_any(overspent) + self._shares_of_excess(witnesses[:_WITNESSES])
        return np.where(self.on_air & self._may_yield, relief, 0)

    def _shares_of_excess(self, witnesses: Indices) -> Floats:
        """For each link, its share of the excess at each receiver in `witnesses`, summed."""
        links = self._state.links
        excess_mw = (self._budgets.used_mw - self._budgets.budget_mw)[witnesses]
        # Each strip of columns is summed apart and then added in order, so that thread timing
        # changes no bit.
        strips: dict[int, Floats] = {}

        def add(rows: slice, columns: slice, received_mw: Floats) -> None:
            shares = np.minimum(received_mw, excess_mw[columns]) / excess_mw[columns]
            strips.setdefault(columns.start, np.zeros(len(links)))[rows] = shares.sum(axis=1)

        receivers = links.receivers.places.take(witnesses)
        visit_pairs(self._state.model, links.transmitters, receivers, add, self._check)
        return sum((strips[start] for start in sorted(strips)), np.zeros(len(links)))

    def _overspent(self) -> Mask:
        """For each receiver row, whether it is overspent and its link is on air."""
        return self._budgets.overspent & self._state.links.receiving.spread(self.on_air)
