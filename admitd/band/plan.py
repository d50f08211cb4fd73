"""A write that has been decided and checked, and waits to be committed."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from google.protobuf.message import Message

from admitd.band.state.assignments import assignment_of, gives_up_room, is_adaptive, takes_room
from admitd.band.state.band_state import BandState
from admitd.band.state.links import NEVER_NS, count_id
from admitd.band.validation.settings import settle_ns
from admitd.errors import CallError
from admitd.records.v1.records_pb2 import Change, StoredLink
from admitd.v1 import admission_pb2 as pb


class UnsafeChangeError(CallError):
    """A decision failed the final check. That is a bug in admitd, and nothing has changed."""


@dataclass(frozen=True, eq=False)
class Plan:
    """One write's effect on a band: the states before and after, its response and its event.

    Creating a Plan runs the final check of the invariant. The revision and the time are not known
    until the commit, when `stamp` fills them in.
    """

    before: BandState
    after: BandState
    response: Message
    change: Change = field(default_factory=Change)
    event: pb.WatchResponse = field(default_factory=pb.WatchResponse)
    # Whether the change may free room for adaptive links, so that restoring should follow.
    frees_room: bool = False
    # Whether it ends grants without their holders asking, who then need time to learn of it.
    surprises: bool = False
    # The plan must be decided again if it is not committed before this time.
    void_at_ns: int = NEVER_NS

    def __post_init__(self) -> None:
        if not self.changes_band:
            return
        links = self.after.links
        # The sums behind these budgets come from the change alone, not from a solver's loads.
        if (overspent := self.after.overspent).any():
            link_id = links.ids[overspent][0]
            raise UnsafeChangeError(f"the decision would harm {link_id!r}, and was discarded")
        for record in self.change.added:
            if (
                sum(count_id(ids, record.link.id) for ids in (links.ids, self.after.off_air.ids))
                > 1
            ):
                raise UnsafeChangeError(
                    f"two links would be named {record.link.id!r}; nothing changed"
                )

    @property
    def changes_band(self) -> bool:
        return self.after is not self.before

    def stamp(self, current: BandState, now_ns: int, *, dry_run: bool = False) -> BandState:
        """Completes the messages for a commit at `now_ns`, and returns the band after it.

        `current` is `before` with any renewals since.
        """
        revision = current.revision + (self.changes_band and not dry_run)
        self._stamp_messages(current, revision if current.exists or not dry_run else 0, now_ns)
        return _committed([self], current).at(revision) if self.changes_band else current

    def _stamp_messages(self, current: BandState, revision: int, now_ns: int) -> None:
        if hasattr(self.response, "revision"):
            self.response.revision = revision
        if self.changes_band:
            self.event.revision = revision
            self.event.time.FromNanoseconds(now_ns)
            if self.frees_room and self.after.wants_room:
                self.change.freed_revision = revision
            self._stamp_revocations(current)
            self._stamp_leases(current, now_ns)
            self._stamp_starts(current, now_ns)

    def _stamp_revocations(self, current: BandState) -> None:
        for revocation in (*self.event.revoked, *getattr(self.response, "revoked", ())):
            if (expire_ns := current.expiry_of(revocation.link_id)) != NEVER_NS:
                revocation.expire_time.FromNanoseconds(expire_ns)

    def _stamp_leases(self, current: BandState, now_ns: int) -> None:
        """Starts the leases of new grants. An adjusted link keeps the one that it has."""
        del self.change.leases[:]
        expire_ns = 0
        for record in self.change.added:
            if record.lease_ns and _is_adjusted(record, current):
                link_id = record.link.id
                self.change.leases.add(link_id=link_id, expire_ns=current.expiry_of(link_id))
            elif record.lease_ns:
                expire_ns = now_ns + record.lease_ns
                self.change.leases.add(link_id=record.link.id, expire_ns=expire_ns)
        if expire_ns and isinstance(self.response, pb.AdmitResponse):
            self.response.expire_time.FromNanoseconds(expire_ns)

    def _stamp_starts(self, current: BandState, now_ns: int) -> None:
        """Delays links that take room until the links that gave it up have had time to learn so."""
        settle = max(settle_ns(current.settings), settle_ns(self.after.settings))
        heard_ns = max(now_ns + settle, current.settled_ns)
        pairs = [
            (current.record_of(record.link.id) if _is_adjusted(record, current) else None, record)
            for record in self.change.added
            if not record.incumbent
        ]
        if self.surprises or self.event.revoked or any(a and gives_up_room(a, b) for a, b in pairs):
            self.change.settled_ns = heard_ns
        new_start_ns = _if_ahead(self.change.settled_ns or current.settled_ns, now_ns)
        for was, record in pairs:
            if record.off_air:
                record.start_ns = 0
            elif was is None:
                record.start_ns = new_start_ns
            else:
                taking = takes_room(was, record)
                record.start_ns = heard_ns if taking else _if_ahead(was.start_ns, now_ns)
        self._tell_starts(pairs, new_start_ns)

    def _tell_starts(
        self, pairs: Sequence[tuple[StoredLink | None, StoredLink]], new_start_ns: int
    ) -> None:
        """Writes assignments and start times into the messages. `pairs` are (old, new) records."""
        del self.event.adjusted[:]
        self.event.adjusted.extend(assignment_of(new) for _, new in pairs if is_adaptive(new))
        if hasattr(self.response, "adjusted"):
            del self.response.adjusted[:]
            self.response.adjusted.extend(assignment_of(new) for was, new in pairs if was)
        if isinstance(self.response, pb.AdmitResponse):
            self.response.ClearField("start_time")
            if new_start_ns:
                self.response.start_time.FromNanoseconds(new_start_ns)


def stamp_in_order(plans: Sequence[Plan], current: BandState, now_ns: int) -> BandState:
    """Like `stamp`, for consecutive plans that take one revision each and share one `after`."""
    for revision, plan in enumerate(plans, current.revision + 1):
        plan._stamp_messages(current, revision, now_ns)
    return _committed(plans, current).at(current.revision + len(plans))


def _committed(plans: Sequence[Plan], current: BandState) -> BandState:
    """The stamped plans' `after`, with the leases of `current` and the times of the commit."""
    last = plans[-1]
    after = last.after if current is last.before else last.after.with_leases_of(current)
    leases = [lease for plan in plans for lease in plan.change.leases]
    added = (record for plan in plans for record in plan.change.added)
    starting = [record for record in added if record.start_ns and not record.incumbent]
    return after.with_leases(leases).annotated(starting).marked(last.change)


def _is_adjusted(record: StoredLink, current: BandState) -> bool:
    """Whether an added record is a new assignment of a link that the band holds already."""
    return not record.incumbent and record.granted_revision <= current.revision


def _if_ahead(time_ns: int, now_ns: int) -> int:
    return time_ns if time_ns > now_ns else 0
