"""Grants that have ended, but whose terms are still in some receivers' sums.

Taking many links out of the sums can take seconds. An expiry or a release therefore commits first,
and its grants are settled afterwards. Until then the sums are too high, which harms nobody.
"""

import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from admitd.band.state.links import Links
from admitd.band.state.sums import add_senders, no_sums, sums_at
from admitd.radio.groups import Groups
from admitd.radio.model import Model
from admitd.radio.tiles import Check
from admitd.radio.units import Indices

_departure_numbers = itertools.count()


class Settlement(NamedTuple):
    """What takes the departures up to number `last` out of some receivers' sums.

    It holds for later states too, at each receiver whose `first` has not changed.
    """

    serials: Indices
    first: Indices
    last: int
    # By the rows of those links, which `receiving` groups.
    corrections: Indices
    receiving: Groups


@dataclass(frozen=True, eq=False)
class Departures:
    """The ended grants that are not settled yet, and the receivers that still count them."""

    senders: Links
    # For each sender, the number of the departure that it was part of. Ascending.
    numbers: Indices
    # A receiver, named by its link's serial, counts every departure from the number `first` on.
    serials: Indices
    first: Indices

    @classmethod
    def of(cls, earlier: Self | None, leaving: Links, staying: Links) -> Self:
        """The `earlier` departures, and one more that all of `staying` count."""
        number = next(_departure_numbers)
        numbers, first = np.full(len(leaving), number), np.full(len(staying), number)
        if earlier:
            rows, places = _common(staying.serials, earlier.serials)
            first[rows] = earlier.first[places]
            leaving = earlier.senders.inserted(np.full(len(leaving), len(earlier.numbers)), leaving)
            numbers = np.concatenate([earlier.numbers, numbers])
        return cls(leaving, numbers, staying.serials, first)

    def settlement(
        self, links: Links, sums: Indices, rows: Indices, model: Model, check: Check
    ) -> Settlement:
        """Does the physics for the receivers at `rows` of `links`, whose `sums` are given."""
        counting, places = _common(links.serials[rows], self.serials)
        rows, first = rows[counting], self.first[places]
        receiving = links.receiving.take(rows)
        corrections = no_sums(receiving.row_count)
        for number in np.unique(first):
            alike = rows[first == number]
            receivers, before = links.receivers.take(alike), sums[links.receiving.rows_of(alike)]
            exact = before.copy()
            senders = self.senders.take(np.flatnonzero(self.numbers >= number))
            if len(links) < len(senders):
                exact = sums_at(receivers, links, model, check)
            else:
                add_senders(exact, receivers.places, senders, -1, model, check)
            corrections[receiving.spread(first == number)] = exact - before
        return Settlement(links.serials[rows], first, int(self.numbers[-1]), corrections, receiving)

    def after(
        self, settlement: Settlement, links: Links, sums: Indices
    ) -> tuple[Self | None, Indices]:
        """The departures that a settlement leaves, and the sums of `links` with it."""
        rows, places = _common(links.serials, self.serials)
        serials, first, sums = self.serials[places], self.first[places], sums.copy()
        ours, theirs = _common(serials, settlement.serials)
        holds = first[ours] == settlement.first[theirs]
        corrections = settlement.corrections[settlement.receiving.rows_of(theirs[holds])]
        sums[links.receiving.rows_of(rows[ours[holds]])] += corrections
        first[ours[holds]] = settlement.last + 1
        return self._counted_by(serials, first), sums

    def unheard_by(self, serials: Indices) -> Self | None:
        """What is left once these receivers' sums have been computed afresh."""
        others = ~np.isin(self.serials, serials)
        return self._counted_by(self.serials[others], self.first[others])

    def _counted_by(self, serials: Indices, first: Indices) -> Self | None:
        if not (counting := first <= self.numbers[-1]).any():
            return None
        counted = np.flatnonzero(self.numbers >= first.min())
        return replace(
            self,
            senders=self.senders.take(counted),
            numbers=self.numbers[counted],
            serials=serials[counting],
            first=first[counting],
        )


def _common(one: Indices, other: Indices) -> tuple[Indices, Indices]:
    """Where the serial numbers that both arrays have stand in each."""
    return np.intersect1d(one, other, assume_unique=True, return_indices=True)[1:]
