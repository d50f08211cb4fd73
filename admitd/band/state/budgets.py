"""How much interference from secondaries each receiver may get."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from admitd.band.state.links import Links
from admitd.radio.link_budget import MAX_TERM_MW
from admitd.radio.units import Floats, Indices, Mask, from_db, to_db
from admitd.v1 import admission_pb2 as pb

# The share of a budget that decisions hold back, so that no rounding can overspend it.
GUARD = 1e-10
# A link with less than this share of its budget unspent refuses newcomers from far around.
STARVED_SHARE = 0.01
# Keeps every budget under the most that one term of a sum can be.
_MAX_CEILING_MW = MAX_TERM_MW / 10


@dataclass(frozen=True, eq=False)
class Budgets:
    """Some receivers' limits and how much of them is spent, by the rows of `Links.receiving`."""

    # Noise plus the incumbents' interference.
    floor_mw: Floats
    # The interference from secondaries.
    used_mw: Floats
    # The most that floor and used may add up to, for the SINR. Infinite where no SINR is kept.
    ceiling_mw: Floats
    # The most that used may be by itself: the link's cap, or an impaired incumbent's budget.
    cap_mw: Floats
    # The least room that a reserve or a policy asks of a new link, and the ceiling that floor, used
    # and that room must stay under together. They are 0 and infinite where none is asked.
    spare_mw: Floats
    spare_ceiling_mw: Floats
    # The most that used may be, by all of those.
    budget_mw: Floats
    impaired: Mask
    # The links that miss their SINR against noise alone.
    fails_in_silence: Mask

    @classmethod
    def of(
        cls,
        links: Links,
        from_incumbents_mw: Floats,
        from_grants_mw: Floats,
        impaired_budget_db: float,
        from_fixed_incumbents_mw: Callable[[Indices], Floats],
        reserve: pb.Reserve,
        min_room_mw: Floats | float = 0.0,
    ) -> Self:
        """From what each receiver hears. `reserve` is empty for links that are on air.

        `min_room_mw` is a policy's least room, for all links or for each. Unlike a reserve's, it
        holds under a cap too. An impaired incumbent's budget grows only with what its rows get
        `from_fixed_incumbents_mw`.
        """
        spread, count = links.receiving.spread, len(from_grants_mw)
        noise_mw = spread(links.noise_mw)
        floor_mw = noise_mw + from_incumbents_mw
        ceiling_mw = _ceiling_mw(links, reserve.admission_margin_db)
        impaired = spread(links.incumbent) & (ceiling_mw < floor_mw)
        ceiling_mw[impaired] = np.inf
        cap_mw = links.caps_mw
        if len(rows := impaired.nonzero()[0]):
            cap_mw, sure_mw = cap_mw.copy(), noise_mw[rows] + from_fixed_incumbents_mw(rows)
            cap_mw[rows] = np.minimum(cap_mw[rows], sure_mw * from_db(impaired_budget_db))
        spare_mw, spare_ceiling_mw = np.zeros(count), np.full(count, np.inf)
        if reserve.HasField("min_room_dbm"):
            spare_mw[:], spare_ceiling_mw = from_db(reserve.min_room_dbm), _ceiling_mw(links, 0.0)
        if np.count_nonzero(min_room_mw):
            min_room_mw = spread(np.full(len(links), min_room_mw))
            spare_mw, spare_ceiling_mw = np.maximum(spare_mw, min_room_mw), _ceiling_mw(links, 0.0)
            # Screening has refused a cap below that room. One equal to it must stay above 0.
            cap_mw = np.maximum(cap_mw - min_room_mw, GUARD * cap_mw)
        quiet_mw = np.minimum(ceiling_mw, spare_ceiling_mw - spare_mw)
        return cls(
            floor_mw,
            from_grants_mw,
            ceiling_mw,
            cap_mw,
            spare_mw,
            spare_ceiling_mw,
            np.minimum(quiet_mw - floor_mw, cap_mw),
            impaired,
            quiet_mw < noise_mw,
        )

    @property
    def room_mw(self) -> Floats:
        """What a decision may still add. Negative for a link that misses its limits."""
        return self.budget_mw * (1 - GUARD) - self.used_mw

    @property
    def overspent(self) -> Mask:
        """Where the invariant does not hold."""
        return ~(self.used_mw <= self.budget_mw)

    @property
    def over_cap(self) -> Mask:
        """The links that no power of their own could help."""
        return self.cap_mw * (1 - GUARD) < self.used_mw

    @property
    def used_ratio(self) -> Floats:
        """The share of each budget that is spent."""
        ratio = np.zeros_like(self.used_mw)
        return np.divide(self.used_mw, self.budget_mw, out=ratio, where=self.used_mw > 0)

    @property
    def starved(self) -> Mask:
        """The links that have next to no room left."""
        return self.used_mw >= (1 - STARVED_SHARE) * self.budget_mw

    def sinr_db(self, signal_dbm: Floats) -> Floats:
        return signal_dbm - to_db(self.floor_mw + self.used_mw)

    def signal_ratio(self) -> Floats:
        """By what factor each link's signal would have to change to just meet its SINR."""
        heard_mw = self.floor_mw + self.used_mw
        with np.errstate(divide="ignore", over="ignore"):
            with_spare = (heard_mw + self.spare_mw) / self.spare_ceiling_mw
            return np.maximum(heard_mw / self.ceiling_mw, with_spare)

    def miss_ratio(self) -> Floats:
        """By what factor each link misses its SINR or exceeds its cap, whichever is more."""
        return np.maximum(self.signal_ratio(), self.used_mw / self.cap_mw)

    def take(self, rows: Indices) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def followed_by(self, other: Self) -> Self:
        columns = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*map(np.concatenate, columns))

    def where(self, ours: Mask, other: Self) -> Self:
        """The rows that `ours` marks, and those of `other` elsewhere."""
        columns = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*(np.where(ours, *pair) for pair in columns))

    def with_signals(self, scales: Floats) -> Self:
        """The limits of the same links if each sends `scales` times its power."""
        if (scales == 1).all():
            return self
        ceiling_mw, spare_ceiling_mw = self.ceiling_mw * scales, self.spare_ceiling_mw * scales
        quiet_mw = np.minimum(ceiling_mw, spare_ceiling_mw - self.spare_mw)
        return replace(
            self,
            ceiling_mw=ceiling_mw,
            spare_ceiling_mw=spare_ceiling_mw,
            budget_mw=np.minimum(quiet_mw - self.floor_mw, self.cap_mw),
        )

    def using(self, used_mw: Floats) -> Self:
        """The same limits, with another amount spent."""
        return replace(self, used_mw=used_mw)

    def shared(self, share: float) -> Self:
        """The limits for a batch that may take only `share` of what is unspent."""
        if share == 1:
            return self

        def lowered(limit_mw: Floats, spent_mw: Floats) -> Floats:
            return spent_mw + share * (limit_mw - spent_mw)

        return replace(
            self,
            ceiling_mw=lowered(self.ceiling_mw, self.floor_mw + self.used_mw),
            cap_mw=lowered(self.cap_mw, self.used_mw),
            budget_mw=lowered(self.budget_mw, self.used_mw),
        )


def _ceiling_mw(links: Links, margin_db: float) -> Floats:
    """Infinite for a link with one end."""
    # Subtracting in dB keeps a link that meets its SINR exactly from missing it by rounding.
    ceiling_mw = from_db(links.signals_dbm - links.receiving.spread(links.min_sinr_db) - margin_db)
    # `minimum` keeps a NaN, and `fmin` replaces it.
    return np.fmin(np.minimum(ceiling_mw, _MAX_CEILING_MW), np.inf)
