"""Receivers whose limits a decision must respect, and what transmitters would do to them."""

import math
import sys
import threading
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from admitd.band.state.budgets import GUARD, Budgets
from admitd.band.state.links import Links
from admitd.compile.jit import kernel
from admitd.radio.ends import END
from admitd.radio.model import Model
from admitd.radio.tiles import Check, visit_pairs
from admitd.radio.units import Floats, Indices, Mask, Objects, Records, to_db


@dataclass(frozen=True, eq=False)
class Misses:
    """For each of some links, the limit that it would break by the most, if any.

    A limit is missed by the factor `ratio`, and belongs to the link in `blocking_ids`.
    """

    # 0 where no limit would be broken.
    ratio: Floats
    blocking_ids: Objects

    @property
    def blocked(self) -> Mask:
        return self.ratio > 0

    @property
    def shortfall_db(self) -> Floats:
        return to_db(np.clip(self.ratio, 1 + GUARD, sys.float_info.max))

    def take(self, rows: Indices) -> "Misses":
        return Misses(self.ratio[rows], self.blocking_ids[rows])

    def or_worse(self, other: "Misses") -> "Misses":
        """For each link, the larger of the two misses."""
        worse = other.ratio > self.ratio
        return Misses(
            np.where(worse, other.ratio, self.ratio),
            np.where(worse, other.blocking_ids, self.blocking_ids),
        )


