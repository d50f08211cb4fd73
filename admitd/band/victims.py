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
from admitd.radio.groups import Groups
from admitd.radio.model import Model
from admitd.radio.places.tables import Ends, Places
from admitd.radio.tiles import Check, all_received_mw, visit_pairs
from admitd.radio.units import Floats, Indices, Mask, Objects, Records, to_db


@dataclass(frozen=True, eq=False)
class Misses:
    """For each of some links, the limit that it would break by the most, if any.

    A limit is missed by the factor `ratio`, and belongs to the link in `blocking_ids`. It is the
    limit of that link's place and pointing number `ranks`.
    """

    # 0 where no limit would be broken.
    ratio: Floats
    blocking_ids: Objects
    ranks: Indices

    @property
    def blocked(self) -> Mask:
        return self.ratio > 0

    @property
    def shortfall_db(self) -> Floats:
        return to_db(np.clip(self.ratio, 1 + GUARD, sys.float_info.max))

    def take(self, rows: Indices) -> "Misses":
        return Misses(self.ratio[rows], self.blocking_ids[rows], self.ranks[rows])

    def or_worse(self, other: "Misses") -> "Misses":
        """For each link, the larger of the two misses."""
        worse = other.ratio > self.ratio
        return Misses(
            np.where(worse, other.ratio, self.ratio),
            np.where(worse, other.blocking_ids, self.blocking_ids),
            np.where(worse, other.ranks, self.ranks),
        )


