"""A band at one revision. A state never changes, so anyone may read it without a lock."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from admitd.band.state.budgets import Budgets
from admitd.band.state.departures import Departures, Settlement
from admitd.band.state.links import NEVER_NS, Links, owner_label
from admitd.band.state.off_air import OffAir
from admitd.band.state.physics import model_of, same_physics
from admitd.band.state.sums import (
    add_senders,
    from_grants_mw,
    from_incumbents_mw,
    no_sums,
    sums_at,
)
from admitd.band.validation.settings import check_understood, impaired_budget_db
from admitd.lazy import lazy
from admitd.radio.ends import radio_code
from admitd.radio.loss.known import KnownLosses, LossEntry
from admitd.radio.loss.power_law import PowerLaw
from admitd.radio.loss.terrain import TerrainLibrary
from admitd.radio.model import Model
from admitd.radio.places.tables import insert_rows
from admitd.radio.tiles import Check, carry_on, pair_cost
from admitd.radio.units import Floats, Indices, Mask
from admitd.records.v1.records_pb2 import Change, Lease, StoredLink
from admitd.v1 import admission_pb2 as pb

NO_TERRAIN = TerrainLibrary({}, losses_mib=0, heights_mib=0)
_NO_RESERVE = pb.Reserve()
_NOBODY_OFF_AIR = OffAir.of([])
# In pairs of a plain power law: about a twentieth of a second.
_PAIRS_AT_ONCE = 2e7


@dataclass(frozen=True, eq=False)
class BandState:
    """Everything in a band at one revision: settings, known losses, links, sums and leases.

    A change makes a new state, which shares what it can with the old one.
    """

    revision: int
    # Empty while the band does not exist.
    settings: pb.Band
    # Made from the settings and the known losses.
    model: Model
    # The links on air. In id order, so that nothing depends on the order of arrival.
    links: Links
    # By the rows of `links.receiving`, as `budgets` is.
    sums: Indices
    # By link.
    expire_ns: Indices
    # The elevation data that settings may name.
    terrain: TerrainLibrary
    # Ended grants that some sums still count, though never a sum that would be over its budget.
    # A decision that asks how much room is left must be made on `settled()`.
    departures: Departures | None = None
    off_air: OffAir = _NOBODY_OFF_AIR
    # When all holders will have heard that they must stop, move or turn down.
    settled_ns: int = 0
    # The latest revision that may have left room for an adaptive link.
    freed_revision: int = 0

    @classmethod
    def absent(cls, revision: int = 0, terrain: TerrainLibrary = NO_TERRAIN) -> Self:
        """A band before its creation or after its deletion."""
        model, no_leases = Model(PowerLaw(0.0)), np.empty(0, np.int64)
        return cls(revision, pb.Band(), model, Links.of([], model), no_sums(0), no_leases, terrain)

    @property
    def exists(self) -> bool:
        return bool(self.settings.name)

    @lazy
    def incumbent_count(self) -> int:
        return int(np.count_nonzero(self.links.incumbent))

    @property
    def grant_count(self) -> int:
        return len(self.links) - self.incumbent_count

    @lazy
    def next_expiry_ns(self) -> int:
        """When the first lease ends, or NEVER_NS."""
        return min(int(self.expire_ns.min(initial=NEVER_NS)), self.off_air.next_expiry_ns)

    @lazy
    def next_end_ns(self) -> int:
        """The earliest end_time of an incumbent on air, or NEVER_NS."""
        return int(self.links.end_ns.min(initial=NEVER_NS))

    @lazy
    def wants_room(self) -> bool:
        """Whether any adaptive link waits or is turned down."""
        return bool(self.off_air.waiting_count or self.links.turned_down.any())

    @property
    def held_grant_count(self) -> int:
        """The secondaries on air and waiting, which count toward the daemon's limit."""
        return self.grant_count + self.off_air.waiting_count

    def held_by(self, owner: str) -> int:
        """How many secondaries of this owner are on air or waiting."""
        label, tables = owner_label(owner), [t for t in (self.links, self.off_air) if len(t)]
        return sum(int(np.count_nonzero((t.owners == label) & ~t.incumbent)) for t in tables)

    @lazy
    def grant_place_count(self) -> int:
        """The places times pointings of the grants' areas, sweeps and further radios."""
        return self.links.place_count(~self.links.incumbent)

    @lazy
    def kind_of_position(self) -> str | None:
        """Whether a new link must be placed as "local" or "geo"; None if either will do."""
        return self.links.kind_of_position() or self.off_air.scheduled_kind

    @property
    def losses(self) -> KnownLosses:
        return self.model.known

    @property
    def fingerprint(self) -> bytes:
        """Of all that the sums depend on besides the links. Under another, they are void."""
        links = self.links
        return self.model.fingerprint(links.transmitters.places.ends, links.receivers.places.ends)

    @lazy
    def pair_cost(self) -> float:
        """The time that a pair of the band's links takes on average; 1 under a plain power law."""
        return pair_cost(self.model, self.links.transmitters, self.links.receivers)

    @property
    def is_slow(self) -> bool:
        """Whether its path loss takes so long that nobody should have to wait for it."""
        return self.model.path_loss.pair_cost > 1

    @lazy
    def budgets(self) -> Budgets:
        return self.budgets_of(self.links, self.sums)

    def budgets_of(
        self,
        links: Links,
        sums: Indices,
        reserve: pb.Reserve = _NO_RESERVE,
        min_room_mw: Floats | float = 0.0,
    ) -> Budgets:
        """The budgets that `links` have under this band's settings, given their sums."""
        return Budgets.of(
            links,
            from_incumbents_mw(sums),
            from_grants_mw(sums),
            impaired_budget_db(self.settings),
            partial(self._from_fixed_incumbents_mw, links, sums),
            reserve,
            min_room_mw,
        )

    @lazy
    def overspent(self) -> Mask:
        """The links for which the invariant does not hold."""
        return self.links.with_any(self.budgets.overspent)

    @property
    def sinr_db(self) -> Floats:
        """By link, at its worst receiver. NaN for a link with one end."""
        links = self.links
        return links.receiving.reduce(np.fmin, self.budgets.sinr_db(links.signals_dbm))

    @property
    def used_ratio(self) -> Floats:
        """By link, the share of its budget that is spent at its worst receiver."""
        return self.links.receiving.reduce(np.maximum, self.budgets.used_ratio)

    def sums_of(self, rows: Indices) -> Indices:
        """The sums of the links at `rows`."""
        return self.sums.take(self.links.receiving.rows_of(rows), axis=0)

    def _from_fixed_incumbents_mw(self, links: Links, sums: Indices, rows: Indices) -> Floats:
        """What some rows of `links` surely get from incumbents. A worst case may be too much."""
        moving = self.links.incumbent & self.links.transmitters.extended
        fixed, receivers = sums[rows], links.receivers.places.take(rows)
        if moving.any():
            senders = self.links.take(np.flatnonzero(moving))
            add_senders(fixed, receivers, senders, -1, self.model, carry_on)
        return np.where(receivers.is_worst_case, 0.0, from_incumbents_mw(fixed))

    def differs_only_in_leases(self, other: "BandState") -> bool:
        """Whether a decision made against one state still holds for the other.

        Equal revisions are not enough: a band may have been loaded afresh in between.
        """
        return self.revision == other.revision and self.links is other.links

    def holds(self, link_id: str) -> bool:
        """Whether the id is in use, on air or off."""
        return self.links.find(link_id) is not None or self.off_air.find(link_id) is not None

    def record_of(self, link_id: str) -> StoredLink | None:
        """The link of that id, on air or off."""
        for table in self.links, self.off_air:
            if (row := table.find(link_id)) is not None:
                return table.record(row)
        return None

    def expiry_of(self, link_id: str) -> int:
        """The end of the lease of a link that the band holds, or NEVER_NS."""
        if (row := self.links.find(link_id)) is not None:
            return int(self.expire_ns[row])
        return int(self.off_air.expire_ns[self.off_air.find(link_id)])

    def find_grant(self, link_id: str, owner: str | None) -> StoredLink | None:
        """A secondary, on air or waiting. With an `owner`, those of others are not found."""
        record = self.record_of(link_id)
        return record if record and not record.incumbent and owner in (None, record.owner) else None

    def applied(self, change: Change, check: Check = carry_on) -> Self:
        """The state after `change`, every term of which is computed anew. Keeps the revision."""
        if change.band_deleted:
            return self.absent(self.revision, self.terrain)
        state = self.without(self.links.rows_of(change.removed), check)._off_air_after(change)
        if change.HasField("settings"):
            before, state = state, state._with_settings(change.settings)
            if state.model is not before.model and (
                state.departures or state.fingerprint != before.fingerprint
            ):
                state = state._recomputed(np.arange(len(state.links)), check)
        if entries := loss_entries(change.losses):
            codes = [radio_code(name) for name in {name for entry in entries for name in entry[:2]}]
            receivers, spread_db = state.links.receivers.places, state.model.spread_db
            state, touched = state._with_losses(entries), np.isin(receivers["radio"], codes)
            if state.model.spread_db != spread_db:
                touched |= receivers.is_probable
            state = state._recomputed(np.flatnonzero(state.links.with_any(touched)), check)
        if on_air := _on_air(change):
            state = state.with_links(Links.of(on_air, state.model), check)
        return state.settled_where_overspent(check).with_leases(change.leases)

    def applied_with_sums(self, change: Change, sums: Indices) -> Self:
        """As `applied`, but it computes no pair: `sums` are those that the change's writer got."""
        if change.band_deleted:
            return self.absent(self.revision, self.terrain)
        state = self._keeping(self._rows_but(self.links.rows_of(change.removed)))
        state = state._off_air_after(change)
        if change.HasField("settings"):
            state = state._with_settings(change.settings)
        if change.losses:
            state = state._with_losses(loss_entries(change.losses))
        new = Links.of(_on_air(change), state.model)
        state = state._inserting(new, no_sums(new.receiving.row_count))
        return replace(state, sums=sums, departures=None).with_leases(change.leases)

    def configured(self, settings: pb.Band, losses: Sequence[LossEntry]) -> Self:
        """An absent band, given its stored settings and known losses."""
        return self._with_settings(settings)._with_losses(losses)

    def without(self, rows: Indices, check: Check = carry_on) -> Self:
        """The state with the links at `rows` off air."""
        if not len(rows):
            return self
        state = self._keeping(self._rows_but(rows))
        if len(state.links) < len(rows):
            return state._recomputed(np.arange(len(state.links)), check)
        receivers = state.links.receivers.places
        add_senders(state.sums, receivers, self.links.take(rows), -1, self.model, check)
        return state

    def ending_grants(self, change: Change) -> Self:
        """As `applied`, for a change that only ends grants. It leaves slow physics for later."""
        return self.departing(self.links.rows_of(change.removed))._off_air_after(change)

    def departing(self, rows: Indices) -> Self:
        """As `without`, for grants, but any physics that would take a while is left for later."""
        pairs = len(rows) * (len(self.links) - len(rows))
        if not pairs or (not self.is_slow and pairs * self.pair_cost <= _PAIRS_AT_ONCE):
            return self.without(rows)
        state = self._keeping(self._rows_but(rows))
        departures = Departures.of(self.departures, self.links.take(rows), state.links)
        return replace(state, departures=departures)

    def settled(self, check: Check = carry_on) -> Self:
        """The same band, with no ended grant left in its sums."""
        return self.with_settlement(self.settlement(check))

    def settled_where_overspent(self, check: Check = carry_on) -> Self:
        """With exact sums wherever ended grants might be what overspends a budget."""
        if not self.departures:
            return self
        in_doubt = self.budgets.overspent & (self.budgets.budget_mw >= 0)
        rows = np.flatnonzero(self.links.with_any(in_doubt))
        return self.with_settlement(self.settlement(check, rows)) if len(rows) else self

    def settlement(self, check: Check, rows: Indices | None = None) -> Settlement | None:
        """Does the physics that `departing` left, for the receivers at `rows` or else for all."""
        if not self.departures:
            return None
        rows = np.arange(len(self.links)) if rows is None else rows
        return self.departures.settlement(self.links, self.sums, rows, self.model, check)

    def with_settlement(self, settlement: Settlement | None) -> Self:
        """Takes over a settlement of this state or of an earlier one, and computes no pair."""
        if not (self.departures and settlement):
            return self
        departures, sums = self.departures.after(settlement, self.links, self.sums)
        return replace(self, sums=sums, departures=departures)

    def with_links(
        self, new: Links, check: Check = carry_on, from_band: Indices | None = None
    ) -> Self:
        """The state with `new` links on air, without leases.

        `from_band` is their `sums_at` from this state's links, if the caller has those already.
        """
        if not len(new):
            return self
        if from_band is None:
            from_band = sums_at(new.receivers, self.links, self.model, check)
        state = self._inserting(new, from_band)
        add_senders(state.sums, state.links.receivers.places, new, 1, self.model, check)
        return state

    def with_leases(self, leases: Sequence[Lease]) -> Self:
        if not leases:
            return self
        off_air = self.off_air
        if len(off_air):
            off_air = off_air.with_leases(leases)
            leases = [lease for lease in leases if off_air.find(lease.link_id) is None]
        expire_ns = self.expire_ns.copy()
        rows = self.links.rows_of(lease.link_id for lease in leases)
        expire_ns[rows] = [lease.expire_ns for lease in leases]
        return self._relabelled(expire_ns=expire_ns, off_air=off_air)

    def annotated(self, records: Sequence[StoredLink]) -> Self:
        """With new records for some links on air, which must differ in nothing of the physics."""
        return self._relabelled(links=self.links.annotated(records)) if records else self

    def marked(self, change: Change) -> Self:
        """With the `settled_ns` and the `freed_revision` that a change sets, if any."""
        if not (change.settled_ns or change.freed_revision):
            return self
        return self._relabelled(
            settled_ns=change.settled_ns or self.settled_ns,
            freed_revision=change.freed_revision or self.freed_revision,
        )

    def at(self, revision: int) -> Self:
        return self._relabelled(revision=revision)

    def with_leases_of(self, other: "BandState") -> Self:
        """Takes over the leases of the links that `other` holds too."""
        ours, theirs = self.links.serials, other.links.serials
        expire_ns = self.expire_ns.copy()
        expire_ns[np.isin(ours, theirs)] = other.expire_ns[np.isin(theirs, ours)]
        off_air = self.off_air.with_leases_of(other.off_air)
        return self._relabelled(expire_ns=expire_ns, off_air=off_air)

    def _relabelled(self, **fields: object) -> Self:
        """With another revision or other leases. What is known of the budgets still holds."""
        state = object.__new__(type(self))
        state.__dict__.update(self.__dict__, **fields)
        state.__dict__.pop("next_expiry_ns", None)
        return state

    def _off_air_after(self, change: Change) -> Self:
        """With the parts of a change that need no physics, but for its leases."""
        waiting = [record for record in change.added if record.off_air]
        off_air = self.off_air.without(change.removed).with_records(waiting)
        return (self if off_air is self.off_air else replace(self, off_air=off_air)).marked(change)

    def _recomputed(self, rows: Indices, check: Check) -> Self:
        """With the sums of the receivers at `rows` computed afresh."""
        sums = fresh = sums_at(self.links.receivers.take(rows), self.links, self.model, check)
        # New settings, under which all are computed, may cut an area into other patches.
        if len(rows) < len(self.links):
            sums = self.sums.copy()
            sums[self.links.receiving.rows_of(rows)] = fresh
        departures = self.departures and self.departures.unheard_by(self.links.serials[rows])
        return replace(self, sums=sums, departures=departures)

    # The steps below leave it to their callers to bring the sums up to date.

    def _rows_but(self, rows: Indices) -> Indices:
        return np.delete(np.arange(len(self.links)), rows)

    def _keeping(self, rows: Indices) -> Self:
        sums, expire_ns = self.sums_of(rows), self.expire_ns[rows]
        return replace(self, links=self.links.take(rows), sums=sums, expire_ns=expire_ns)

    def _inserting(self, new: Links, new_sums: Indices) -> Self:
        if len(new) > 1:
            order = np.argsort(new.ids)
            new, new_sums = new.take(order), new_sums[new.receiving.rows_of(order)]
        places = np.searchsorted(self.links.ids, new.ids)
        sums_places = new.receiving.spread(self.links.receiving.first_rows(places))
        return replace(
            self,
            links=self.links.inserted(places, new),
            sums=insert_rows(self.sums, sums_places, new_sums),
            expire_ns=insert_rows(self.expire_ns, places, np.full(len(new), NEVER_NS)),
        )

    def _with_settings(self, settings: pb.Band) -> Self:
        check_understood(settings)
        # A copy, as a part of a message keeps the whole of it in memory.
        settings = pb.Band.FromString(settings.SerializeToString())
        if same_physics(settings, self.settings):
            return replace(self, settings=settings)
        model = model_of(settings, self.losses, self.terrain)
        return replace(self, settings=settings, model=model, links=self.links.read_again(model))

    def _with_losses(self, entries: Sequence[LossEntry]) -> Self:
        model = replace(self.model, known=self.losses.updated(entries))
        return replace(self, model=model, links=self.links.under(model))


def _on_air(change: Change) -> list[StoredLink]:
    """The links that a change puts on air."""
    return [record for record in change.added if not record.off_air]


def loss_entries(losses: Iterable[pb.PathLoss]) -> list[LossEntry]:
    """PathLoss messages as plain tuples."""
    return [
        (each.from_radio_id, each.to_radio_id, None, None)
        if not each.HasField("loss_db")
        else (
            *(each.from_radio_id, each.to_radio_id, each.loss_db),
            each.spread_db if each.HasField("spread_db") else None,
        )
        for each in losses
    ]
