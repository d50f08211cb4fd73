"""Background work: expiry, schedules, restoring, following other replicas, and pruning."""

import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import structlog

from admitd.band.state.band_state import BandState
from admitd.band.state.links import NEVER_NS
from admitd.errors import CancelledError, FailedPreconditionError, NotFoundError
from admitd.server.call import Call, OwnCall
from admitd.server.config import Retention
from admitd.server.live.live_band import LiveBand
from admitd.server.request_log.writer import RequestLog
from admitd.server.restoring import Restoring
from admitd.server.schedules import Schedules
from admitd.server.service import Service
from admitd.server.writes.expiry import expire_lapsed, turn
from admitd.store.database import STORE_ERRORS

_log = structlog.get_logger()

_BandChore = Callable[[LiveBand, Call], None]
# A chore's name, its test of whether a band needs it, and its work.
_ChoreEntry = tuple[str, Callable[[LiveBand], bool], _BandChore]

_TICK_S = 0.05
_RETRY_S = 0.5
_TIDY_EVERY_S = 10.0
# How long shared sums are kept. A replica that lags further computes the sums itself.
_SHARED_SUMS_KEPT_NS = 600 * 10**9


class Housekeeping:
    """The daemon's background chores. A ticker starts each on a thread when it is due."""

    def __init__(self, service: Service, retention: Retention, log: RequestLog | None) -> None:
        self._service, self._retention, self._request_log = service, retention, log
        self._store, self._bands = service.store, service.bands
        self._tidy_every_s = min(_TIDY_EVERY_S, retention.history_s / 4, retention.request_id_s / 4)
        self._threads = ThreadPoolExecutor(16, "housekeeping")
        # Polling has its own thread, as all the others may be busy computing interference.
        self._poller = ThreadPoolExecutor(1, "poll")
        self._busy: set[Hashable] = set()
        self._failing: set[Hashable] = set()
        self._stopping = threading.Event()
        schedules, restoring = Schedules(service), Restoring(service)
        self._lease_chores: list[_ChoreEntry] = [("expire", _has_lapsed, self._expire)]
        self._all_chores: list[_ChoreEntry] = [
            *self._lease_chores,
            ("schedule", schedules.is_due, schedules.apply_due),
            ("rehearse", schedules.wants_rehearsal, schedules.rehearse),
            ("settle", lambda band: bool(band.state.departures), self._settle),
            ("restore", restoring.is_due, restoring.run),
        ]
        self._ticker = threading.Thread(target=self._tick, name="ticker", daemon=True)

    def start(self) -> None:
        self._ticker.start()

    def stop(self) -> None:
        self._stopping.set()
        self._ticker.join()
        self._poller.shutdown()
        self._threads.shutdown(cancel_futures=True)
        self._service.refusals.try_to_save_all()

    def _tick(self) -> None:
        tidy_at_s = 0.0
        while not self._stopping.wait(_TICK_S):
            for live_band in self._bands.existing():
                # A daemon may hold thousands of bands, most of which can only have leases to end.
                only_leases = _has_only_leases(live_band.state)
                for name, is_due, work in self._lease_chores if only_leases else self._all_chores:
                    if is_due(live_band):
                        self._start((name, live_band.name), partial(self._do, work, live_band))
            if self._service.refusals.are_due:
                self._start(("refusals",), self._service.refusals.save_some)
            if self._store.database.shared:
                self._start(("poll",), self._poll)
            if time.monotonic() >= tidy_at_s:
                tidy_at_s = time.monotonic() + self._tidy_every_s
                self._service.reads.pins.sweep()
                self._start(("prune",), self._prune)
                self._start(("checkpoint",), self._save_checkpoints)

    def _start(self, chore: tuple[str, ...], work: Callable[[], object]) -> None:
        """Starts a chore on a thread, unless that chore is already running."""
        if chore not in self._busy and not self._stopping.is_set():
            self._busy.add(chore)
            (self._poller if chore == ("poll",) else self._threads).submit(self._run, chore, work)

    def _run(self, chore: tuple[str, ...], work: Callable[[], object]) -> None:
        """Runs a chore, and logs only the first of a series of failures."""
        try:
            work()
            self._failing.discard(chore)
        except Exception as error:
            self._service.metrics.store_errors.inc(isinstance(error, STORE_ERRORS))
            expected = isinstance(error, (*STORE_ERRORS, FailedPreconditionError))
            if chore not in self._failing:
                self._failing.add(chore)
                _log.error("chore failed", chore=chore, error=str(error), exc_info=not expected)
            self._stopping.wait(_RETRY_S)
        finally:
            self._busy.discard(chore)

    def _do(self, work: _BandChore, live_band: LiveBand) -> None:
        """Runs a band's chore as the daemon's own call, which a shutdown cancels."""
        with suppress(CancelledError, NotFoundError):
            work(live_band, OwnCall(stopping=self._stopping))

    def _expire(self, live_band: LiveBand, call: Call) -> None:
        with turn(live_band, call, timeout_s=_RETRY_S) as taken:
            if taken:
                expire_lapsed(live_band, call, self._service.metrics)

    def _settle(self, live_band: LiveBand, call: Call) -> None:
        self._service.checkpoints.save_if_due(live_band, live_band.settled(call.check))

    def _poll(self) -> None:
        """Keeps watchers, metrics and leases in step with what other replicas commit."""
        for live_band in self._bands.poll():
            self._start(("follow", live_band.name), live_band.current)

    def _prune(self) -> None:
        """Deletes records past their retention, except history not yet in the request log."""
        now_ns, retention = self._store.database.now_ns(), self._retention
        self._store.prune_requests(now_ns - round(retention.request_id_s * 1e9))
        before_ns = now_ns - round(retention.history_s * 1e9)
        self._store.prune_shared_sums(now_ns - _SHARED_SUMS_KEPT_NS)
        for band, head in self._store.heads().items():
            logged = self._request_log.logged(band) if self._request_log else head.sequence
            self._store.prune_history(band, before_ns, logged)

    def _save_checkpoints(self) -> None:
        for live_band in self._bands.existing():
            self._service.checkpoints.save_if_due(live_band)


def _has_only_leases(state: BandState) -> bool:
    """Whether the band has nothing to settle or restore, and no incumbent with a start or end."""
    has_times = state.off_air.next_start_ns != NEVER_NS or state.next_end_ns != NEVER_NS
    return not (state.departures or state.freed_revision or has_times)


def _has_lapsed(live_band: LiveBand) -> bool:
    expiry_ns = live_band.state.next_expiry_ns
    return expiry_ns != NEVER_NS and expiry_ns <= live_band.now_ns()
