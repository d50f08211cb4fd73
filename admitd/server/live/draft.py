"""A commit that is prepared in memory, so that its transaction only has to write it."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

from admitd.band.state.band_state import BandState
from admitd.band.state.links import NEVER_NS
from admitd.records.v1.records_pb2 import Change, Lease
from admitd.server.formats import FORMAT
from admitd.store.history.events import Cause, events_of
from admitd.store.rows import Answer, Entry, EventRow, Head, LinkRow, RequestKey, SharedSums
from admitd.store.transaction import BandReader, BandTransaction
from admitd.v1 import admission_pb2 as pb


class StaleError(Exception):
    """The band has changed since the work began. The caller must catch up and start again."""


@dataclass
class Draft:
    """The entries that one commit will add to a band's history after `head`, at time `now_ns`.

    The caller appends entries, and sets `state` to the band's state after them.
    """

    band: str
    head: Head
    # None if this replica's memory is behind `head`. The band must then be read through `reader`.
    state: BandState | None
    now_ns: int
    reader: Callable[[], AbstractContextManager[BandReader]]
    # The draft must be redone if the band's lock is acquired at this time or later.
    void_at_ns: int = NEVER_NS
    answers: dict[RequestKey, Answer] = field(default_factory=dict)
    shared_sums: SharedSums | None = None
    _appended: list[tuple[Entry, Change]] = field(default_factory=list)
    _events: list[EventRow] = field(default_factory=list)

    @property
    def last_entry(self) -> Entry | None:
        return self._appended[-1][0] if self._appended else None

    def leases(self) -> list[Lease]:
        """The lease expiry times that the draft's entries set, in order."""
        return [lease for _, change in self._appended for lease in change.leases]

    def state_like(self, decided_on: BandState) -> BandState:
        """The draft's state. Raises StaleError unless it is `decided_on` but for renewals."""
        if self.state is None or not self.state.differs_only_in_leases(decided_on):
            raise StaleError
        return self.state

    def append(
        self,
        change: Change,
        told: pb.WatchResponse | None,
        request_id: str = "",
        decisions: Iterable[pb.Decision] = (),
        **call: Any,
    ) -> None:
        """Adds a history entry. It makes a revision if `told`, the event for watchers, is given.

        `decisions` are those of an Admit, and `call` has the other Entry fields. The links that the
        change removes must still be in `state`.
        """
        last, event = self.head, None
        change.format = FORMAT
        self.head = Head(last.sequence + 1, last.revision + (told is not None), self.now_ns)
        if told is not None:
            event = b"" if change.band_deleted else told.SerializeToString()
            caller = call.get("caller", "")
            cause = Cause(self.band, self.now_ns, self.head.revision, caller, request_id)
            self._events += events_of(cause, change, told, self._held(change.removed), decisions)
        entry = Entry(
            self.band, *self.head, last.time_ns, change.SerializeToString(), event, **call
        )
        self._appended.append((entry, change))

    def write(self, transaction: BandTransaction) -> None:
        if self._appended:
            transaction.extend(self._appended, self._events)
        transaction.remember(self.answers, self.now_ns)
        if self.shared_sums:
            transaction.share_sums(self.shared_sums)

    def _held(self, link_ids: Sequence[str]) -> dict[str, LinkRow]:
        if self.state is None:
            raise StaleError
        return held_rows(self.state, link_ids) if link_ids else {}


def held_rows(state: BandState, link_ids: Sequence[str]) -> dict[str, LinkRow]:
    """The store's row for each of these ids that is in the band, on air or off."""
    held: dict[str, LinkRow] = {}
    for table, expire_ns in (
        (state.links, state.expire_ns),
        (state.off_air, state.off_air.expire_ns),
    ):
        for link_id in link_ids if len(table) else ():
            if (row := table.find(link_id)) is not None:
                end_ns = expire_ns.item(row)
                held[link_id] = LinkRow(table.stored[row], None if end_ns == NEVER_NS else end_ns)
    return held
