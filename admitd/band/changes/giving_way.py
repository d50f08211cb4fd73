"""Restores the invariant after a change: adaptive links make way, and other grants are revoked."""

from collections.abc import Sequence
from functools import partial
from operator import attrgetter

import numpy as np

from admitd.band.adaptation.freedom import Freedom
from admitd.band.adaptation.options import bundle_key
from admitd.band.adaptation.rearrangement import Rearrangement
from admitd.band.changes.overload import Overload
from admitd.band.changes.revocation import revoke_enough
from admitd.band.state.assignments import is_adaptive, taken_off_air
from admitd.band.state.band_state import BandState
from admitd.band.stopping import gave_up
from admitd.band.validation.settings import move_cost
from admitd.radio.tiles import Check
from admitd.radio.units import Indices
from admitd.records.v1.records_pb2 import Change, StoredLink
from admitd.v1 import admission_pb2 as pb

# The links that weigh most on the overspent budgets are suspended in groups that grow from this.
_FIRST_GROUP, _GROUP_GROWTH = 24, 1.3


def apply_giving_way(
    state: BandState,
    change: Change,
    event: pb.WatchResponse,
    check: Check,
    *,
    evicted: Sequence[str] = (),
    invalid: Sequence[str] = (),
) -> BandState:
    """Applies `change`, and adds to it and to `event` whatever the secondaries must do for it.

    Args:
        evicted: The ids that incumbents take. The secondaries that hold them end.
        invalid: The grants that cannot stay as they are, wherever the others go.
    """
    homes = _displace(state, change, event, evicted, invalid)
    after = state.applied(change, check)
    if homes or (after.links.adaptive.any() and after.budgets.overspent.any()):
        waiting = Change(added=map(taken_off_air, homes))
        after = _adapt(after.applied(waiting).settled(check), homes, change, event, check)
    elif after.budgets.overspent.any():
        after, revoked = revoke_enough(after, check)
        change.removed.extend(revocation.link_id for revocation in revoked)
        event.revoked.extend(revoked)
    event.revoked.sort(key=attrgetter("link_id"))
    return after


def _displace(
    state: BandState,
    change: Change,
    event: pb.WatchResponse,
    evicted: Sequence[str],
    invalid: Sequence[str],
) -> list[StoredLink]:
    """Removes those links with their bundles. Returns the adaptive ones that are to be kept."""
    causes = {
        bundle_key(record): (link_id, link_id in evicted_ids)
        for evicted_ids in [set(evicted)]
        for link_id in (*invalid, *evicted)
        if (record := state.find_grant(link_id, None))
    }
    if not causes:
        return []
    named, kept = {*evicted, *invalid}, []
    rows = state.links.with_partners(state.links.rows_of(named))
    waiting = _waiting(state) if len(state.off_air.rows_of(evicted)) else []
    for record in (*map(state.links.record, rows.tolist()), *waiting):
        if record.incumbent or (cause := causes.get(bundle_key(record))) is None:
            continue
        (cause_id, ends), link_id = cause, record.link.id
        change.removed.append(link_id)
        if record.off_air:
            event.stopped_waiting.append(link_id)
        elif is_adaptive(record) and not ends:
            kept.append(record)
        else:
            blocking_id = link_id if link_id in named else cause_id
            event.revoked.add(link_id=link_id, blocking_link_id=blocking_id)
    return kept


def _adapt(
    state: BandState,
    displaced: Sequence[StoredLink],
    change: Change,
    event: pb.WatchResponse,
    check: Check,
) -> BandState:
    """Suspends enough links for the invariant, and then places them among their neighbours."""
    links, overload = state.links, Overload(state, check)
    suspects = overload.suspects()
    suspended = _suspend(overload, state)
    free = np.union1d(links.with_partners(np.flatnonzero(links.adaptive | suspects)), suspended)
    homes = [*map(links.record, free.tolist()), *displaced]
    seed_ids = [*links.ids[suspended], *(record.link.id for record in displaced)]
    freedom = Freedom(True, True, move_cost(state.settings), gives_way=True)
    rearrange = partial(
        Rearrangement,
        state,
        freedom=freedom,
        check=check,
        stop=partial(gave_up, check),
        harmed_ids=links.ids[state.budgets.overspent].tolist(),
    )
    displaced_ids = {record.link.id for record in displaced}
    waiting = [record for record in _waiting(state) if record.link.id not in displaced_ids]
    # No grant may be revoked for a waiting link, so those take part only where none can be.
    if links.adaptive[free].all():
        homes += waiting
    work = rearrange(homes)
    work.put([taken_off_air(links.record(row)) for row in suspended.tolist()])
    for window in work.windows(seed_ids):
        work.decide(window)
    return work.conclude(change, event)


def _suspend(overload: Overload, state: BandState) -> Indices:
    """The rows of links without which no budget is overspent, the most harmful last."""
    groups, size = [state.links.with_partners(overload.hopeless)], float(_FIRST_GROUP)
    overload.switch(groups[0], on=False)
    while len(group := overload.most_harmful(int(size))):
        overload.switch(group, on=False)
        groups.append(group)
        size *= _GROUP_GROWTH
    return np.concatenate(groups[::-1])


def _waiting(state: BandState) -> list[StoredLink]:
    return list(map(state.off_air.record, np.flatnonzero(~state.off_air.incumbent).tolist()))
