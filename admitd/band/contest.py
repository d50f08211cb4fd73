"""Links that compete for room in a band, beside the links that must be protected."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from admitd.band.state.budgets import GUARD
from admitd.band.victims import Misses, Victims
from admitd.lazy import lazy
from admitd.radio.units import Floats, Indices, Mask, Records, from_db, to_db


class Selection(NamedTuple):
    """Some rows of a contest, ascending, and the power that each of them is to send."""

    rows: Indices
    powers_dbm: Floats

    def take(self, wanted: Mask) -> "Selection":
        return Selection(self.rows[wanted], self.powers_dbm[wanted])

    def plus(self, row: int, power_dbm: float) -> "Selection":
        place = np.searchsorted(self.rows, row)
        return Selection(
            np.insert(self.rows, place, row), np.insert(self.powers_dbm, place, power_dbm)
        )


@dataclass(frozen=True, eq=False)
class Contest:
    """A set of links that want to be on air, and which of them would fit even alone.

    Admission makes one of a batch's options, and revocation one of suspended grants. The viable
    links go to a solver.
    """

    # At their full powers.
    transmitters: Records
    # How far each may be turned down.
    least_dbm: Floats
    # The same links' receivers, with none of these links on air.
    own: Victims
    # The links on air, or at least those that these could overspend.
    protected: Victims

    @classmethod
    def of(
        cls, transmitters: Records, own: Victims, on_air: Victims, least_dbm: Floats | None = None
    ) -> Self:
        """`own` are the receivers of the competing links, and `on_air` those to protect."""
        least_dbm = transmitters["power_dbm"] if least_dbm is None else least_dbm
        return cls(transmitters, least_dbm, own, on_air.at_risk_from(transmitters))

    @property
    def full_dbm(self) -> Floats:
        return self.transmitters["power_dbm"]

    @lazy
    def has_ranges(self) -> bool:
        return bool((self.least_dbm < self.full_dbm).any())

    @lazy
    def quietest_dbm(self) -> Floats:
        """Each link's least power in its range that meets its own limits, or else its greatest."""
        if not self.has_ranges:
            return self.full_dbm
        needed_dbm = self.full_dbm + to_db(self.own.budgets.signal_ratio() * (1 + 10 * GUARD))
        needed_dbm[self.weakness.blocked] = np.inf
        return np.clip(needed_dbm, self.least_dbm, self.full_dbm)

    @lazy
    def weakness(self) -> Misses:
        """How each link misses its own limits even alone."""
        return self.own.own_misses()

    @lazy
    def misses(self) -> Misses:
        """For each link, the limit that it would break by the most with no rival on air."""
        quietest = Selection(np.arange(len(self.own)), self.quietest_dbm)
        return self.weakness.or_worse(self.protected.misses_caused_by(self._sending(quietest)))

    @lazy
    def viable(self) -> Indices:
        """The rows that fit alone."""
        return np.flatnonzero(~self.misses.blocked)

    @lazy
    def binding(self) -> Victims:
        """The protected links that the viable ones could overspend."""
        if len(self.viable) == len(self.own):
            return self.protected
        return self.protected.at_risk_from(self.transmitters.take(self.viable))

    def at_full_power(self) -> Self:
        return replace(self, least_dbm=self.full_dbm)

    def beside(self, winners: Selection, losers: Indices) -> Self:
        """The contest of the viable rows `losers`, numbered anew, once `winners` are on air."""
        if not len(losers):
            return type(self)(
                self.transmitters[:0], self.least_dbm[:0], self.own.take(losers), self.binding
            )
        sending, own = self._sending(winners), self.own.take(winners.rows)
        scales = from_db(winners.powers_dbm - self.full_dbm[winners.rows])
        on_air = self.binding.followed_by(replace(own, budgets=own.budgets.with_signals(scales)))
        return type(self)(
            self.transmitters.take(losers),
            self.least_dbm[losers],
            self.own.take(losers).beside(sending),
            on_air.beside(sending),
        )

    def misses_together(self, rows: Indices) -> Misses:
        """As one row, the worst miss if some viable rows were all on air at their full powers."""
        sending = self.transmitters.take(rows)
        broken = self.own.take(rows).followed_by(self.protected).at_risk_from(sending)
        if not len(broken):
            return self.misses.take(rows[:1])
        misses = broken.beside(sending).own_misses()
        return misses.take(np.array([misses.ratio.argmax()]))

    def _sending(self, selection: Selection) -> Records:
        transmitters = self.transmitters.take(selection.rows)
        transmitters["power_dbm"] = selection.powers_dbm
        return transmitters
