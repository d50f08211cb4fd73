"""Restoring: the daemon's own Replan, which gives freed room back to adaptive links."""

import time
import weakref
from dataclasses import dataclass
from typing import cast

import structlog

from admitd.server.call import Call
from admitd.server.live.live_band import LiveBand
from admitd.server.service import Service
from admitd.v1 import admission_pb2 as pb

_log = structlog.get_logger()

# Restoring waits for a pause in a band's changes, but no longer than this.
_MOST_WAIT_S = 1.0
# Seconds to wait for another replica that is restoring the same band, before retrying.
_REPLICA_WAIT_S = 0.5


@dataclass
class _Progress:
    """How far this replica has come in restoring one band."""

    # The band's `freed_revision` when restoring last finished.
    freed_revision: int = 0
    # The monotonic time after which restoring runs even in a busy band. None unless it is due.
    overdue_s: float | None = None
    last_duration_s: float = 0.0


class Restoring:
    """Decides when to restore a band, and does so. The store records which are restored."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._bands: weakref.WeakKeyDictionary[LiveBand, _Progress] = weakref.WeakKeyDictionary()

    def is_due(self, live_band: LiveBand) -> bool:
        progress, now_s = self._bands.setdefault(live_band, _Progress()), time.monotonic()
        if live_band.state.freed_revision in (0, progress.freed_revision):
            return False
        if progress.overdue_s is None:
            progress.overdue_s = now_s + max(_MOST_WAIT_S, progress.last_duration_s)
        return now_s >= progress.overdue_s or not live_band.is_busy

    def run(self, live_band: LiveBand, call: Call) -> None:
        store, band, progress = self._service.store, live_band.name, self._bands[live_band]
        # No band name has a slash, so this lock is separate from every band's turn.
        with store.database.turn(f"{band}/restoring", _REPLICA_WAIT_S) as ours:
            if not ours:
                return
            started_s, freed_revision = time.monotonic(), live_band.current().freed_revision
            with store.reader(band) as reader:
                is_due = reader.restoring_is_due()
            if is_due:
                self._replan(band, call)
                with store.transaction(band) as transaction:
                    transaction.note_restored(freed_revision)
        progress.freed_revision, progress.overdue_s = freed_revision, None
        progress.last_duration_s = time.monotonic() - started_s

    def _replan(self, band: str, call: Call) -> None:
        request, started_s = pb.ReplanRequest(band=band), time.monotonic()
        response = cast(pb.ReplanResponse, self._service.call("Replan", request, call))
        self._service.metrics.restorings.labels(band).inc()
        self._service.metrics.restoring_s.labels(band).inc(time.monotonic() - started_s)
        if response.adjusted:
            _log.info(
                "restored",
                band=band,
                revision=response.revision,
                adjusted=len(response.adjusted),
                weight_before=response.weight_before,
                weight_after=response.weight_after,
            )
