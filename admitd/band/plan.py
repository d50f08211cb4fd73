"""A write that has been decided and checked, and waits to be committed."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from google.protobuf.message import Message

from admitd.band.state.band_state import NEVER_NS, BandState
from admitd.errors import CallError
from admitd.records.v1.records_pb2 import Change, Lease
from admitd.v1 import admission_pb2 as pb


class UnsafeChangeError(CallError):
    """A decision failed the final check. That is a fault of ours, and nothing has changed."""


@dataclass(frozen=True, eq=False)
class Plan:
    """What one write would do to a band: the states around it, and the messages that tell of it.

    Making one runs the final check of the invariant. The revision and the time are not known until
    the commit, when `stamp` fills them in.
    """

    before: BandState
    after: BandState
    response: Message
    change: Change = field(default_factory=Change)
    event: pb.WatchResponse = field(default_factory=pb.WatchResponse)

    def __post_init__(self) -> None:
        if not self.changes_band:
            return
        links = self.after.links
        # The sums behind these budgets come from the change alone, not from a solver's loads.
        if (overspent := self.after.budgets.overspent).any():
            link_id = links.ids[overspent][0]
            raise UnsafeChangeError(f"the decision would harm {link_id!r}, and was discarded")
        for row in links.rows_of(record.link.id for record in self.change.added).tolist():
            if row + 1 < len(links) and (link_id := links.ids[row]) == links.ids[row + 1]:
                raise UnsafeChangeError(f"two links would be named {link_id!r}; nothing changed")

    @property
    def changes_band(self) -> bool:
        return self.after is not self.before

    def stamp(self, current: BandState, now_ns: int, *, dry_run: bool = False) -> BandState:
        """Completes the messages for a commit at `now_ns`, and returns the band after it.

        `current` is `before` with any renewals since.
        """
        revision = current.revision + (self.changes_band and not dry_run)
        self._stamp_messages(current, revision if current.exists or not dry_run else 0, now_ns)
        return (
            self._renewed(current, self.change.leases).at(revision)
            if self.changes_band
            else current
        )

    def _stamp_messages(self, current: BandState, revision: int, now_ns: int) -> None:
        if hasattr(self.response, "revision"):
            self.response.revision = revision
        if self.changes_band:
            self.event.revision = revision
            self.event.time.FromNanoseconds(now_ns)
            self._stamp_revocations(current)
            self._start_leases(now_ns)

    def _renewed(self, current: BandState, leases: Sequence[Lease]) -> BandState:
        """`after`, with the leases of `current` and the new ones."""
        after = self.after if current is self.before else self.after.with_leases_of(current)
        return after.with_leases(leases)

    def _stamp_revocations(self, current: BandState) -> None:
        for revocation in (*self.event.revoked, *getattr(self.response, "revoked", ())):
            expire_ns = int(current.expire_ns[current.links.find(revocation.link_id)])
            if expire_ns != NEVER_NS:
                revocation.expire_time.FromNanoseconds(expire_ns)

    def _start_leases(self, now_ns: int) -> None:
        del self.change.leases[:]
        for record in self.change.added:
            if record.lease_ns:
                self.change.leases.add(link_id=record.link.id, expire_ns=now_ns + record.lease_ns)
        if self.change.leases and isinstance(self.response, pb.AdmitResponse):
            self.response.expire_time.FromNanoseconds(self.change.leases[0].expire_ns)


def stamp_in_order(plans: Sequence[Plan], current: BandState, now_ns: int) -> BandState:
    """As `stamp`, for plans that take one revision each and together lead to their one `after`."""
    for revision, plan in enumerate(plans, current.revision + 1):
        plan._stamp_messages(current, revision, now_ns)
    leases = [lease for plan in plans for lease in plan.change.leases]
    return plans[-1]._renewed(current, leases).at(current.revision + len(plans))
