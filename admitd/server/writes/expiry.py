"""The turn, which is the right to make a band's next revision, and the expiry of leases in it."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from admitd.band.changes.leases import lapsed
from admitd.band.state.band_state import BandState
from admitd.records.v1.records_pb2 import Change
from admitd.server.call import Call
from admitd.server.live.live_band import LiveBand, StaleError
from admitd.server.telemetry.metrics import Metrics
from admitd.store.database import STORE_ERRORS
from admitd.v1 import admission_pb2 as pb

# How long to queue behind other daemons before looking whether the caller is still there.
_REPLICA_WAIT_S = 0.5
# Long enough for an expiry in progress, and well short of a search.
_PATIENCE_S = 0.25
# Renew refuses a lapsed grant either way, and so gives little time to ending it first.
_HURRIED_PATIENCE_S, _HURRIED_PAIRS = 0.02, 1_000_000


@contextmanager
def turn(
    live_band: LiveBand, call: Call, *, head_start_s: float = 0.0, timeout_s: float = math.inf
) -> Iterator[bool]:
    """Waits for the band's turn, on this replica and then among all. Says if it came in time."""
    give_up_s = time.monotonic() + timeout_s
    with live_band.revisions.take(
        call.check, head_start_s=head_start_s, timeout_s=timeout_s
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
        state, now_ns = live_band.current(), live_band.now_ns()
        if not (groups := _due(state, now_ns, call)):
            return state
        link_ids = [link_id for group in groups for link_id in group]
        after = state.without(state.links.rows_of(link_ids), call.check)
        with suppress(StaleError):
            with live_band.commit() as commit:
                # A renewal may have got in first.
                if not commit.state.differs_only_in_leases(state) or (
                    commit.state is not state and _due(commit.state, now_ns, call) != groups
                ):
                    raise StaleError
                for group in groups:
                    event = pb.WatchResponse(revision=commit.head.revision + 1, expired=group)
                    event.time.FromNanoseconds(commit.now_ns)
                    commit.append(Change(removed=group), event.SerializeToString())
                if commit.state is not state:
                    after = after.with_leases_of(commit.state)
                commit.state = replace(after, revision=commit.head.revision)
            metrics.expirations.labels(live_band.name).inc(len(link_ids))
            return commit.state


def latest(
    live_band: LiveBand, call: Call, metrics: Metrics, *, hurried: bool = False
) -> BandState:
    """The current state, without its lapsed grants unless ending them would hold the caller up."""
    state, now_ns = live_band.current(), live_band.now_ns()
    if state.next_expiry_ns > now_ns:
        return state
    # Replay has nobody else to end them.
    hurried = hurried and call.recorded_base_revision is None
    if hurried and (state.expire_ns <= now_ns).sum() * len(state.links) > _HURRIED_PAIRS:
        return state
    patience_s = _HURRIED_PATIENCE_S if hurried else _PATIENCE_S
    with suppress(*STORE_ERRORS), turn(live_band, call, timeout_s=patience_s) as taken:
        if taken:
            return expire_lapsed(live_band, call, metrics)
    return live_band.current()


def _due(state: BandState, now_ns: int, call: Call) -> list[list[str]]:
    """The ids of the grants to end now, in a group for each revision."""
    if state.next_expiry_ns > now_ns:
        return []
    groups = lapsed(state, now_ns)
    if call.recorded_base_revision is None:
        return groups
    # Leases that lapsed while the recorded call was being decided ended after it.
    return groups[: max(0, call.recorded_base_revision - state.revision)]
