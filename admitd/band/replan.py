"""Plans Replan, which is also how the daemon restores adaptive links when room returns."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from operator import attrgetter
from typing import cast

import numpy as np

from admitd.band.adaptation.freedom import Freedom
from admitd.band.adaptation.options import Options, bundle_key
from admitd.band.adaptation.rearrangement import Rearrangement
from admitd.band.adaptation.tier import Tier
from admitd.band.admission.batch import newcomers_and_neighbours
from admitd.band.admission.search import effort_of
from admitd.band.changes.giving_way import give_way
from admitd.band.contest import Contest
from admitd.band.plan import Plan
from admitd.band.state.assignments import is_adaptive, least_power_dbm, on_place, taken_off_air
from admitd.band.state.band_state import BandState
from admitd.band.validation import ranges
from admitd.band.validation.settings import move_cost
from admitd.errors import PermissionDeniedError
from admitd.radio.tiles import Check
from admitd.records.v1.records_pb2 import Change, StoredLink
from admitd.solve.halt import Stop
from admitd.v1 import admission_pb2 as pb


@dataclass(frozen=True, eq=False)
class Replanned:
    """A Replan's result: its links' old records (`homes`), the changed ones, and the plan."""

    homes: Mapping[str, StoredLink]
    outcome: Mapping[str, StoredLink]
    plan: Plan


def check_replan(request: pb.ReplanRequest, own_only: str | None) -> str | None:
    """Checks a request. Returns the owner to replan, or None for all. `own_only` is a manager."""
    ranges.check_id(request.owner, "owner", required=False)
    ranges.FRACTION.check(request.move_cost, "move_cost")
    ranges.check_choice(request.effort, pb.Effort, "effort")
    if not request.HasField("owner"):
        return own_only
    if own_only not in (None, request.owner):
        raise PermissionDeniedError(
            f"{own_only!r} is only a manager, and may replan no other's links"
        )
    return request.owner


def replan(
    state: BandState,
    request: pb.ReplanRequest,
    owner: str | None,
    check: Check,
    stop: Stop,
) -> Replanned:
    """Searches a settled state, a window at a time, from the links that have most to gain.

    Unless links may move or be suspended, the first window that gains no weight is the last.
    """

    def search(work: Rearrangement) -> None:
        seen: set[str] = set()
        for window in work.windows(_by_promise(work, _could_gain(work), check)):
            seen.update(window)
            if stop() or not (work.decide(window) or request.may_move or request.may_suspend):
                break
        if not work.tier.outranks_any:
            _turn_up(work, seen, stop)

    homes = _adaptive(state, owner)
    if not (request.may_move or request.may_suspend):
        homes = [home for home in homes if home.off_air or least_power_dbm(home) is not None]
    found = _by_priority(state, homes, request, search, check, stop)
    cast(pb.ReplanResponse, found.plan.response).cut_short = stop()
    return found


def refit(
    earlier: Replanned, state: BandState, request: pb.ReplanRequest, check: Check, stop: Stop
) -> Plan:
    """Repairs an earlier outcome to fit a band that has since changed, with no new search."""
    homes = [state.record_of(link_id) for link_id in earlier.homes if link_id in earlier.outcome]
    bundles = {bundle_key(home) for home in homes if home and home == earlier.homes[home.link.id]}
    members = (
        state.record_of(each) for each, home in earlier.homes.items() if bundle_key(home) in bundles
    )
    still = [record for record in members if record and bundle_key(record) in bundles]

    def mend(work: Rearrangement) -> None:
        start = {each: earlier.outcome[each] for each in work.homes if each in earlier.outcome}
        work.decide(list(work.homes), start)

    return _by_priority(state, still, request, mend, check, stop).plan


def as_recorded(state: BandState, recorded: pb.ReplanResponse, check: Check) -> Plan:
    """The plan that a request log recorded, in place of a search that cannot be repeated."""
    change, event = Change(), pb.WatchResponse()
    for assignment in recorded.adjusted:
        if (home := state.record_of(assignment.link_id)) and is_adaptive(home):
            change.added.append(_as_assigned(home, assignment, state.revision + 1))
            event.granted.extend([home.link.id] * assignment.on_air)
            event.released.extend([home.link.id] * (assignment.on_air and not home.off_air))
    event.revoked.extend(each for each in recorded.revoked if state.find_grant(each.link_id, None))
    link_ids = [*(each.link.id for each in change.added), *(each.link_id for each in event.revoked)]
    change.removed.extend(dict.fromkeys(link_ids))
    after = state.applied(change, check) if link_ids else state
    return _plan(state, after, change, event, preempts=False)


def _by_priority(
    before: BandState,
    homes: Sequence[StoredLink],
    request: pb.ReplanRequest,
    decide: Callable[[Rearrangement], None],
    check: Check,
    stop: Stop,
) -> Replanned:
    """Decides each priority from the highest down, displacing lower links only if that gains.

    Once a priority has displaced any, the lower ones only give way. Restoring later places them
    again.
    """
    change, event, freedom = Change(), pb.WatchResponse(), _freedom(before, request)
    state, preempts = before, False
    outcome: dict[str, StoredLink] = {}
    for priority in sorted({home.priority for home in homes}, reverse=True):
        peers = [home for home in homes if home.priority == priority]
        decide(work := Rearrangement(Tier.of(state), peers, freedom, check, stop))
        if (state.links.priority < priority).any() and _could_gain(work):
            tier = Tier.of(state, priority, check)
            decide(bolder := Rearrangement(tier, peers, freedom, check, stop))
            work = max(work, bolder, key=Rearrangement.net_weight)
        outcome |= work.outcome()
        state = work.conclude(change, event)
        if preempts := bool(state.budgets.overspent.any()):
            state = give_way(state, priority, change, event, check)
            break
    plan = _plan(before, state, change, event, preempts=preempts)
    return Replanned({home.link.id: home for home in homes}, outcome, plan)


def _turn_up(work: Rearrangement, seen: Collection[str], stop: Stop) -> None:
    """Raises the powers of the turned-down links that no window has covered yet."""
    freedom, links = work.freedom, work.state.links
    work.freedom = replace(freedom, may_move=False, may_suspend=False)
    quiet = (each for each in links.ids[links.turned_down] if each in work.homes)
    unseen = iter([each for each in quiet if each not in seen])
    while not stop() and (link_ids := list(islice(unseen, work.capacity([])))):
        work.decide(work.with_partners(link_ids))
    work.freedom = freedom


def _as_assigned(home: StoredLink, assignment: pb.Assignment, revision: int) -> StoredLink:
    channels, weights = home.adaptive.candidate.channels, home.adaptive.weights
    # A list may name one channel twice.
    places = [place for place, each in enumerate(channels) if each == assignment.frequency]
    place = max(places or [0], key=weights.__getitem__)
    record = (
        on_place(home, place, assignment.power_dbm) if assignment.on_air else taken_off_air(home)
    )
    record.start_ns, record.adaptive.revision = 0, revision
    record.adaptive.blocking_link_id = assignment.blocking_link_id
    return record


def _freedom(state: BandState, request: pb.ReplanRequest) -> Freedom:
    cost = request.move_cost if request.HasField("move_cost") else move_cost(state.settings)
    return Freedom(
        request.may_move, request.may_suspend, cost, effort=effort_of(request), seed=request.seed
    )


def _adaptive(state: BandState, owner: str | None) -> list[StoredLink]:
    """The adaptive links, on air and waiting, of one owner or of all."""
    records = (
        *map(state.links.record, np.flatnonzero(state.links.adaptive).tolist()),
        *state.off_air.waiting_records(),
    )
    return [record for record in records if owner in (None, record.owner)]


def _could_gain(work: Rearrangement) -> list[str]:
    """The links that wait, and those that might move to a channel where they are worth more."""
    kept_share = (1 - work.freedom.move_cost) * work.freedom.may_move
    return [
        link_id
        for link_id, record in work.now.items()
        if record.off_air or kept_share * max(record.adaptive.weights) > record.weight
    ]


def _by_promise(work: Rearrangement, link_ids: Sequence[str], check: Check) -> list[str]:
    """Sorts the links by how nearly they fit now, if they need more than one window."""
    if len(link_ids) <= (size := work.capacity(link_ids) // 2):
        return list(link_ids)
    misses = dict.fromkeys(link_ids, math.inf)
    for first in range(0, len(link_ids), size):
        homes = [work.homes[link_id] for link_id in link_ids[first : first + size]]
        options = Options.of(homes, work.state, work.freedom)
        own, on_air = newcomers_and_neighbours(work.state, options.links, pb.Reserve(), check)
        contest = Contest.of(options.links.transmitters, own, on_air, options.least_dbm)
        for link_id, ratio in zip(options.links.ids, contest.misses.ratio.tolist(), strict=True):
            misses[link_id] = min(misses[link_id], ratio)
    return sorted(link_ids, key=lambda each: (misses[each], -work.homes[each].weight))


def _plan(
    before: BandState, after: BandState, change: Change, event: pb.WatchResponse, *, preempts: bool
) -> Plan:
    """Builds the Plan with `cut_short` set. Only `replan`, after a whole search, clears it."""
    event.revoked.sort(key=attrgetter("link_id"))
    response = pb.ReplanResponse(
        revoked=event.revoked,
        weight_before=math.fsum(before.links.weight),
        weight_after=math.fsum(after.links.weight),
        cut_short=True,
    )
    return Plan(before, after, response, change, event, frees_room=preempts)
