"""Turns the set that a solver chose into a plan, with a reason for every candidate."""

import math
from collections.abc import Iterator

import numpy as np

from admitd.band.admission.batch import Batch
from admitd.band.plan import Plan
from admitd.band.state.band_state import BandState
from admitd.radio.tiles import Check
from admitd.radio.units import Indices
from admitd.records.v1.records_pb2 import Change
from admitd.v1 import admission_pb2 as pb

_Decisions = Iterator[tuple[int, pb.Decision]]
_STARVED = (
    " That link has next to no room left, and so refuses even distant links. Release it, or a grant"
    " that it hears, and keep a reserve in the band from then on."
)


def grant(batch: Batch, chosen: Indices, response: pb.AdmitResponse, check: Check) -> Plan:
    """The plan that grants the `chosen` links of the batch's problem.

    `response` already tells of the search, and gets a decision for each candidate.
    """
    winners = batch.contest.viable[chosen]
    losers = np.delete(batch.contest.viable, chosen)
    change = Change(added=[batch.screening.valid[i] for i in batch.indices[winners].tolist()])
    for record in change.added:
        record.granted_revision = batch.state.revision + 1
    after = batch.state.applied(change, check)

    decisions = dict(batch.screening.refused)
    for rows_and_decisions in (
        _admitted(batch, winners, after),
        _unfit_alone(batch),
        _left_out(batch, winners, losers),
    ):
        decisions.update((int(batch.indices[row]), made) for row, made in rows_and_decisions)
    response.decisions.extend(decisions[index] for index in range(len(decisions)))
    response.admitted_weight = math.fsum(batch.links.weight[winners])
    response.upper_bound = max(response.upper_bound, response.admitted_weight)
    event = pb.WatchResponse(granted=batch.links.ids[winners].tolist())
    return Plan(batch.state, after, response, change, event)


def _admitted(batch: Batch, winners: Indices, after: BandState) -> _Decisions:
    link_ids, powers_dbm = batch.links.ids[winners], batch.links.transmitters["power_dbm"]
    on_air = after.links.rows_of(link_ids)
    sinrs_db = after.budgets.take(on_air).sinr_db(after.links.signal_dbm[on_air])
    for row, link_id, sinr_db in zip(winners.tolist(), link_ids, sinrs_db.tolist(), strict=True):
        decision = pb.Decision(link_id=link_id, admitted=True, power_dbm=powers_dbm[row])
        if not math.isnan(sinr_db):
            decision.sinr_db = sinr_db
        yield row, decision


def _unfit_alone(batch: Batch) -> _Decisions:
    """The refusals of the candidates that never reached a solver."""
    misses, too_weak = batch.contest.misses_alone(), batch.contest.weakness.blocked
    shortfalls_db, state = misses.shortfall_db, batch.state
    interferer_ids = batch.contest.own.interferers(misses, [state.links])
    starved_ids = set(state.links.ids[state.budgets.starved]) if misses.blocked.any() else set()
    for row in np.flatnonzero(misses.blocked).tolist():
        link_id, blocking_id = batch.links.ids[row], misses.blocking_ids[row]
        refusal = pb.REFUSAL_TOO_WEAK if too_weak[row] else pb.REFUSAL_HARMS_PROTECTED
        setting = "Even alone"
        if too_weak[row] and blocking_id != link_id:
            setting = "Even alone it would miss its own limits, and"
        decision = _blocked(
            link_id, refusal, setting, blocking_id, shortfalls_db[row], interferer_ids[row]
        )
        if blocking_id in starved_ids:
            decision.detail += _STARVED
        yield row, decision


def _left_out(batch: Batch, winners: Indices, losers: Indices) -> _Decisions:
    """The refusals of the viable candidates that the solver did not choose."""
    if not len(losers):
        return
    misses = batch.contest.misses_beside(winners, losers)
    blocked, shortfalls_db = misses.blocked, misses.shortfall_db
    senders = [batch.state.links, batch.links.take(winners)]
    interferer_ids = batch.contest.own.take(losers).interferers(misses, senders)
    groups = [batch.request.candidates[index].choice_group for index in batch.indices.tolist()]
    chosen_ids = {groups[row]: batch.links.ids[row] for row in winners.tolist() if groups[row]}
    for loser, row in enumerate(losers.tolist()):
        decision = pb.Decision(link_id=batch.links.ids[row])
        if (chosen_id := chosen_ids.get(groups[row])) is not None:
            decision.refusal, decision.blocking_link_id = pb.REFUSAL_ALTERNATIVE_CHOSEN, chosen_id
            decision.detail = f"{chosen_id!r}, of the same choice group, was admitted."
        elif blocked[loser]:
            decision = _blocked(
                decision.link_id,
                pb.REFUSAL_OUTCOMPETED,
                "Beside the admitted links",
                misses.blocking_ids[loser],
                shortfalls_db[loser],
                interferer_ids[loser],
            )
        else:
            decision.refusal = pb.REFUSAL_NOT_SELECTED
            decision.detail = "It would fit, but the algorithm left it out."
        yield row, decision


def _blocked(
    link_id: str,
    refusal: pb.Refusal.ValueType,
    setting: str,
    blocking_id: str,
    shortfall_db: float,
    interferer_id: str,
) -> pb.Decision:
    effect = (
        "miss its own limit" if blocking_id == link_id else f"break the limit of {blocking_id!r}"
    )
    cause = f" It would hear {interferer_id!r} most." if interferer_id else ""
    return pb.Decision(
        link_id=link_id,
        refusal=refusal,
        detail=f"{setting} it would {effect} by {shortfall_db:.3g} dB.{cause}",
        interferer_link_id=interferer_id,
        blocking_link_id=blocking_id,
        shortfall_db=shortfall_db,
    )
