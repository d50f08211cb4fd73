"""Every unary RPC, with nothing of gRPC in it. The daemon, replay and `plan` all call this."""

import threading
import weakref
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from typing import Any, cast

from google.protobuf.message import Message

from admitd.band.admission.screening import check_request
from admitd.band.admission.short_path import is_small
from admitd.band.changes import edits
from admitd.band.changes.incumbents import update_incumbents
from admitd.band.plan import Plan
from admitd.band.state.band_state import NO_TERRAIN, BandState
from admitd.band.validation import ranges
from admitd.band.validation.limits import UNLIMITED, Limits
from admitd.errors import CallError, CancelledError, DeadlineExceededError, ResourceExhaustedError
from admitd.radio.loss.terrain import TerrainLibrary
from admitd.radio.tiles import Check
from admitd.server.call import Call, SharedCall
from admitd.server.live.checkpoints import Checkpoints
from admitd.server.live.clock import WallClock
from admitd.server.live.fair_lock import FairLock
from admitd.server.live.live_band import Clock, LiveBand
from admitd.server.live.refusals import Refusals
from admitd.server.live.registry import BandRegistry
from admitd.server.methods import band_name
from admitd.server.reads.events import list_events
from admitd.server.reads.reads import Reads
from admitd.server.telemetry.metrics import Metrics
from admitd.server.writes.admit import Admitting, SolveQuotas
from admitd.server.writes.expiry import expire_if_quick, try_to_settle
from admitd.server.writes.renew import renew, renew_together
from admitd.server.writes.replan import run_replan
from admitd.server.writes.small_admits import admit_together
from admitd.server.writes.write import RepeatedError, Write
from admitd.store.database import STORE_ERRORS, StoreUnavailableError
from admitd.store.rows import RequestKey
from admitd.store.store import Store
from admitd.v1 import admission_pb2 as pb

# A call with less time left than this runs alone, so that its deadline cannot fail a shared commit.
_SHARING_S = 0.05


