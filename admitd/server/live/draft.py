"""A commit drawn up in memory, so that its transaction has only to write it."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

from admitd.band.state.band_state import BandState
from admitd.band.state.links import NEVER_NS
from admitd.records.v1.records_pb2 import Change, Lease
from admitd.server.formats import FORMAT
from admitd.store.endings import endings_in
from admitd.store.rows import Answer, EndedGrant, Entry, Head, RequestKey, SharedSums
from admitd.store.transaction import BandReader, BandTransaction
from admitd.v1 import admission_pb2 as pb

# By the method that ends a waiting link. An expiry has none, and an Admit replaces.
_ENDINGS_OF_WAITS = {
    "": pb.ENDING_EXPIRED,
    "Release": pb.ENDING_RELEASED,
    "Admit": pb.ENDING_RELEASED,
}


class StaleError(Exception):
    """The band has moved on since the work began. Catch up and begin again."""


@dataclass
class Draft:
    """What one commit will add to a band's history after `head`, at the time `now_ns`.

    Whoever draws it up appends entries, and sets `state` to the band as they leave it.
    """

    band: str
    head: Head
    # None if this replica's memory is behind `head`. Only `reader` then knows the band.
    state: BandState | None
    now_ns: int
    reader: Callable[[], AbstractContextManager[BandReader]]
    # It must be drawn up again if the band's lock comes only at this time or later.
    void_at_ns: int = NEVER_NS
    answers: dict[RequestKey, Answer] = field(default_factory=dict)
    shared_sums: SharedSums | None = None
    _appended: list[tuple[Entry, Change, list[EndedGrant]]] = field(default_factory=list)

    @property
    def last_entry(self) -> Entry | None:
        return self._appended[-1][0] if self._appended else None

    def leases(self) -> list[Lease]:
        """The ends of leases that its entries set, in order."""
        return [lease for _, change, _ in self._appended for lease in change.leases]

    def state_like(self, decided_on: BandState) -> BandState:
        """The state, which is `decided_on` with any renewals since. Otherwise raises StaleError."""
        if self.state is None or not self.state.differs_only_in_leases(decided_on):
            raise StaleError
        return self.state

    def append(self, change: Change, event: pb.WatchResponse | None, **call: Any) -> None:
        """Adds an entry, a revision if it has an `event`. `call` has the other Entry fields.

        The grants that the event ends must still be in `state`.
        """
        last, told, ended = self.head, None, []
        change.format = FORMAT
        if event is not None:
            told = b"" if change.band_deleted else event.SerializeToString()
            ended = self._ended_by(event, call.get("method", ""))
        self.head = Head(last.sequence + 1, last.revision + (event is not None), self.now_ns)
        entry = Entry(self.band, *self.head, last.time_ns, change.SerializeToString(), told, **call)
        self._appended.append((entry, change, ended))

    def write(self, transaction: BandTransaction) -> None:
        if self._appended:
            transaction.extend(self._appended)
        for key, answer in self.answers.items():
            transaction.remember(key, answer, self.now_ns)
        if self.shared_sums:
            transaction.share_sums(self.shared_sums)

    def _ended_by(self, event: pb.WatchResponse, method: str) -> list[EndedGrant]:
        if self.state is None:
            raise StaleError
        endings = dict(endings_in(event))
        # An adaptive link that must wait or retune has not ended.
        for assignment in event.adjusted:
            endings.pop(assignment.link_id, None)
        waiting_ended = _ENDINGS_OF_WAITS.get(method, pb.ENDING_REVOKED)
        endings.update(dict.fromkeys(event.stopped_waiting, waiting_ended))
        return [
            EndedGrant(link_id, record.owner, ending)
            for link_id, ending in endings.items()
            if (record := self.state.record_of(link_id))
        ]
