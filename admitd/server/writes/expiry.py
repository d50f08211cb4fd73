"""A band's turn, which is the exclusive right to make its next revision, and lease expiry."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

from admitd.band.changes.leases import lapsed
from admitd.band.state.band_state import BandState
from admitd.errors import CancelledError, DeadlineExceededError, FailedPreconditionError
from admitd.records.v1.records_pb2 import Change
from admitd.server.call import Call
from admitd.server.live.draft import Draft, StaleError
from admitd.server.live.following import sums_to_share
from admitd.server.live.live_band import LiveBand
from admitd.server.telemetry.metrics import Metrics
from admitd.store.database import STORE_ERRORS
from admitd.v1 import admission_pb2 as pb

# Seconds to wait for another replica's turn before checking that the caller is still there.
_REPLICA_WAIT_S = 0.5
# Seconds to wait for the turn to end lapsed grants: enough for an expiry, but not for a search.
_PATIENCE_S = 0.25
# The most that a read spends subtracting ended grants from the sums: seconds, and power-law pairs.
_SETTLING_S, _SETTLING_PAIRS = 0.25, 1e8
# The same limits for the expiry before a Renew. They are low, as Renew refuses lapsed grants
# anyway.
_HURRIED_PATIENCE_S, _HURRIED_PAIRS = 0.02, 1_000_000


@contextmanager
def turn(
    live_band: LiveBand, call: Call, *, head_start_s: float = 0.0, timeout_s: float = math.inf
) -> Iterator[bool]:
    """Waits for the band's turn, here and then among replicas. Yields False on a timeout."""
    give_up_s = time.monotonic() + timeout_s
    with live_band.revisions.take(
        live_band.unless_stuck(call.check), head_start_s=head_start_s, timeout_s=timeout_s
    ) as taken:
        while taken and (left_s := give_up_s - time.monotonic()) > 0:
            call.check()
            with live_band.store.database.turn(
                live_band.name, min(left_s, _REPLICA_WAIT_S)
            ) as ours:
                if ours:
                    yield True
                    return
    yield False


def expire_lapsed(live_band: LiveBand, call: Call, metrics: Metrics) -> BandState:
    """Ends the band's lapsed grants and returns its current state. The caller holds the turn."""
    while True:
        state, now_ns = live_band.current(call.check), live_band.now_ns()
        if not (groups := _due(state, now_ns, call)):
            return state
        link_ids = [link_id for group in groups for link_id in group]
        after = state.ending_grants(Change(removed=link_ids))
        draw_up = partial(_draw_up, state, after, groups, partial(_due, now_ns=now_ns, call=call))
        with suppress(StaleError):
            state = live_band.commit(partial(draw_up, live_band.store.database.shared), call.check)
            metrics.expirations.labels(live_band.name).inc(len(link_ids))
            return state


def latest(live_band: LiveBand, call: Call, metrics: Metrics) -> BandState:
    """The current state. Lapsed grants are ended first, unless the turn is slow to come."""
    state = live_band.current(call.check)
    if state.next_expiry_ns > live_band.now_ns():
        return state
    return _try_to_expire(live_band, call, metrics, _PATIENCE_S) or live_band.current(call.check)


def settled_if_quick(live_band: LiveBand, state: BandState, call: Call) -> BandState:
    """For a read: `state` with ended grants subtracted from its sums, if that is quick."""
    if not state.departures:
        return state
    senders = min(len(state.departures.senders), len(state.links))
    if senders * len(state.links) * state.pair_cost > _SETTLING_PAIRS:
        return state
    return try_to_settle(live_band, call, _SETTLING_S) or state


def try_to_settle(live_band: LiveBand, call: Call, most_s: float = math.inf) -> BandState | None:
    """The settled state. None if time runs out, the caller goes, or the terrain cannot be read."""
    give_up_s = time.monotonic() + min(most_s, call.remaining_s / 2)

    def check() -> None:
        call.check()
        if time.monotonic() > give_up_s:
            raise DeadlineExceededError

    with suppress(CancelledError, DeadlineExceededError, FailedPreconditionError, *STORE_ERRORS):
        return live_band.settled(check)
    return None


def expire_if_quick(live_band: LiveBand, call: Call, metrics: Metrics) -> None:
    """Ends the lapsed grants, if memory is up to date and there is little to recompute."""
    state, now_ns = live_band.state, live_band.now_ns()
    if state.next_expiry_ns > now_ns or state.revision < live_band.known_revision:
        return
    pairs = (state.expire_ns <= now_ns).sum() * len(state.links) * state.pair_cost
    if pairs <= _HURRIED_PAIRS or call.recorded_base_revision is not None:
        _try_to_expire(live_band, call, metrics, _HURRIED_PATIENCE_S)


def _try_to_expire(
    live_band: LiveBand, call: Call, metrics: Metrics, patience_s: float
) -> BandState | None:
    """`expire_lapsed`, or None if the turn takes too long to come, or the store fails."""
    with suppress(*STORE_ERRORS), turn(live_band, call, timeout_s=patience_s) as taken:
        return expire_lapsed(live_band, call, metrics) if taken else None
    return None


def _draw_up(
    before: BandState,
    after: BandState,
    groups: list[list[str]],
    due: Callable[[BandState], list[list[str]]],
    shared: bool,
    draft: Draft,
) -> BandState:
    """Drafts one revision for each group of expired ids. Together they make the state `after`."""
    if (renewed := draft.state_like(before)) is not before:
        # A renewal since `before` may have saved one of the grants.
        if due(renewed) != groups:
            raise StaleError
        after = after.with_leases_of(renewed)
    for group in groups:
        on_air, waiting = before.off_air.split(group)
        change, revision = Change(removed=group), draft.head.revision + 1
        event = pb.WatchResponse(revision=revision, expired=on_air, stopped_waiting=waiting)
        event.time.FromNanoseconds(draft.now_ns)
        if on_air and after.wants_room:
            change.freed_revision = revision
            after = after.marked(change)
        draft.append(change, event)
    if shared and len(groups) == 1:
        draft.shared_sums = sums_to_share(before, change, after)
    draft.state = replace(after, revision=draft.head.revision)
    return draft.state


def _due(state: BandState, now_ns: int, call: Call) -> list[list[str]]:
    """The ids of the grants to end now, grouped by the revision that will end them."""
    if state.next_expiry_ns > now_ns:
        return []
    groups = lapsed(state, now_ns)
    if call.recorded_base_revision is None:
        return groups
    # In a replay, stop at the recorded call's revision: later expiries followed that call.
    return groups[: max(0, call.recorded_base_revision - state.revision)]