class Service:
    """Answers the unary RPCs from one store, and holds the bands and metrics that they share."""

    def __init__(
        self,
        store: Store,
        limits: Limits,
        clock: Clock | None = None,
        terrain: TerrainLibrary = NO_TERRAIN,
    ) -> None:
        self.store, self.limits = store, limits
        self.bands = BandRegistry(store, clock or WallClock(store.database), terrain)
        self.checkpoints, self.refusals = Checkpoints(store), Refusals(store)
        self.metrics = Metrics(self.bands)
        self.reads = Reads(self.bands, self.metrics)
        # Set whenever a call fails because the database is unavailable.
        self.turned_away = threading.Event()
        self._solves = SolveQuotas()
        self._guard = threading.Lock()
        self._running: weakref.WeakValueDictionary[RequestKey, FairLock] = (
            weakref.WeakValueDictionary()
        )

    def call(self, method: str, request: Any, call: Call) -> Message:
        """Blocks until it has the answer, or raises a `CallError`."""
        try:
            return self._answer(method, request, call)
        except StoreUnavailableError:
            self.turned_away.set()
            raise

    def may_share(self, method: str, request: Any) -> bool:
        """Whether `call_together` is likely to answer this call. It never blocks."""
        if not (live_band := self.bands.in_memory(request.band)):
            return False
        if method == "Renew":
            return True
        try:
            ranges.check_id(request.options.request_id, "options.request_id", required=False)
            check_request(request, self.limits)
        except CallError:
            return False
        # In a full band the short path would mostly fail, and only delay the answer.
        return is_small(request) and not (live_band.state.is_slow or live_band.refused_last_small)

    def call_together(self, method: str, jobs: Sequence[tuple[Any, Call]]) -> Mapping[int, Message]:
        """Answers calls to one band that passed `may_share`, in one commit, by their indices.

        A call with no answer here has changed nothing, and must go through `call`. An error applies
        to all of the calls.
        """
        live_band = self.bands.live_band(jobs[0][0].band)
        while places := [place for place, (_, call) in enumerate(jobs) if _has_time(call)]:
            shared = SharedCall(members=[jobs[place][1] for place in places])
            try:
                answers = self._together(method, live_band, [jobs[p][0] for p in places], shared)
            except (CancelledError, DeadlineExceededError):
                continue  # Retry without the calls that were cancelled or timed out.
            except StoreUnavailableError:
                self.turned_away.set()
                raise
            return {places[place]: answer for place, answer in answers.items()}
        return {}

    def _together(
        self, method: str, live_band: LiveBand, requests: Sequence[Any], shared: SharedCall
    ) -> Mapping[int, Message]:
        if method == "Renew":
            expire_if_quick(live_band, shared, self.metrics)
            return renew_together(live_band, requests, shared)
        writes = [
            Write(method, request, call, live_band, self.limits, self.metrics)
            for request, call in zip(requests, shared.members, strict=True)
        ]
        # If the group exceeds a limit, its calls may still be within it one by one.
        with (
            suppress(ResourceExhaustedError),
            self._queued(live_band, method, len(writes)),
            self._solves.alone_in(live_band, shared, self.limits),
        ):
            return admit_together(writes, shared)
        return {}

    def _queued(self, live_band: LiveBand, method: str, count: int) -> AbstractContextManager[None]:
        """Counts calls in their method's own queue, so that Admits cannot shut out an incumbent."""

        def check_queue(calls: int) -> None:
            self.limits.check("max_queue", calls - 1, f"waiting {method} calls")

        return live_band.queues[method].hold(count, check_queue)

    def _answer(self, method: str, request: Any, call: Call) -> Message:
        match method:
            case "GetBand":
                return self.reads.get_band(request, call)
            case "ListBands":
                return self.reads.list_bands(request)
            case "ListLinks":
                return self.reads.list_links(request, call)
            case "ListPathLosses":
                return self.reads.list_path_losses(request, call)
            case "ListEvents":
                live_band = self.bands.live_band(request.band)
                return list_events(live_band, self.refusals, request, call, self.metrics)
            case "Explain":
                return self.reads.explain(request, call)
            case "FindRoom":
                return self.reads.find_room(request, call, self._limits_for(call))
            case "Renew":
                return self._renew(request, call)
        return self._write(method, request, call)

    def _write(self, method: str, request: Any, call: Call) -> Message:
        """Runs a call that may make a revision, or answers a repeat of one from the store."""
        live_band = self.bands.live_band(
            band_name(request), "band.name" if method == "PutBand" else "band"
        )
        ranges.check_id(request.options.request_id, "options.request_id", required=False)
        write = Write(method, request, call, live_band, self._limits_for(call), self.metrics)
        try:
            with self._alone_with_its_id(write):
                write.recall()
                with self._queued(live_band, method, 1):
                    if method == "Admit":
                        response = Admitting(write, self._solves).run()
                        decided = cast(pb.AdmitResponse, response)
                        self.refusals.note(live_band, request, decided, call.caller)
                    elif method == "Replan":
                        response = run_replan(write)
                    else:
                        response = write.carry_out(partial(_decide, write))
        except RepeatedError as repeated:
            call.facts["repeated"] = True
            write.confirm_repeat()
            return repeated.response
        # Update the sums now, so that the caller's next listing omits the released interference.
        if method == "Release" and live_band.state.departures and not request.options.dry_run:
            try_to_settle(live_band, call)
        # Checkpoint before answering, so that a restart need not recompute slow path losses.
        if live_band.state.is_slow:
            with suppress(*STORE_ERRORS):
                self.checkpoints.save_if_due(live_band)
        return response

    def _alone_with_its_id(self, write: Write) -> AbstractContextManager[object]:
        """Locks the request id, so that a retry waits for the original call."""
        if write.key is None:
            return nullcontext()
        with self._guard:
            lock = self._running.setdefault(write.key, FairLock())
        return lock.take(write.live_band.unless_stuck(write.call.check))

    def _renew(self, request: pb.RenewRequest, call: Call) -> pb.RenewResponse:
        live_band = self.bands.live_band(request.band)
        if len(request.link_ids) > Limits.max_grants:
            self._limits_for(call).check("max_grants", len(request.link_ids), "ids in one Renew")
        expire_if_quick(live_band, call, self.metrics)
        return renew(live_band, request, call)

    def _limits_for(self, call: Call) -> Limits:
        """The daemon's limits, or none for a replayed call, which passed them when recorded."""
        return self.limits if call.recorded_base_revision is None else UNLIMITED


def _has_time(call: Call) -> bool:
    return not call.cancelled and call.remaining_s > _SHARING_S


def _decide(write: Write, state: BandState, check: Check) -> Plan:
    """Plans any write but an Admit or a Replan against `state`."""
    request = write.request
    match write.method:
        case "PutBand":
            return edits.put_band(state, request, check)
        case "DeleteBand":
            return edits.delete_band(state)
        case "UpdateIncumbents":
            return update_incumbents(
                state,
                request,
                write.limits,
                write.live_band.now_ns(),
                check,
                caller=write.call.caller,
                own_only=write.call.own_grants_only,
                as_scheduled=write.call.unasked,
            )
        case "UpdatePathLosses":
            return edits.update_path_losses(state, request, write.limits, check)
        case "Release":
            return edits.release(state, request, write.call.owner, write.call.caller)
    raise ValueError(f"{write.method} is not a unary RPC")
