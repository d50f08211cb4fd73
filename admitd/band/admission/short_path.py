"""The short path: small Admits whose candidates all fit, even together, need no solver.

Less interference never hurts. So if all of them fit at once, each fits in its turn, and every
revision on the way keeps the invariant. Their answers are those that the full path would give.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from google.protobuf.message import Message

from admitd.band.admission.quota import links_left
from admitd.band.admission.screening import screen
from admitd.band.plan import Plan
from admitd.band.state.band_state import BandState
from admitd.band.state.budgets import Budgets
from admitd.band.state.links import Links
from admitd.band.state.sums import add_grant_terms, from_grants_mw, sums_at
from admitd.band.validation.policies import min_room_mw, policy_of
from admitd.band.validation.settings import budget_share
from admitd.band.validation.validity import position_kind
from admitd.band.victims import Victims
from admitd.radio.link_budget import received_mw
from admitd.radio.tiles import carry_on
from admitd.radio.units import Floats, Mask
from admitd.records.v1.records_pb2 import Change, StoredLink
from admitd.v1 import admission_pb2 as pb

_MOST_CANDIDATES = 8
# The stages that the full path would report. Each would admit every candidate at once.
_STAGES = {
    pb.ALGORITHM_UNSPECIFIED: ("sorted_greedy", "local_search"),
    pb.ALGORITHM_AUTO: ("sorted_greedy", "local_search"),
    pb.ALGORITHM_FIRST_FIT: ("first_fit",),
}
# The fields that the short path handles exactly as the full path does. Any other field that is set,
# such as one that the API gains later, sends a request to the full path.
_REQUEST_FIELDS = "band", "candidates", "algorithm", "effort", "seed", "lease", "options"
_LINK_FIELDS = (
    *("id", "transmitter", "receiver", "power_dbm", "min_sinr_db", "noise_dbm", "noise_figure_db"),
    *("max_interference_dbm", "frequency", "cell", "duty_cycle", "emission_mask", "receiver_mask"),
)
_ALLOWED: dict[type[Message], tuple[str, ...]] = {
    pb.AdmitRequest: _REQUEST_FIELDS,
    pb.WriteOptions: ("request_id",),
    pb.Candidate: ("link", "weight"),
    pb.Link: _LINK_FIELDS,
    pb.Radio: ("id", "local", "geo", "antenna", "indoors"),
    pb.Antenna: (
        *("gain_dbi", "beamwidth_deg", "azimuth_deg", "front_to_back_db"),
        *("vertical_beamwidth_deg", "elevation_deg", "pattern", "envelope"),
    ),
}
# Each message's fields that are not allowed. Testing these few is faster than listing those set.
_OTHERS = {
    kind: [(f.name, f.has_presence) for f in kind.DESCRIPTOR.fields if f.name not in allowed]
    for kind, allowed in _ALLOWED.items()
}


def is_small(request: pb.AdmitRequest) -> bool:
    """Whether the short path may be tried: a few candidates, and only fields that it allows."""
    if not (0 < len(request.candidates) <= _MOST_CANDIDATES and request.algorithm in _STAGES):
        return False
    if _sets_another(request) or _sets_another(request.options):
        return False
    for candidate in request.candidates:
        if _sets_another(candidate):
            return False
        tx, rx = candidate.link.transmitter, candidate.link.receiver
        if any(map(_sets_another, (candidate.link, tx, rx, tx.antenna, rx.antenna))):
            return False
    return True


def _sets_another(message: Message) -> bool:
    """Whether the message sets a field that the short path does not allow."""
    for name, has_presence in _OTHERS[type(message)]:
        if message.HasField(name) if has_presence else getattr(message, name):
            return True
    return False


def grant_all(
    state: BandState, asked: Sequence[tuple[pb.AdmitRequest, str]], max_grants: int
) -> dict[int, Plan]:
    """Plans for the small requests that fit, by their indices in `asked`: (request, caller).

    Each plan takes one revision, and all share one `after`. The other requests need the full path.
    """
    records = _screened(state, asked, max_grants)
    # Use the strictest caller's policy for all, as a doubtful link merely takes the full path.
    callers = {caller for _, caller in asked}
    least_room_mw = max(min_room_mw(policy_of(state.settings, caller)) for caller in callers)
    while records:
        for revision, batch in enumerate(records.values(), state.revision + 1):
            for record in batch:
                record.granted_revision = revision
        links = Links.of([record for batch in records.values() for record in batch], state.model)
        places = np.array([place for place, batch in records.items() for _ in batch])
        sums = sums_at(links.receivers, state.links, state.model, carry_on)
        mutual_mw = received_mw(state.model, links.transmitters.records, links.receivers.records)
        own = state.budgets_of(links, sums, state.settings.reserve, least_room_mw)
        if not (doubtful := set(places[_in_doubt(state, links, own, mutual_mw)].tolist())):
            after = state.with_links(links, from_band=sums)
            # A link's SINR counts its own request and the earlier ones.
            add_grant_terms(sums, mutual_mw * (places[:, None] <= places))
            sinrs_db = own.using(from_grants_mw(sums)).sinr_db(links.signal_dbm)
            return _plans(state, after, sinrs_db, records, asked)
        records = {place: batch for place, batch in records.items() if place not in doubtful}
    return {}


def _screened(
    state: BandState, asked: Sequence[tuple[pb.AdmitRequest, str]], max_grants: int
) -> dict[int, list[StoredLink]]:
    """By index, the links of each request that stays valid if all earlier ones are granted."""
    records, link_ids, kinds = {}, set[str](), set[str | None]()
    left = {caller: links_left(state, caller) for caller in {caller for _, caller in asked}}
    for place, (request, caller) in enumerate(asked):
        screening = screen(state, request, caller)
        batch = [record for [record] in screening.valid.values()]
        new_ids = {record.link.id for record in batch}
        new_kinds = {position_kind(record.link) for record in batch} - {None}
        if (
            not screening.refused
            and link_ids.isdisjoint(new_ids)
            and len(kinds | new_kinds) <= 1
            and state.held_grant_count + len(link_ids) + len(batch) <= max_grants
            and len(batch) <= left[caller]
        ):
            records[place], link_ids, kinds = batch, link_ids | new_ids, kinds | new_kinds
            left[caller] -= len(batch)
    return records


def _in_doubt(state: BandState, links: Links, own: Budgets, mutual_mw: Floats) -> Mask:
    """Marks new links that may not fit. None is marked only if all of them fit together."""
    share = budget_share(state.settings.reserve)
    if (jammed := mutual_mw.sum(axis=0) > share * own.room_mw).any():
        return np.asarray(jammed)
    on_air = Victims.of(state.links, state.budgets.shared(share), state.model, carry_on)
    if not (at_risk := on_air.overspent_by(links.transmitters)).any():
        return np.zeros(len(links), bool)
    loads, _ = on_air.apart(np.flatnonzero(at_risk)).greatest_loads(links.transmitters)
    return np.asarray(loads >= min(1, loads.max()))


def _plans(
    state: BandState,
    after: BandState,
    sinrs_db: Floats,
    records: Mapping[int, list[StoredLink]],
    asked: Sequence[tuple[pb.AdmitRequest, str]],
) -> dict[int, Plan]:
    plans, sinrs = {}, iter(sinrs_db.tolist())
    for place, batch in records.items():
        weight = math.fsum(record.weight for record in batch)
        response = pb.AdmitResponse(admitted_weight=weight, upper_bound=weight)
        for name in _STAGES[asked[place][0].algorithm]:
            response.stages.add(name=name, weight=weight).duration.SetInParent()
        for record, sinr_db in zip(batch, sinrs, strict=False):
            decision = response.decisions.add(link_id=record.link.id, admitted=True)
            decision.power_dbm = record.link.power_dbm
            if not math.isnan(sinr_db):
                decision.sinr_db = sinr_db
        event = pb.WatchResponse(granted=[record.link.id for record in batch])
        plans[place] = Plan(state, after, response, Change(added=batch), event)
    return plans
