"""Turns the options that were chosen into a plan, with a decision for every candidate."""

import math

import numpy as np

from admitd.band.admission.batch import Batch, searches
from admitd.band.admission.quota import heaviest_within, most_weight_within, quota_detail
from admitd.band.admission.refusals import Decisions, Losers, decision_about, unfit_alone
from admitd.band.admission.search import Choice, within_quota
from admitd.band.changes.giving_way import give_way
from admitd.band.contest import Selection
from admitd.band.plan import Plan
from admitd.band.state.assignments import make_adaptive
from admitd.band.state.band_state import BandState
from admitd.band.validation.policies import min_room_mw
from admitd.band.validation.ranges import shortened_id
from admitd.radio.tiles import Check
from admitd.records.v1.records_pb2 import Change, StoredLink
from admitd.v1 import admission_pb2 as pb


def grant(choice: Choice, check: Check) -> Plan:
    """The plan that grants the winners, releases replaced grants, and moves lower priorities."""
    batch, winners = choice.batch, within_quota(choice.batch, choice.winners)
    losers = Losers.of(batch, winners)
    # A solver keeps a wider rounding margin than the band does, so a loser may still fit.
    while searches(batch.request) and (overlooked := losers.first_that_fits()):
        winners = winners.plus(*overlooked)
        losers = Losers.of(batch, winners)
    change = granting(batch, winners)
    after = peers = batch.tier.state.applied(change, check)
    event = pb.WatchResponse(granted=batch.options.links.ids[winners.rows].tolist())
    if batch.tier.outranks_any:
        after = batch.state.applied(change, check)
        after = give_way(after, batch.request.priority, change, event, check)

    by_index = dict(batch.screening.refused)
    by_index.update(_admitted(batch, winners, after))
    by_index.update(unfit_alone(batch))
    by_index.update(losers.decisions(peers.links))
    response = _summary(choice)
    response.decisions.extend(by_index[index] for index in range(len(by_index)))
    if batch.request.replace and (unplaced := _first_unplaced(batch.request, response)):
        _withhold(response, shortened_id(unplaced.link_id))
        return Plan(batch.before, batch.before, response)
    response.admitted_weight = math.fsum(batch.options.links.weight[winners.rows])
    response.upper_bound = max(response.upper_bound, response.admitted_weight)
    response.revoked.extend(event.revoked)
    replaced = list(dict.fromkeys(batch.request.replace))
    change.removed.extend(replaced)
    if not (batch.request.replace or batch.request.no_wait):
        waiting = _waiting(batch, response, losers.links_left)
        change.added.extend(waiting)
        after = after.applied(Change(added=waiting))
    released, stopped = batch.before.off_air.split(replaced)
    event.released.extend(released)
    event.stopped_waiting.extend(stopped)
    frees_room = bool(released or event.revoked)
    given_up = filter(None, map(batch.before.record_of, released))
    surprises = any(record.owner != batch.caller for record in given_up)
    return Plan(batch.before, after, response, change, event, frees_room, surprises)


def granting(batch: Batch, winners: Selection) -> Change:
    """The change that puts the winners on air."""
    options, change = batch.options, Change()
    chosen = options.candidates[winners.rows], options.places[winners.rows], winners.powers_dbm
    for index, place, power_dbm in zip(*(column.tolist() for column in chosen), strict=True):
        record = _new_record(batch, index, place, change)
        record.link.power_dbm = power_dbm
    return change


def _waiting(batch: Batch, response: pb.AdmitResponse, links_left: float) -> list[StoredLink]:
    """Records for the refused adaptive candidates that may wait, within the caller's quota.

    Their decisions are marked as waiting. Those beyond the quota become policy refusals.
    """
    options, candidates, change = batch.options, batch.request.candidates, Change()
    refused = [
        index
        for index in batch.screening.valid
        if candidates[index].adaptive and not response.decisions[index].admitted
    ]
    if not refused:
        return []
    hopeful = np.isin(options.candidates, refused) & ~batch.fragility.in_silence
    rows = options.in_whole_bundles(np.flatnonzero(hopeful))
    placed = set(options.candidates[rows[heaviest_within(options, rows, links_left)]].tolist())
    for index in np.unique(options.candidates[rows]).tolist():
        candidate, decision = candidates[index], response.decisions[index]
        if index not in placed:
            decision.refusal = pb.REFUSAL_POLICY
            decision.detail = quota_detail(batch.state, batch.caller)
            for field in "blocking_link_id", "shortfall_db", "interferer_link_id", "blocking_radio":
                decision.ClearField(field)
        else:
            channels = list(candidate.channels)
            place = channels.index(decision.frequency) if decision.frequency in channels else 0
            record = _new_record(batch, index, place, change)
            record.off_air = decision.waiting = True
            record.adaptive.blocking_link_id = decision.blocking_link_id
    return list(change.added)


def _new_record(batch: Batch, index: int, place: int, change: Change) -> StoredLink:
    """Adds to `change` the record of a candidate on one of its channels, and returns it."""
    options, candidate = batch.screening.valid[index], batch.request.candidates[index]
    change.added.append(options[place])
    record = change.added[-1]
    record.granted_revision = batch.before.revision + 1
    if candidate.adaptive:
        make_adaptive(record, candidate, options, place)
        record.adaptive.min_room_mw = min_room_mw(batch.policy)
    return record


def _admitted(batch: Batch, winners: Selection, after: BandState) -> Decisions:
    on_air = after.links.rows_of(batch.options.links.ids[winners.rows])
    sinrs_db = after.sinr_db[on_air]
    for row, power_dbm, sinr_db in np.column_stack([*winners, sinrs_db]).tolist():
        sinr_db = None if math.isnan(sinr_db) else sinr_db
        yield decision_about(batch, int(row), admitted=True, power_dbm=power_dbm, sinr_db=sinr_db)


def _summary(choice: Choice) -> pb.AdmitResponse:
    """A response without decisions: the bound, the flags and the stages."""
    response = pb.AdmitResponse(
        upper_bound=choice.upper_bound, cut_short=choice.cut_short, overtaken=choice.overtaken
    )
    if (batch := choice.batch).links_left < len(batch.open_rows):
        most_weight = most_weight_within(batch.options, batch.open_rows, batch.links_left)
        response.upper_bound = min(choice.upper_bound, most_weight)
    for stage in choice.stages:
        told = response.stages.add(
            name=stage.name,
            weight=stage.weight,
            lp_value=stage.lp_value,
            lp_violation=stage.lp_violation,
        )
        told.duration.FromNanoseconds(round(stage.duration_s * 1e9))
    return response


def _first_unplaced(request: pb.AdmitRequest, response: pb.AdmitResponse) -> pb.Decision | None:
    """The first refused candidate whose choice group, if any, has no admitted member."""
    answered = list(zip(request.candidates, response.decisions, strict=True))
    served = {each.choice_group for each, decision in answered if decision.admitted} - {""}
    refusals = (d for each, d in answered if not d.admitted and each.choice_group not in served)
    return next(refusals, None)


def _withhold(response: pb.AdmitResponse, unplaced_id: str) -> None:
    """Turns every admission into a refusal, since a replacement must succeed as a whole."""
    for decision in response.decisions:
        if decision.admitted:
            for field in "admitted", "power_dbm", "sinr_db":
                decision.ClearField(field)
            decision.refusal, decision.blocking_link_id = pb.REFUSAL_PARTNER_REFUSED, unplaced_id
            decision.detail = (
                f"It would fit, but {unplaced_id!r} does not, so nothing was replaced."
            )
