"""Puts scheduled incumbents on air and takes them off, by the daemon's own UpdateIncumbents calls.

Making way for an incumbent can take seconds, and must be committed at least the band's `settle`
time before its start. So each start is rehearsed in a dry run, which measures how early to begin
and leaves the path losses in the cache.
"""

import time
import weakref
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import structlog

from admitd.band.changes.incumbents import LEAD_NS
from admitd.band.state.band_state import BandState
from admitd.band.state.links import NEVER_NS
from admitd.band.validation.ranges import NS_PER_S
from admitd.band.validation.settings import settle_ns
from admitd.errors import AbortedError, DeadlineExceededError
from admitd.records.v1.records_pb2 import StoredLink
from admitd.server.call import Call
from admitd.server.live.live_band import LiveBand
from admitd.server.service import Service
from admitd.v1 import admission_pb2 as pb

_log = structlog.get_logger()

# Work on a start begins early by this multiple of its rehearsal's duration.
_CAUTION = 1.5
# The band may change after the first rehearsal, so a last one is run with this much to spare.
_LAST_REHEARSAL_NS = 5 * NS_PER_S


class _Rehearsal(NamedTuple):
    """A dry run of the incumbents that start at `start_ns`."""

    start_ns: int = 0
    began_ns: int = 0
    duration_ns: int = 0


class Schedules:
    """Says when a band has an incumbent's start or end to apply, and applies it."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._rehearsals: weakref.WeakKeyDictionary[LiveBand, _Rehearsal] = (
            weakref.WeakKeyDictionary()
        )

    def is_due(self, live_band: LiveBand) -> bool:
        state, now_ns = live_band.state, live_band.now_ns()
        return min(state.next_end_ns, self._begin_ns(live_band, state)) <= now_ns

    def apply_due(self, live_band: LiveBand, call: Call) -> None:
        """Applies every start and end whose time has come, starts first."""
        while True:
            state, now_ns = live_band.current(call.check), live_band.now_ns()
            starting = _next_starting(state) if self._begin_ns(live_band, state) <= now_ns else []
            if starting and not 0 < starting[0].end_ns <= now_ns:
                self._call(_putting(live_band.name, starting), starting, call)
            elif ended := starting or _ended(state, now_ns):
                link_ids = [record.link.id for record in ended]
                request = pb.UpdateIncumbentsRequest(band=live_band.name, remove=link_ids)
                self._call(request, ended, call)
            else:
                return

    def wants_rehearsal(self, live_band: LiveBand) -> bool:
        state, last = live_band.state, self._rehearsals.get(live_band, _Rehearsal())
        if state.off_air.next_start_ns == NEVER_NS or self.is_due(live_band):
            return False
        again_ns = self._begin_ns(live_band, state) - 2 * last.duration_ns - _LAST_REHEARSAL_NS
        is_new = last.start_ns != state.off_air.next_start_ns
        return is_new or last.began_ns < again_ns - 2 * last.duration_ns <= live_band.now_ns()

    def rehearse(self, live_band: LiveBand, call: Call) -> None:
        """Times a dry run of the next start, and gives up after half of the time that is left."""
        state, began_ns = live_band.state, live_band.now_ns()
        if not (starting := _next_starting(state)):
            return
        request = _putting(live_band.name, starting)
        request.options.dry_run = True
        left_s = (_join_ns(state) - began_ns) / NS_PER_S
        call.deadline_s = time.monotonic() + left_s / 2
        with suppress(DeadlineExceededError):
            self._service.call("UpdateIncumbents", request, call)
        duration_ns = live_band.now_ns() - began_ns
        self._rehearsals[live_band] = _Rehearsal(starting[0].start_ns, began_ns, duration_ns)

    def _begin_ns(self, live_band: LiveBand, state: BandState) -> int:
        """When to begin deciding the next start."""
        last = self._rehearsals.get(live_band, _Rehearsal())
        rehearsed = last.start_ns == state.off_air.next_start_ns
        return _join_ns(state) - round(_CAUTION * last.duration_ns) * rehearsed

    def _call(
        self, request: pb.UpdateIncumbentsRequest, records: list[StoredLink], call: Call
    ) -> None:
        """Makes the change, unless a feed or another replica changes one of the `records` first."""

        def unchanged(state: BandState) -> bool:
            return all(state.record_of(record.link.id) == record for record in records)

        with suppress(AbortedError):
            self._service.call("UpdateIncumbents", request, replace(call, only_if=unchanged))
            happened = "scheduled incumbents began" if request.put else "incumbents ended"
            _log.info(happened, band=request.band, count=len(records), first=records[0].link.id)
            if records[0].off_air:
                self._note_if_late(self._service.bands.live_band(request.band), records)

    def _note_if_late(self, live_band: LiveBand, records: list[StoredLink]) -> None:
        """Counts and logs a start that gave the grants' holders less than `settle` of notice."""
        late_ns = live_band.head.time_ns + settle_ns(live_band.state.settings) - records[0].start_ns
        if late_ns > 0:
            self._service.metrics.late.labels(live_band.name).inc(len(records))
            _log.warning(
                "scheduled incumbents were late",
                band=live_band.name,
                first=records[0].link.id,
                late_s=round(late_ns / NS_PER_S, 3),
            )


def _join_ns(state: BandState) -> int:
    """The time by which the next scheduled incumbent must be committed to the band."""
    return state.off_air.next_start_ns - settle_ns(state.settings) - LEAD_NS


def _next_starting(state: BandState) -> list[StoredLink]:
    """The scheduled incumbents that start next, limited to those with one end time."""
    table = state.off_air
    rows = np.flatnonzero(table.incumbent & (table.start_ns == table.next_start_ns))
    records = list(map(table.record, rows.tolist()))
    return [record for record in records if record.end_ns == records[0].end_ns]


def _ended(state: BandState, now_ns: int) -> list[StoredLink]:
    return list(map(state.links.record, np.flatnonzero(state.links.end_ns <= now_ns).tolist()))


def _putting(band: str, records: list[StoredLink]) -> pb.UpdateIncumbentsRequest:
    request = pb.UpdateIncumbentsRequest(band=band, put=[record.link for record in records])
    if end_ns := records[0].end_ns:
        request.end_time.FromNanoseconds(end_ns)
    return request