@dataclass(frozen=True, eq=False)
class Victims:
    """A set of receivers with their budgets, which works out what transmitters would do to them.

    Each method computes the pairs that it needs anew, and calls `check` in between.
    """

    ids: Objects
    receivers: Records
    budgets: Budgets
    model: Model
    check: Check

    @classmethod
    def of(cls, links: Links, budgets: Budgets, model: Model, check: Check) -> Self:
        return cls(links.ids, links.receivers, budgets, model, check)

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Indices) -> Self:
        receivers, budgets = self.receivers.take(rows), self.budgets.take(rows)
        return replace(self, ids=self.ids[rows], receivers=receivers, budgets=budgets)

    def followed_by(self, other: Self) -> Self:
        return replace(
            self,
            ids=np.append(self.ids, other.ids),
            receivers=np.concatenate([self.receivers, other.receivers], dtype=END),
            budgets=self.budgets.followed_by(other.budgets),
        )

    def beside(self, transmitters: Records) -> Self:
        """The same receivers with `transmitters` on air too."""
        used_mw = self.budgets.used_mw + self._total_mw(transmitters)
        return replace(self, budgets=self.budgets.using(used_mw))

    def at_risk_from(self, transmitters: Records) -> Self:
        """Those that all of `transmitters` together would overspend. No others can bind."""
        return self.take(np.flatnonzero(self._total_mw(transmitters) > self._room_mw()))

    def fill_loads(
        self, loads: NDArray[Any], transmitters: Records, most: float = math.inf
    ) -> None:
        """Writes the share of each receiver's room that each transmitter takes, up to `most`.

        `loads` is (transmitters, self).
        """
        room_mw = self._room_mw()

        def fill(rows: slice, columns: slice, received_mw: Floats) -> None:
            _to_loads(received_mw, room_mw[columns], most)
            with np.errstate(over="ignore"):
                loads[rows, columns] = received_mw

        visit_pairs(self.model, transmitters, self.receivers, fill, self.check)

    def greatest_loads(self, transmitters: Records) -> tuple[Floats, Objects]:
        """For each transmitter, the largest share of a room that it takes, and whose that is."""
        loads, victim = np.zeros(len(transmitters)), np.full(len(transmitters), len(self))
        room_mw, merging = self._room_mw(), threading.Lock()

        def merge(rows: slice, columns: slice, received_mw: Floats) -> None:
            _to_loads(received_mw, room_mw[columns], math.inf)
            most, first = received_mw.max(axis=1), columns.start + received_mw.argmax(axis=1)
            with merging:
                ties = (most == loads[rows]) & (most > 0) & (first < victim[rows])
                wins = (most > loads[rows]) | ties
                loads[rows][wins], victim[rows][wins] = most[wins], first[wins]

        visit_pairs(self.model, transmitters, self.receivers, merge, self.check)
        return loads, self._ids_or_nobody(victim)

    def own_misses(self) -> Misses:
        """For each of these links, how it misses its own limits as things stand."""
        return Misses(np.where(self.budgets.room_mw < 0, self.budgets.miss_ratio(), 0), self.ids)

    def misses_caused_by(self, transmitters: Records) -> Misses:
        """For each transmitter, the worst that it alone would do. Ties go to the first receiver."""
        ratio, victim = np.zeros(len(transmitters)), np.full(len(transmitters), len(self))
        if not (len(self) and len(transmitters)):
            return Misses(ratio, self._ids_or_nobody(victim))
        budgets, merging = self.budgets, threading.Lock()
        spent = self._room_mw(), budgets.floor_mw, budgets.used_mw, budgets.spare_mw
        limits = np.column_stack(
            [*spent, budgets.ceiling_mw, budgets.spare_ceiling_mw, budgets.cap_mw]
        )

        def merge(rows: slice, columns: slice, received_mw: Floats) -> None:
            with merging:
                _keep_worst(received_mw, limits[columns], columns.start, ratio[rows], victim[rows])

        visit_pairs(self.model, transmitters, self.receivers, merge, self.check)
        return Misses(ratio, self._ids_or_nobody(victim))

    def loudest(self, senders: Links) -> Objects:
        """For each receiver, the id of the sender that it hears most; empty if it hears none."""
        most_mw, loudest_ids = np.zeros(len(self)), np.full(len(self), "", object)

        def keep(rows: slice, columns: slice, received_mw: Floats) -> None:
            tile_mw = received_mw.max(axis=0)
            louder = np.flatnonzero(tile_mw > most_mw[columns])
            most_mw[columns][louder] = tile_mw[louder]
            loudest_ids[columns][louder] = senders.ids[rows][received_mw.T[louder].argmax(axis=1)]

        visit_pairs(self.model, senders.transmitters, self.receivers, keep, self.check)
        return loudest_ids

    def interferers(self, misses: Misses, senders: Links) -> Objects:
        """For each link that blocks itself, and would not in silence, whom it hears most."""
        jammed = (misses.blocking_ids == self.ids) & misses.blocked & ~self.budgets.fails_in_silence
        interferer_ids = np.full(len(self), "", object)
        if jammed.any():
            interferer_ids[jammed] = self.take(np.flatnonzero(jammed)).loudest(senders)
        return interferer_ids

    def _ids_or_nobody(self, rows: Indices) -> Objects:
        """The row after the last stands for nobody, and gives an empty id."""
        return np.append(self.ids, np.array([""], object))[rows]

    def _room_mw(self) -> Floats:
        return np.maximum(self.budgets.room_mw, 0)

    def _total_mw(self, transmitters: Records) -> Floats:
        total_mw = np.zeros(len(self))

        def add(rows: slice, columns: slice, received_mw: Floats) -> None:
            total_mw[columns] += received_mw.sum(axis=0)

        visit_pairs(self.model, transmitters, self.receivers, add, self.check)
        return total_mw


@kernel
def _to_loads(received_mw: Floats, room_mw: Floats, most: float) -> None:
    """Turns received powers into shares of each receiver's room, in place."""
    for row in range(received_mw.shape[0]):
        for column in range(received_mw.shape[1]):
            term_mw = received_mw[row, column]
            load = min(term_mw / room_mw[column], most)
            received_mw[row, column] = load if term_mw > 0 else 0.0


@kernel
def _keep_worst(
    received_mw: Floats, limits: Floats, first_victim: int, worst: Floats, victims: Indices
) -> None:
    """Notes, for each transmitter of a tile, the receiver whose limit it breaks by the most."""
    for row in range(received_mw.shape[0]):
        for column in range(received_mw.shape[1]):
            if received_mw[row, column] > limits[column, 0]:
                _, floor_mw, used_mw, spare_mw, ceiling_mw, spare_ceiling_mw, cap_mw = limits[
                    column
                ]
                used_mw += received_mw[row, column]
                ratio = max((floor_mw + used_mw) / ceiling_mw, used_mw / cap_mw)
                ratio = max(ratio, (floor_mw + used_mw + spare_mw) / spare_ceiling_mw)
                victim = first_victim + column
                if ratio > worst[row] or (ratio == worst[row] and victim < victims[row]):
                    worst[row], victims[row] = ratio, victim