@dataclass(frozen=True, eq=False)
class Victims:
    """A set of receivers with their budgets, which works out what transmitters would do to them.

    A victim is a link, with a row for each place and pointing of its receivers, or with some of
    those rows. Each method computes the pairs that it needs anew, and calls `check` in between.
    """

    ids: Objects
    groups: Groups
    # By row. `ranks` says which of its link's rows each one is.
    receivers: Places
    ranks: Indices
    budgets: Budgets
    model: Model
    check: Check

    @classmethod
    def of(cls, links: Links, budgets: Budgets, model: Model, check: Check) -> Self:
        groups = links.receiving
        return cls(links.ids, groups, links.receivers.places, groups.ranks, budgets, model, check)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def first_receivers(self) -> Records:
        """An END for each victim, for what all of its places share: its range and its mask."""
        if not self.receivers.details:
            return self.receivers.ends
        return self.receivers.ends.take(self.receivers.rows["place"][self.groups.edges[:-1]])

    def take(self, victims: Indices) -> Self:
        return self._with_rows(
            self.ids[victims], self.groups.take(victims), self.groups.rows_of(victims)
        )

    def apart(self, rows: Indices) -> Self:
        """Some rows, each as a victim of its own."""
        owners = rows if self.groups.are_single else self.groups.owners[rows]
        return self._with_rows(self.ids[owners], Groups(len(rows)), rows)

    def followed_by(self, other: Self) -> Self:
        return replace(
            self,
            ids=np.append(self.ids, other.ids),
            groups=self.groups.followed_by(other.groups),
            receivers=self.receivers.followed_by(other.receivers),
            ranks=np.append(self.ranks, other.ranks),
            budgets=self.budgets.followed_by(other.budgets),
        )

    def using(self, used_mw: Floats) -> Self:
        """The same receivers, with another amount spent."""
        return replace(self, budgets=self.budgets.using(used_mw))

    def with_signals(self, scales: Floats) -> Self:
        """The same links, if each sends `scales` times its power."""
        return replace(self, budgets=self.budgets.with_signals(self.groups.spread(scales)))

    def beside(self, transmitters: Ends) -> Self:
        """The same receivers with `transmitters` on air too."""
        return self.using(self.budgets.used_mw + self.total_mw(transmitters))

    def at_risk_from(self, transmitters: Ends) -> Self:
        """The rows that all of `transmitters` together would overspend. No others can bind."""
        return self.apart(np.flatnonzero(self.overspent_by(transmitters)))

    def overspent_by(self, transmitters: Ends) -> Mask:
        """Marks the rows that have no room for all of `transmitters` together."""
        return self.total_mw(transmitters) > self._room_mw()

    def signal_ratio(self) -> Floats:
        """By what factor each link's signal must change to just meet its SINR everywhere."""
        return self.groups.reduce(np.maximum, self.budgets.signal_ratio())

    def received_mw(self, transmitters: Ends) -> Floats:
        """What each row gets from each transmitter, as (transmitters, rows)."""
        return all_received_mw(self.model, transmitters, self.receivers, self.check)

    def fill_loads(self, loads: NDArray[Any], transmitters: Ends, most: float = math.inf) -> None:
        """Writes the share of each victim's room that each transmitter takes, up to `most`.

        `loads` is (transmitters, self). For a victim with several rows it is the greatest share of
        any of them, which is safe, though no one row may get all of those shares.
        """
        room_mw, merging = self._room_mw(), threading.Lock()

        def fill(rows: slice, columns: slice, received_mw: Floats) -> None:
            _to_loads(received_mw, room_mw[columns], most)
            with np.errstate(over="ignore"):
                if self.groups.are_single:
                    loads[rows, columns] = received_mw
                    return
                owners = self.groups.owners[columns]
                firsts = np.flatnonzero(np.diff(owners, prepend=-1))
                greatest = np.maximum.reduceat(received_mw, firsts, axis=1)
                with merging:
                    part = loads[rows, owners[0] : owners[-1] + 1]
                    part[:] = np.maximum(part, greatest)

        if not self.groups.are_single:
            loads[:] = 0
        visit_pairs(self.model, transmitters, self.receivers, fill, self.check)

    def greatest_loads(self, transmitters: Ends) -> tuple[Floats, Objects]:
        """For each transmitter, the largest share of a room that it takes, and whose that is."""
        loads, victim = np.zeros(len(transmitters)), np.full(len(transmitters), len(self.ranks))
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
        ratio = np.where(self.budgets.room_mw < 0, self.budgets.miss_ratio(), 0)
        worst = self.groups.highest(ratio)
        return Misses(ratio[worst], self.ids, self.ranks[worst])

    def misses_caused_by(self, transmitters: Ends) -> Misses:
        """For each transmitter, the worst that it alone would do. Ties go to the first receiver."""
        ratio, victim = np.zeros(len(transmitters)), np.full(len(transmitters), len(self.ranks))
        if not (len(self) and len(transmitters)):
            return self._misses(ratio, victim)
        budgets, merging = self.budgets, threading.Lock()
        spent = self._room_mw(), budgets.floor_mw, budgets.used_mw, budgets.spare_mw
        limits = np.column_stack(
            [*spent, budgets.ceiling_mw, budgets.spare_ceiling_mw, budgets.cap_mw]
        )

        def merge(rows: slice, columns: slice, received_mw: Floats) -> None:
            with merging:
                _keep_worst(received_mw, limits[columns], columns.start, ratio[rows], victim[rows])

        visit_pairs(self.model, transmitters, self.receivers, merge, self.check)
        return self._misses(ratio, victim)

    def loudest(self, senders: Links) -> Objects:
        """For each row, the id of the sender that it hears most; empty if it hears none."""
        most_mw, loudest_ids = np.zeros(len(self.ranks)), np.full(len(self.ranks), "", object)

        def keep(rows: slice, columns: slice, received_mw: Floats) -> None:
            tile_mw = received_mw.max(axis=0)
            louder = np.flatnonzero(tile_mw > most_mw[columns])
            most_mw[columns][louder] = tile_mw[louder]
            loudest_ids[columns][louder] = senders.ids[rows][received_mw.T[louder].argmax(axis=1)]

        visit_pairs(self.model, senders.transmitters, self.receivers, keep, self.check)
        return loudest_ids

    def interferers(self, misses: Misses, senders: Links) -> Objects:
        """For each link that blocks itself, and would not in silence, whom it hears most."""
        jammed = np.flatnonzero((misses.blocking_ids == self.ids) & misses.blocked)
        rows = self.groups.first_rows(jammed) + misses.ranks[jammed]
        by_others = ~self.budgets.fails_in_silence[rows]
        interferer_ids = np.full(len(self), "", object)
        if by_others.any():
            interferer_ids[jammed[by_others]] = self.apart(rows[by_others]).loudest(senders)
        return interferer_ids

    def _with_rows(self, ids: Objects, groups: Groups, rows: Indices) -> Self:
        by_row = self.receivers.take(rows), self.ranks[rows], self.budgets.take(rows)
        return type(self)(ids, groups, *by_row, self.model, self.check)

    def _misses(self, ratio: Floats, rows: Indices) -> Misses:
        return Misses(ratio, self._ids_or_nobody(rows), np.append(self.ranks, 0)[rows])

    def _ids_or_nobody(self, rows: Indices) -> Objects:
        """The row after the last stands for nobody, and gives an empty id."""
        owners = rows if self.groups.are_single else np.append(self.groups.owners, len(self))[rows]
        return np.append(self.ids, np.array([""], object))[owners]

    def _room_mw(self) -> Floats:
        return np.maximum(self.budgets.room_mw, 0)

    def total_mw(self, transmitters: Ends) -> Floats:
        """What each row gets from all of `transmitters` together."""
        total_mw = np.zeros(len(self.ranks))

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
