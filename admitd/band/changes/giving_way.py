"""Restores the invariant after a change: adaptive links make way, and other grants are revoked."""

from collections.abc import Sequence
from functools import partial
from operator import attrgetter

import numpy as np

from admitd.band.adaptation.freedom import Freedom
from admitd.band.adaptation.options import bundle_key
from admitd.band.adaptation.rearrangement import Rearrangement
from admitd.band.adaptation.tier import Tier
from admitd.band.changes.overload import Overload
from admitd.band.changes.revocation import revoke_enough
from admitd.band.state.assignments import is_adaptive, taken_off_air
from admitd.band.state.band_state import BandState
from admitd.band.state.links import INCUMBENT_PRIORITY
from admitd.band.stopping import gave_up
from admitd.band.validation.settings import move_cost
from admitd.radio.tiles import Check
from admitd.radio.units import Indices
from admitd.records.v1.records_pb2 import Change, StoredLink
from admitd.v1 import admission_pb2 as pb

# The most harmful links are suspended in growing groups: the first group's size, and the growth.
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
    """Applies `change`, and adds the revocations and adjustments it forces to it and `event`.

    Args:
        evicted: The ids of new incumbents. A secondary with such an id is ended.
        invalid: The grants that the change makes invalid, whatever the others do.
    """
    displaced = _displace(state, change, event, evicted, invalid)
    after = state.applied(change, check)
    if displaced:
        after = after.applied(Change(added=map(taken_off_air, displaced)), check)
    return give_way(after, INCUMBENT_PRIORITY, change, event, check, displaced)


def give_way(
    state: BandState,
    to_priority: int,
    change: Change,
    event: pb.WatchResponse,
    check: Check,
    displaced: Sequence[StoredLink] = (),
) -> BandState:
    """Restores the invariant for each priority below `to_priority`, from the highest down.

    Each priority is decided as if the lower ones were gone. `change` has already been applied to
    `state`. The `displaced` links were on air, and now wait in `state` for a new channel.
    """
    priorities = {*np.unique(state.links.priority).tolist(), *(each.priority for each in displaced)}
    for priority in sorted((each for each in priorities if each < to_priority), reverse=True):
        homeless = [record for record in displaced if record.priority == priority]
        links = state.links
        if not homeless and _fits_without_lower(state, priority, check):
            continue
        if homeless or links.adaptive[links.priority == priority].any():
            tier = Tier.of(state.settled(check), priority, check)
            state = _adapt(tier, priority, homeless, check).conclude(change, event)
        else:
            state = _revoke(Tier.of(state, priority, check), priority, change, event, check)
    event.revoked.sort(key=attrgetter("link_id"))
    return state


def _fits_without_lower(state: BandState, priority: int, check: Check) -> bool:
    lower_rows = np.flatnonzero(state.links.priority < priority)
    if not (overspent := state.budgets.overspent.any()) or not len(lower_rows):
        return not overspent
    overload = Overload(state, priority, check)
    overload.switch(lower_rows, on=False)
    return overload.is_over


def _revoke(
    tier: Tier, priority: int, change: Change, event: pb.WatchResponse, check: Check
) -> BandState:
    after, revoked = revoke_enough(tier.state, priority, check)
    link_ids = [revocation.link_id for revocation in revoked]
    change.removed.extend(link_ids)
    event.revoked.extend(revoked)
    return tier.whole.applied(Change(removed=link_ids), check) if tier.outranks_any else after


def _displace(
    state: BandState,
    change: Change,
    event: pb.WatchResponse,
    evicted: Sequence[str],
    invalid: Sequence[str],
) -> list[StoredLink]:
    """Removes the evicted and invalid links' bundles. Returns the adaptive links that may wait."""
    evicted_ids = set(evicted)
    causes = {
        bundle_key(record): (link_id, link_id in evicted_ids)
        for link_id in (*invalid, *evicted)
        if (record := state.find_grant(link_id, None))
    }
    if not causes:
        return []
    named, kept = {*evicted, *invalid}, []
    rows = state.links.with_partners(state.links.rows_of(named))
    waiting = state.off_air.waiting_records() if len(state.off_air.rows_of(evicted)) else []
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
    tier: Tier, priority: int, displaced: Sequence[StoredLink], check: Check
) -> Rearrangement:
    """Suspends enough links for the invariant, then decides them again with their neighbours."""
    state = tier.state
    links, overload = state.links, Overload(state, priority, check)
    free = np.flatnonzero((links.adaptive & (links.priority == priority)) | overload.suspects())
    suspended = _suspend(overload, state)
    free = np.union1d(links.with_partners(free), suspended)
    homes = [*map(links.record, free.tolist()), *displaced]
    seed_ids = [*links.ids[suspended], *(record.link.id for record in displaced)]
    # No grant may be revoked for a waiting link, so waiting links join only if all others are
    # adaptive.
    if links.adaptive[free].all():
        seeds, waiting = set(seed_ids), state.off_air.waiting_records()
        homes += [r for r in waiting if r.priority == priority and r.link.id not in seeds]
    freedom = Freedom(True, True, move_cost(state.settings), gives_way=True)
    harmed_ids = links.ids[state.overspent].tolist()
    work = Rearrangement(tier, homes, freedom, check, partial(gave_up, check), harmed_ids)
    work.put([taken_off_air(links.record(row)) for row in suspended.tolist()])
    for window in work.windows(seed_ids):
        work.decide(window)
    return work


def _suspend(overload: Overload, state: BandState) -> Indices:
    """Suspends links until no budget is overspent. Returns their rows, the most harmful last."""
    groups, size = [state.links.with_partners(overload.hopeless)], float(_FIRST_GROUP)
    overload.switch(groups[0], on=False)
    while len(group := overload.most_harmful(int(size))):
        overload.switch(group, on=False)
        groups.append(group)
        size *= _GROUP_GROWTH
    return np.concatenate(groups[::-1])
