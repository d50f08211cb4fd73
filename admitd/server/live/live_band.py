"""One band in memory, kept in step with the store."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from threading import Lock
from typing import Any

from admitd.band.state import checkpoint
from admitd.band.state.band_state import BandState
from admitd.errors import CallError
from admitd.records.v1.records_pb2 import Change, Lease
from admitd.server.live.fair_lock import FairLock
from admitd.server.live.quota import Quota
from admitd.store.database import CommitUnknownError
from admitd.store.rows import Entry, Head, StoredBand
from admitd.store.store import Store
from admitd.store.transaction import BandTransaction
from admitd.v1 import admission_pb2 as pb

# Gets the latest time that the band has seen, and returns the time now.
Clock = Callable[[int], int]


class StaleError(Exception):
    """The band has moved on since the work began. Catch up and begin again."""


@dataclass
class Commit:
    """A transaction in progress. `state` and `head` become the band's once it is durable."""

    band: str
    transaction: BandTransaction
    state: BandState
    head: Head
    now_ns: int
    last_entry: Entry | None = None

    def append(self, change: Change, event: bytes | None, **call: Any) -> None:
        """An entry with an `event` takes the next revision. `call` has the other Entry fields."""
        last, record = self.head, change.SerializeToString()
        self.head = Head(last.sequence + 1, last.revision + (event is not None), self.now_ns)
        self.last_entry = Entry(self.band, *self.head, last.time_ns, record, event, **call)
        self.transaction.append(self.last_entry, change)


class LiveBand:
    """Memory only ever shows what the store has committed.

    Three locks, from the longest held to the shortest. An Admit holds `admissions` while it
    searches. Whoever makes the next revision holds `revisions` while deciding it. Renew needs
    neither, only the lock inside `commit`.
    """

    def __init__(
        self, name: str, store: Store, clock: Clock, on_commit: Callable[["LiveBand"], None]
    ) -> None:
        self.name, self.store = name, store
        self.admissions, self.revisions = FairLock(), FairLock()
        # Dry runs of the other writes go one at a time too, which bounds their memory.
        self.dry_runs = FairLock()
        self.queues: defaultdict[str, Quota] = defaultdict(Quota)
        self.head, self.state = Head(), BandState.absent()
        self.deletions = 0
        self._clock, self._on_commit = clock, on_commit
        self._committing = Lock()
        self._latest_ns = 0
        self._loaded = False

    def now_ns(self) -> int:
        now_ns = self._clock(max(self._latest_ns, self.head.time_ns))
        self._latest_ns = max(self._latest_ns, now_ns)
        return now_ns

    def current(self) -> BandState:
        """The band with everything that any daemon had committed when this was called."""
        if not self._loaded or self.store.database.shared:
            known, head = self.head, self.store.head(self.name)
            if not (self._loaded and head == known):
                self._catch_up()
        return self.state

    @contextmanager
    def commit(self) -> Iterator[Commit]:
        """The block sees the very latest state, and nothing else commits until it has ended."""
        with self._committing:
            try:
                with self.store.transaction(self.name) as transaction:
                    self._follow(transaction.head(), transaction.entries)
                    commit = Commit(self.name, transaction, self.state, self.head, self.now_ns())
                    yield commit
            except CommitUnknownError as unknown:
                if not self._did_commit(commit, unknown):
                    raise
            if commit.last_entry:
                self._publish(commit.head, commit.state)

    def _catch_up(self) -> None:
        with self._committing:
            with suppress(StaleError):
                self._follow(self.store.head(self.name), partial(self.store.entries, self.name))
                return
            stored = self.store.load(self.name)
            self._publish(stored.head, rebuilt(stored))
            self._loaded = True

    def _follow(self, head: Head, entries_after: Callable[[int], list[Entry]]) -> None:
        """Applies the entries up to `head`, or raises if only loading the band afresh will do."""
        while self._loaded and self.head != head:
            entries = [e for e in entries_after(self.head.sequence) if e.sequence <= head.sequence]
            # Ours is no longer the entry before these if the history has been pruned, or if the
            # database has gone back in time, as after a restore.
            if not entries or not entries[0].follows(self.head):
                self._loaded = False
                break
            for entry in entries:
                self._publish(entry.head, advanced(self.state, entry))
        if not self._loaded:
            raise StaleError

    def _did_commit(self, commit: Commit, unknown: CommitUnknownError) -> bool:
        """Asks the store. Taking the band's lock waits for the lost transaction to end."""
        if commit.last_entry is None:
            return False
        try:
            with self.store.transaction(self.name) as transaction:
                return transaction.entries(commit.head.sequence - 1)[:1] == [commit.last_entry]
        except CallError:
            raise unknown from None

    def _publish(self, head: Head, state: BandState) -> None:
        deleted = self.state.exists and not state.exists
        # The state comes first, so that whoever has seen the rest never gets an older one.
        self.state = state
        self.head = head
        self.deletions += deleted
        self._on_commit(self)


def rebuilt(stored: StoredBand) -> BandState:
    state = BandState.absent(stored.head.revision)
    if stored.settings is None:
        return state
    empty = state.configured(pb.Band.FromString(stored.settings), stored.losses)
    leases = [Lease(link_id=link_id, expire_ns=ns) for link_id, ns in stored.expiries_ns]
    return checkpoint.restore(empty, stored.links, stored.checkpoint).with_leases(leases)


def advanced(state: BandState, entry: Entry) -> BandState:
    """The state after an entry that another daemon has committed."""
    return replace(state.applied(Change.FromString(entry.change)), revision=entry.revision)
