"""Plans Replan, which is also how the daemon restores adaptive links when room returns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from admitd.band.adaptation.freedom import Freedom
from admitd.band.adaptation.options import Options, unit_key
from admitd.band.adaptation.rearrangement import Rearrangement
from admitd.band.admission.batch import newcomers_and_neighbours
from admitd.band.admission.search import effort_of
from admitd.band.contest import Contest
from admitd.band.plan import Plan
from admitd.band.state.assignments import on_place, taken_off_air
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
    """What a search found: the links that are to change, as they were and as they are to be."""

    before: BandState
    homes: Mapping[str, StoredLink]
    outcome: Mapping[str, StoredLink]
    plan: Plan


def check_replan(request: pb.ReplanRequest, own_only: str | None) -> str | None:
    """Returns whose links may change, or None for everybody's. `own_only` names a manager."""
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
    thorough = request.may_move or request.may_suspend
    work = Rearrangement(state, _adaptive(state, owner), _freedom(state, request), check, stop)
    seen: set[str] = set()
    for window in work.windows(_by_promise(work, _could_gain(work), check)):
        seen.update(window)
        if stop() or not (work.decide(window) or thorough):
            break
    work.freedom = replace(work.freedom, may_move=False, may_suspend=False)
    turned_down = work.state.links.ids[work.state.links.turned_down]
    quiet = iter([each for each in turned_down if each in work.homes and each not in seen])
    while not stop() and (link_ids := list(islice(quiet, work.capacity([])))):
        work.decide(work.with_partners(link_ids))
    return Replanned(state, work.homes, work.outcome(), _plan(work, state, cut_short=stop()))


def refit(
    earlier: Replanned, state: BandState, request: pb.ReplanRequest, check: Check, stop: Stop
) -> Plan:
    """What can be had of an earlier outcome in a band that has moved on, with no new search."""
    homes = [state.record_of(link_id) for link_id in earlier.homes if link_id in earlier.outcome]
    units = {unit_key(home) for home in homes if home and home == earlier.homes[home.link.id]}
    members = (
        state.record_of(each) for each, home in earlier.homes.items() if unit_key(home) in units
    )
    still = [record for record in members if record and unit_key(record) in units]
    work = Rearrangement(state, still, _freedom(state, request), check, stop)
    if still:
        start = {each: earlier.outcome[each] for each in work.homes if each in earlier.outcome}
        work.decide(list(work.homes), start)
    return _plan(work, state, cut_short=True)


def as_recorded(
    state: BandState, request: pb.ReplanRequest, recorded: pb.ReplanResponse, check: Check
) -> Plan:
    """What a request log says was decided, in place of a search that cannot be repeated."""
    work = Rearrangement(state, _adaptive(state, None), _freedom(state, request), check, bool)
    told = [each for each in recorded.adjusted if each.link_id in work.homes]
    work.put([_as_assigned(work.homes[each.link_id], each) for each in told])
    return _plan(work, state, cut_short=True)


def _as_assigned(home: StoredLink, assignment: pb.Assignment) -> StoredLink:
    if not assignment.on_air:
        return taken_off_air(home)
    channels, weights = home.adaptive.candidate.channels, home.adaptive.weights
    # A list may name one channel twice.
    places = [place for place, each in enumerate(channels) if each == assignment.frequency]
    return on_place(home, max(places or [0], key=weights.__getitem__), assignment.power_dbm)


def _freedom(state: BandState, request: pb.ReplanRequest) -> Freedom:
    cost = request.move_cost if request.HasField("move_cost") else move_cost(state.settings)
    return Freedom(
        request.may_move, request.may_suspend, cost, effort=effort_of(request), seed=request.seed
    )


def _adaptive(state: BandState, owner: str | None) -> list[StoredLink]:
    """The adaptive links, on air and waiting, of one owner or of all."""
    records = (
        *map(state.links.record, np.flatnonzero(state.links.adaptive).tolist()),
        *map(state.off_air.record, np.flatnonzero(~state.off_air.incumbent).tolist()),
    )
    return [record for record in records if owner in (None, record.owner)]


def _could_gain(work: Rearrangement) -> list[str]:
    """The links that wait, and those that might move to a channel where they are worth more."""
    kept_share = (1 - work.freedom.move_cost) * work.freedom.may_move
    return [
        link_id
        for link_id, home in work.homes.items()
        if home.off_air or kept_share * max(home.adaptive.weights) > home.weight
    ]


def _by_promise(work: Rearrangement, link_ids: Sequence[str], check: Check) -> list[str]:
    """The links in the order of how nearly they fit as things are, if one window is too small."""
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


def _plan(work: Rearrangement, before: BandState, *, cut_short: bool) -> Plan:
    change, event = Change(), pb.WatchResponse()
    after = work.conclude(change, event)
    response = pb.ReplanResponse(
        revoked=event.revoked,
        weight_before=math.fsum(before.links.weight),
        weight_after=math.fsum(after.links.weight),
        cut_short=cut_short,
    )
    return Plan(before, after, response, change, event)
