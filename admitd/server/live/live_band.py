"""One band in memory, kept in step with the store."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from typing import TypeVar

from admitd.band.state.band_state import BandState
from admitd.band.state.departures import Settlement
from admitd.errors import CallError, FailedPreconditionError
from admitd.radio.loss.terrain import TerrainLibrary
from admitd.radio.tiles import Check, carry_on
from admitd.server.live.draft import Draft
from admitd.server.live.fair_lock import FairLock
from admitd.server.live.following import advanced, rebuilt
from admitd.server.live.quota import Quota
from admitd.store.database import LOCK_WAIT_S, CommitUnknownError, StoreUnavailableError
from admitd.store.rows import Entry, Head
from admitd.store.store import Store
from admitd.store.transaction import BandTransaction

# Takes the latest time that the band has seen, and returns the current time, both in ns.
Clock = Callable[[int], int]
_Result = TypeVar("_Result")
# A band counts as idle once it has had no revision for this long.
_PAUSE_S = 0.05


class LiveBand:
    """A band's latest state on this replica, and the locks that order its writes.

    The state in memory holds only committed changes. An Admit holds the lock `admissions` while it
    searches. A write holds `revisions` while it decides the next revision. Renew needs neither,
    only the lock inside `commit`, under which no interference is ever computed.
    """

    def __init__(
        self,
        name: str,
        store: Store,
        clock: Clock,
        terrain: TerrainLibrary,
        on_commit: Callable[["LiveBand"], None],
    ) -> None:
        self.name, self.store = name, store
        self.admissions, self.revisions = FairLock(), FairLock()
        # Replans, and dry runs other than Admit's, each run one at a time to bound their memory.
        self.dry_runs, self.replans = FairLock(), FairLock()
        self.queues: defaultdict[str, Quota] = defaultdict(Quota)
        # For each UpdateIncumbents that is waiting for `revisions`, the number of links in it.
        self.incumbents_waiting: list[int] = []
        # A hint: after a refusal, the next small Admit will probably need the full path too.
        self.refused_last_small = False
        self.head, self.state = Head(), BandState.absent(0, terrain)
        # The store's revision when it was last polled, which memory may not have reached yet.
        self.polled_revision = 0
        # The revision that last deleted a band of this name.
        self.deleted_revision = 0
        # Why this replica cannot serve the band, and the revision at which loading last failed.
        self.refusal: tuple[str, int] | None = None
        self._clock, self._terrain, self._on_commit = clock, terrain, on_commit
        self._following, self._committing = FairLock(), FairLock()
        self._settling = FairLock()
        self._settlement: Settlement | None = None
        self._publishing = threading.Lock()
        self._latest_ns, self._revised_s = 0, 0.0
        self._loaded = False

    @property
    def known_revision(self) -> int:
        """The latest revision that is known to be in the store."""
        return max(self.state.revision, self.polled_revision)

    @property
    def is_busy(self) -> bool:
        """Whether any write but a Replan is in progress, or a revision has just been made."""
        writing = any(calls.held for name, calls in list(self.queues.items()) if name != "Replan")
        return writing or time.monotonic() < self._revised_s + _PAUSE_S

    def now_ns(self, not_before_ns: int = 0) -> int:
        """The band's time, which never runs backwards."""
        now_ns = self._clock(max(self._latest_ns, self.head.time_ns, not_before_ns))
        self._latest_ns = max(self._latest_ns, now_ns)
        return now_ns

    def current(self, check: Check = carry_on) -> BandState:
        """The band with everything that any replica had committed when this was called.

        Raises FailedPreconditionError for a band whose settings this replica cannot use.
        """
        head, state = self._in_memory()
        if state is not None and (
            not self.store.database.shared or self.store.head(self.name) == head
        ):
            return state
        with self._following.take(check):
            return self._follow(check) or self._load()

    def settled(self, check: Check) -> BandState:
        """The current state, with ended grants subtracted from its sums. Blocks no commit."""
        if not (state := self.current(check)).departures:
            return state
        with self._settling.take(check):
            state = self.current(check)
            if settlement := state.settlement(check):
                with self._publishing:
                    self._settlement = settlement
                    self.state = self.state.with_settlement(settlement)
        return state.with_settlement(settlement)

    def unless_stuck(self, check: Check) -> Check:
        """Wraps `check` for a queued write, so that it also raises while a commit hangs."""

        def both() -> None:
            check()
            self.store.database.check_not_stuck()

        return both

    def commit(
        self,
        draw_up: Callable[[Draft], _Result],
        check: Check,
        last_check: Callable[[BandTransaction], None] = lambda _: None,
    ) -> _Result:
        """Has `draw_up` fill a draft, commits it, and returns the result of `draw_up`.

        `draw_up` runs before the transaction, and again inside it if the first draft is outdated.
        `last_check` runs under the band's lock, and raises to stop the commit.
        """
        with self._commit_lock(check):
            base, state = self._in_memory()
            if state is None or state.revision < self.polled_revision:
                base, state = self.store.head(self.name), None
            reader = partial(self.store.reader, self.name)
            draft = Draft(self.name, base, state, self.now_ns(base.time_ns), reader)
            result = draw_up(draft)
            try:
                with self.store.transaction(self.name) as transaction:
                    if transaction.head() != base or self.now_ns() >= draft.void_at_ns:
                        base, draft = transaction.head(), self._redraft(transaction)
                        result = draw_up(draft)
                    last_check(transaction)
                    draft.write(transaction)
            except CommitUnknownError:
                if not self._did_commit(draft.last_entry):
                    raise
            if draft.last_entry and draft.state:
                self._publish(draft.head, draft.state, after=base)
            return result

    def _redraft(self, transaction: BandTransaction) -> Draft:
        """An empty draft at the transaction's head. Of missed entries, it applies only renewals."""
        wanted = transaction.head()
        head, state = self._in_memory()
        if state is not None and head.revision == wanted.revision:
            head, state = self._apply_entries(head, state, wanted, transaction.entries, carry_on)
        now_ns, known = self.now_ns(wanted.time_ns), state if head == wanted else None
        return Draft(self.name, wanted, known, now_ns, lambda: nullcontext(transaction))

    def _follow(self, check: Check) -> BandState | None:
        """Applies the history entries that memory lacks. None if the band must be reloaded."""
        # The lock waits out a local commit, which would otherwise look like another replica's.
        with self._commit_lock(check):
            (head, state), wanted = self._in_memory(), self.store.head(self.name)
        if state is None:
            return None
        # An entry's settings may be unusable here but replaced later, so fall back to reloading.
        with suppress(FailedPreconditionError):
            entries_after = partial(self.store.entries, self.name)
            head, state = self._apply_entries(head, state, wanted, entries_after, check)
        # Memory is read again, since a concurrent commit may have applied the same renewals.
        return self._in_memory()[1] if head == wanted else None

    def _apply_entries(
        self,
        head: Head,
        state: BandState,
        wanted: Head,
        entries_after: Callable[[int], list[Entry]],
        check: Check,
    ) -> tuple[Head, BandState]:
        """Applies and publishes the entries from `head` to `wanted`, stopping at any gap."""
        while head != wanted:
            entries = [e for e in entries_after(head.sequence) if e.sequence <= wanted.sequence]
            # There is a gap if the history has been pruned, or if the database has gone back in
            # time, as after a restore.
            if not entries or not entries[0].follows(head):
                break
            for entry in entries:
                state = advanced(state, entry, self.store, check)
                self._publish(entry.head, state, after=head)
                head = entry.head
        return head, state

    def _load(self) -> BandState:
        """Loads the state from the store's rows. If the band is unusable here, records why."""
        if not (self.refusal and self.refusal[1] == self.store.head(self.name).revision):
            with self._publishing:
                self._loaded = False
            stored = self.store.load(self.name)
            try:
                state = rebuilt(stored, self._terrain)
            except FailedPreconditionError as error:
                reason = f"band {self.name!r} cannot be served here: {error}"
                absent = BandState.absent(0, self._terrain)
                self._replace(Head(), absent, refusal=(reason, stored.head.revision))
                raise FailedPreconditionError(reason) from None
            self._replace(stored.head, state)
            return state
        raise FailedPreconditionError(self.refusal[0])

    def _did_commit(self, entry: Entry | None) -> bool:
        """Whether a commit of unknown outcome was stored. The band's lock waits for it to end."""
        if entry is None:
            return False
        try:
            with self.store.transaction(self.name) as transaction:
                return transaction.entries(entry.sequence - 1)[:1] == [entry]
        except CallError:
            return False

    @contextmanager
    def _commit_lock(self, check: Check) -> Iterator[None]:
        with self._committing.take(self.unless_stuck(check), timeout_s=2 * LOCK_WAIT_S) as taken:
            if not taken:
                raise StoreUnavailableError(f"earlier commits to band {self.name!r} have not ended")
            yield

    def _in_memory(self) -> tuple[Head, BandState | None]:
        with self._publishing:
            return self.head, self.state if self._loaded else None

    def _publish(self, head: Head, state: BandState, *, after: Head) -> None:
        """Makes `state` the band's latest, unless another thread has already moved past `after`."""
        with self._publishing:
            if self._loaded and self.head == after:
                self._show(head, state)

    def _replace(
        self, head: Head, state: BandState, refusal: tuple[str, int] | None = None
    ) -> None:
        with self._publishing:
            self._loaded, self.refusal = refusal is None, refusal
            self._show(head, state)

    def _show(self, head: Head, state: BandState) -> None:
        if state.revision != self.state.revision:
            self._revised_s = time.monotonic()
        # Set the state before the head, so that no reader gets a state older than the head it saw.
        # The state may predate the last settlement, which is reapplied so that its work is not
        # lost.
        self.state = state.with_settlement(self._settlement)
        self.head = head
        if not state.exists:
            self.deleted_revision = max(self.deleted_revision, state.revision)
        self._on_commit(self)
