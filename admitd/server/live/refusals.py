"""Buffers refusal events for the history, so that no Admit waits for them to be written."""

import itertools
import math
import secrets
import threading
import time
from collections import deque
from contextlib import suppress

from admitd.server.live.fair_lock import FairLock
from admitd.server.live.live_band import LiveBand
from admitd.store.database import STORE_ERRORS
from admitd.store.history.events import Cause, refusals_of
from admitd.store.rows import EventRow
from admitd.store.store import Store
from admitd.v1 import admission_pb2 as pb

# The buffer's size for each band and owner. Beyond it, the oldest refusals are dropped.
MOST_UNSAVED = 10_000
# Refusals per transaction. With one transaction per housekeeping tick, that is 10,000 a second.
_SAVED_AT_ONCE = 500
# After a save, other commits have the store to themselves for this many times as long as it took.
_REST, _MOST_REST_S = 6, 0.5


class Refusals:
    """The refusals that this replica has answered and not yet saved, by band and owner."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._guard, self._saving = threading.Lock(), FairLock()
        self._unsaved: dict[tuple[str, str], deque[EventRow]] = {}
        # Refusals that have left the queues for a transaction that has not yet committed.
        self._taken: list[EventRow] = []
        self._rest_until_s = 0.0
        # Sort keys, high and random so as to avoid those of revisions' events and other replicas.
        self._places = itertools.count(2**32 + secrets.randbits(61))

    @property
    def are_due(self) -> bool:
        """Whether some are waiting, and the store has had its rest since the last were saved."""
        return bool(self._unsaved or self._taken) and time.monotonic() >= self._rest_until_s

    def note(
        self, live_band: LiveBand, request: pb.AdmitRequest, response: pb.AdmitResponse, caller: str
    ) -> None:
        """Queues the refusals of an Admit that has just been decided, unless it is a dry run."""
        if request.options.dry_run:
            return
        band, request_id = live_band.name, request.options.request_id
        cause = Cause(band, live_band.now_ns(), response.revision, caller, request_id)
        band_range = live_band.state.settings.frequency
        if rows := list(refusals_of(cause, request, response, band_range, self._places)):
            with self._guard:
                self._unsaved.setdefault((band, caller), deque(maxlen=MOST_UNSAVED)).extend(rows)

    def save_some(self, band: str | None = None) -> None:
        """Saves one batch of refusals, of one band or of all. A failed batch is kept to retry."""
        with self._saving.take(self._store.database.check_not_stuck):
            if not self._taken:
                self._take(band)
            if self._taken:
                began_s = time.monotonic()
                self._store.save_refusals(self._taken)
                rest_s = min(_REST * (time.monotonic() - began_s), _MOST_REST_S)
                self._rest_until_s = time.monotonic() + rest_s
            self._taken = []

    def try_to_save_all(self, band: str | None = None) -> None:
        """Saves as many as are waiting now, unless the store cannot be written."""
        with self._guard:
            count = sum(len(self._unsaved[key]) for key in self._keys(band))
        with suppress(*STORE_ERRORS):
            for _ in range(math.ceil(count / _SAVED_AT_ONCE) + bool(self._taken)):
                self.save_some(band)

    def _take(self, band: str | None) -> None:
        """Fills a batch from the queues in rotation, so that one owner's flood delays no other."""
        with self._guard:
            for key in self._keys(band):
                if not (room := _SAVED_AT_ONCE - len(self._taken)):
                    break
                queue = self._unsaved.pop(key)
                self._taken += [queue.popleft() for _ in range(min(room, len(queue)))]
                if queue:
                    self._unsaved[key] = queue

    def _keys(self, band: str | None) -> list[tuple[str, str]]:
        return [key for key in self._unsaved if band in (None, key[0])]
