"""Links that compete for room in a band, beside the links that must be protected."""

import math
import threading
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from admitd.band.state.budgets import GUARD
from admitd.band.victims import Misses, Victims
from admitd.lazy import lazy
from admitd.radio.places.tables import Ends
from admitd.radio.units import Floats, Indices, Mask, from_db, to_db

# Limits on the receiver rows of areas and sweeps: up to FEW_ROWS all go to the solver, and it never
# gets more than MOST_ROWS.
FEW_ROWS, MOST_ROWS = 512, 4096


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


@dataclass
class KeptLoads:
    """A matrix of loads that the first thread to need it works out."""

    loads: NDArray[np.float32] | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)


@dataclass(frozen=True, eq=False)
class Contest:
    """A set of links that want to be on air, and which of them would fit even alone.

    Admission makes one of a batch's options, and revocation one of suspended grants. The viable
    links go to a solver.
    """

    # The links' transmitters, at full power.
    transmitters: Ends
    # The least power to which each link may be turned down.
    least_dbm: Floats
    # The same links' receivers, with none of these links on air.
    own: Victims
    # The receivers on air that must be protected, or at least those that these links could
    # overspend.
    protected: Victims
    # A solver takes loads as proportional to power. Loads that are not are exact at these powers.
    anchors_dbm: Floats | None = None
    # Costly matrices, by a digest of their inputs. Variants of one contest share them.
    kept_loads: dict[bytes, KeptLoads] = field(default_factory=dict)

    @classmethod
    def of(
        cls, transmitters: Ends, own: Victims, on_air: Victims, least_dbm: Floats | None = None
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
        needed_dbm = self.full_dbm + to_db(self.own.signal_ratio() * (1 + 10 * GUARD))
        needed_dbm[self.weakness.blocked] = np.inf
        return np.clip(needed_dbm, self.least_dbm, self.full_dbm)

    @lazy
    def weakness(self) -> Misses:
        """For each link, the miss of its own limits when no rival is on air."""
        return self.own.own_misses()

    @lazy
    def misses(self) -> Misses:
        """For each link, the limit that it would break by the most with no rival on air."""
        quietest = Selection(np.arange(len(self.own)), self.quietest_dbm)
        return self.weakness.or_worse(self.protected.misses_caused_by(self.sending(quietest)))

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

    @property
    def is_nonlinear(self) -> bool:
        """Whether powers may be chosen, and some loads are not in proportion to them."""
        return self.has_ranges and bool(self.binding.receivers.is_probable.any())

    @property
    def overstates_loads(self) -> bool:
        """Whether a solver's matrices may rule out a set that is in truth feasible."""
        may_need_more = self.is_nonlinear and np.isfinite(self.own.budgets.ceiling_mw).any()
        return bool(may_need_more or not self.own.groups.are_single)

    @lazy
    def needs_rounds(self) -> bool:
        """Whether the contest is too large or nonlinear for one solve; see `band/rounds`."""
        many_rows = int(np.count_nonzero(self.binding.ranks)) > FEW_ROWS
        return many_rows or self.is_nonlinear or not self.own.groups.are_single

    def at_full_power(self) -> Self:
        return replace(self, least_dbm=self.full_dbm)

    def beside(self, winners: Selection, losers: Indices) -> Self:
        """The contest of the viable rows `losers`, numbered anew, once `winners` are on air."""
        transmitters, own = self.transmitters.take(losers), self.own.take(losers)
        if not len(losers):
            return type(self)(transmitters, self.least_dbm[:0], own, self.binding)
        own = own.beside(self.sending(winners))
        return type(self)(transmitters, self.least_dbm[losers], own, self.hearers(winners))

    def misses_together(self, rows: Indices) -> Misses:
        """The worst miss, as one row, if the viable `rows` were all on air at full power."""
        sending = self.transmitters.take(rows)
        broken = self.own.take(rows).followed_by(self.protected).at_risk_from(sending)
        if not len(broken):
            return self.misses.take(rows[:1])
        misses = broken.beside(sending).own_misses()
        return misses.take(np.array([misses.ratio.argmax()]))

    def sending(self, selection: Selection) -> Ends:
        transmitters = self.transmitters.take(selection.rows)
        transmitters["power_dbm"] = selection.powers_dbm
        return transmitters

    def hearers(self, winners: Selection) -> Victims:
        """The binding rows and then the winners' own receivers, with the winners on air."""
        scales = from_db(winners.powers_dbm - self.full_dbm[winners.rows])
        own = self.own.take(winners.rows).with_signals(scales)
        return self.binding.followed_by(own).beside(self.sending(winners))

    def watching(self, protected: Indices, anchors_dbm: Floats | None = None) -> Self:
        """The same contest, with the same viable links, but only some rows of `binding`."""
        view = replace(self, protected=self.binding.take(protected), anchors_dbm=anchors_dbm)
        view.__dict__.update(binding=view.protected, misses=self.misses, viable=self.viable)
        return view

    def fill_loads(
        self, loads: NDArray[Any], rows: Indices, victims: Victims, most: float = math.inf
    ) -> None:
        """Writes the loads of some of the links, at full power, on `victims`."""
        if self.anchors_dbm is None or not (
            self.has_ranges and victims.receivers.is_probable.any()
        ):
            victims.fill_loads(loads, self.transmitters.take(rows), most)
            return
        victims.fill_loads(loads, self.sending(Selection(rows, self.anchors_dbm[rows])), most)
        with np.errstate(over="ignore"):
            loads *= from_db(self.full_dbm - self.anchors_dbm)[rows, None]
