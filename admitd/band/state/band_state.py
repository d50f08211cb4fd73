"""A band at one revision. A state never changes, so anyone may read it without a lock."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from admitd.band.state.budgets import Budgets
from admitd.band.state.links import Links
from admitd.band.state.sums import (
    SUMS_SHAPE,
    add_senders,
    from_grants_mw,
    from_incumbents_mw,
    sums_at,
)
from admitd.band.validation.settings import check_understood, impaired_budget_db, loss_law
from admitd.radio.ends import radio_code
from admitd.radio.known_losses import KnownLosses, LossEntry
from admitd.radio.propagation import LossLaw, Model
from admitd.radio.tiles import Check, carry_on
from admitd.radio.units import Indices
from admitd.records.v1.records_pb2 import Change, Lease
from admitd.v1 import admission_pb2 as pb

NEVER_NS = 2**63 - 1


@dataclass(frozen=True, eq=False)
class BandState:
    """Everything in a band at one revision: settings, known losses, links, sums and leases.

    A change makes a new state, which shares what it can with the old one.
    """

    revision: int
    # Empty while the band does not exist.
    settings: pb.Band
    losses: KnownLosses
    # In id order, so that nothing depends on the order of arrival. The rest are by the same rows.
    links: Links
    sums: Indices
    expire_ns: Indices

    @classmethod
    def absent(cls, revision: int = 0) -> Self:
        """A band before its creation or after its deletion."""
        losses = KnownLosses()
        links = Links.of([], Model(LossLaw(0.0), losses.table))
        sums = np.zeros((0, *SUMS_SHAPE), np.int64)
        return cls(revision, pb.Band(), losses, links, sums, np.empty(0, np.int64))

    @property
    def exists(self) -> bool:
        return bool(self.settings.name)

    @cached_property
    def incumbent_count(self) -> int:
        return int(self.links.incumbent.sum())

    @property
    def grant_count(self) -> int:
        return len(self.links) - self.incumbent_count

    @cached_property
    def next_expiry_ns(self) -> int:
        """When the first lease ends, or NEVER_NS."""
        return int(self.expire_ns.min(initial=NEVER_NS))

    @property
    def model(self) -> Model:
        return Model(loss_law(self.settings), self.losses.table)

    @cached_property
    def budgets(self) -> Budgets:
        return self.budgets_of(self.links, self.sums)

    def budgets_of(self, links: Links, sums: Indices, margin_db: float = 0.0) -> Budgets:
        """The budgets that `links` have under this band's settings, given their sums."""
        return Budgets.of(
            links,
            from_incumbents_mw(sums),
            from_grants_mw(sums),
            impaired_budget_db(self.settings),
            margin_db,
        )

    def differs_only_in_leases(self, other: "BandState") -> bool:
        """Whether a decision made against one state still holds for the other.

        Equal revisions are not enough: a band may have been loaded afresh in between.
        """
        return self.revision == other.revision and self.links is other.links

    def find_grant(self, link_id: str, owner: str | None) -> int | None:
        """The row of a grant. With an `owner`, the grants of others are not found."""
        row = self.links.find(link_id)
        if row is None or self.links.incumbent[row]:
            return None
        return row if owner is None or self.links.record(row).owner == owner else None

    def applied(self, change: Change, check: Check = carry_on) -> Self:
        """The state after `change`, every term of which is computed anew. Keeps the revision."""
        if change.band_deleted:
            return self.absent(self.revision)
        state = self.without(self.links.rows_of(change.removed), check)
        if change.HasField("settings"):
            state = state._with_settings(change.settings, check)
        if change.losses:
            state = state._with_losses(loss_entries(change.losses), check)
        if change.added:
            state = state.with_links(Links.of(change.added, state.model), check)
        return state.with_leases(change.leases)

    def configured(self, settings: pb.Band, losses: Sequence[LossEntry]) -> Self:
        """An absent band, given its stored settings and known losses."""
        return self._with_settings(settings, carry_on)._with_losses(losses, carry_on)

    def without(self, rows: Indices, check: Check = carry_on) -> Self:
        """The state with the links at `rows` off air."""
        if not len(rows):
            return self
        kept = np.delete(np.arange(len(self.links)), rows)
        links = self.links.take(kept)
        if len(kept) < len(rows):
            sums = sums_at(links.receivers, links, self.model, check)
        else:
            sums, leaving = self.sums.take(kept, axis=0), self.links.take(rows)
            add_senders(sums, links.receivers, leaving, -1, self.model, check)
        return replace(self, links=links, sums=sums, expire_ns=self.expire_ns[kept])

    def with_links(self, new: Links, check: Check = carry_on) -> Self:
        """The state with `new` links on air, without leases."""
        if not len(new):
            return self
        new = new.take(np.argsort(new.ids))
        places = np.searchsorted(self.links.ids, new.ids)
        links = self.links.inserted(places, new)
        new_sums = sums_at(new.receivers, self.links, self.model, check)
        sums = np.insert(self.sums, places, new_sums, axis=0)
        add_senders(sums, links.receivers, new, 1, self.model, check)
        expire_ns = np.insert(self.expire_ns, places, NEVER_NS)
        return replace(self, links=links, sums=sums, expire_ns=expire_ns)

    def with_leases(self, leases: Sequence[Lease]) -> Self:
        if not leases:
            return self
        expire_ns = self.expire_ns.copy()
        rows = self.links.rows_of(lease.link_id for lease in leases)
        expire_ns[rows] = [lease.expire_ns for lease in leases]
        return replace(self, expire_ns=expire_ns)

    def with_leases_of(self, other: "BandState") -> Self:
        """Takes over the leases of the links that `other` holds too."""
        ours, theirs = self.links.receivers["link"], other.links.receivers["link"]
        expire_ns = self.expire_ns.copy()
        expire_ns[np.isin(ours, theirs)] = other.expire_ns[np.isin(theirs, ours)]
        return replace(self, expire_ns=expire_ns)

    def _with_settings(self, settings: pb.Band, check: Check) -> Self:
        check_understood(settings)
        # A copy, as a part of a message keeps the whole of it in memory.
        state = replace(self, settings=pb.Band.FromString(settings.SerializeToString()))
        if state.model.law == self.model.law:
            return state
        return state._recomputed(np.arange(len(self.links)), check)

    def _with_losses(self, entries: Sequence[LossEntry], check: Check) -> Self:
        codes = [radio_code(name) for name in {name for entry in entries for name in entry[:2]}]
        touched = np.flatnonzero(np.isin(self.links.receivers["radio"], codes))
        return replace(self, losses=self.losses.updated(entries))._recomputed(touched, check)

    def _recomputed(self, rows: Indices, check: Check) -> Self:
        """The state with the sums at `rows`, and every own path, computed under its model."""
        sums, receivers = self.sums.copy(), self.links.receivers.take(rows)
        sums[rows] = sums_at(receivers, self.links, self.model, check)
        return replace(self, links=self.links.under(self.model), sums=sums)


def loss_entries(losses: Iterable[pb.PathLoss]) -> list[LossEntry]:
    """PathLoss messages as plain tuples."""
    return [
        (loss.from_radio_id, loss.to_radio_id, loss.loss_db if loss.HasField("loss_db") else None)
        for loss in losses
    ]
