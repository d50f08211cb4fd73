"""Runs a Replan: searches on a snapshot, and commits the changes that are still safe."""

import threading
import time
from contextlib import nullcontext
from functools import partial

from google.protobuf.message import Message

from admitd.band.plan import Plan
from admitd.band.replan import as_recorded, check_replan, refit, replan
from admitd.band.state.band_state import BandState
from admitd.radio.tiles import Check
from admitd.server.live.live_band import LiveBand
from admitd.server.writes.write import Write
from admitd.v1 import admission_pb2 as pb

# The time that a search leaves before the deadline: fixed seconds, plus a share of its time so far.
_SPARE_S, _FINISHING_SHARE = 0.15, 0.4
# In a busy band, restoring works for this many seconds, and then rests this many times as long.
_SLICE_S, _REST_OVER_WORK = 0.005, 12


def run_replan(write: Write) -> Message:
    """Answers a caller's Replan, or the daemon's own, which is restoring."""
    request, call, live_band = write.request, write.call, write.live_band
    owner = check_replan(request, call.owner)
    if isinstance(recorded := call.recorded_search, pb.ReplanResponse):
        return write.carry_out(
            lambda state, check: as_recorded(state.settled(check), recorded, check)
        )
    with live_band.replans.take(live_band.unless_stuck(call.check)):
        started_s, snapshot = time.monotonic(), write.snapshot()

        def stop() -> bool:
            needed_s = _SPARE_S + _FINISHING_SHARE * (time.monotonic() - started_s)
            return call.cancelled or call.remaining_s < needed_s

        check = _giving_way(live_band, call.check) if call.unasked else call.check
        found = replan(snapshot, request, owner, check, stop)
        if request.options.dry_run:
            return write.answer(found.plan)

        def noting(plan: Plan) -> Plan:
            plan.change.restored_revision = snapshot.freed_revision if call.unasked else 0
            return plan

        def mend(state: BandState, check: Check) -> Plan:
            if state.differs_only_in_leases(snapshot):
                return found.plan
            return noting(refit(found, state.settled(check), request, check, stop))

        # Restoring waits for a running Admit, so as not to take the room that it is counting on.
        behind_admits = partial(live_band.admissions.take, live_band.unless_stuck(call.check))
        with behind_admits() if call.unasked and found.outcome else nullcontext():
            return write.carry_out(mend, noting(found.plan))


def _giving_way(live_band: LiveBand, check: Check) -> Check:
    """Wraps `check` to pause, for a bounded time, while other calls are changing the band."""
    own = threading.local()

    def rest_and_check() -> None:
        check()
        now_s = time.monotonic()
        worked_s = now_s - own.__dict__.setdefault("resumed_s", now_s)
        if worked_s >= _SLICE_S:
            until_s = now_s + _REST_OVER_WORK * worked_s
            while live_band.is_busy and time.monotonic() < until_s:
                time.sleep(_SLICE_S)
                check()
            own.resumed_s = time.monotonic()

    return rest_and_check
