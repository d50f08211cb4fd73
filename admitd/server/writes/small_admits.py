"""Decides several small Admits to one band together, with one computation and one commit."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import cast

from admitd.band.admission.short_path import grant_all
from admitd.band.plan import Plan, stamp_in_order
from admitd.errors import AlreadyExistsError
from admitd.server.call import SharedCall
from admitd.server.live.draft import Draft, StaleError
from admitd.server.writes.expiry import expire_lapsed, turn
from admitd.server.writes.write import RepeatedError, Write
from admitd.store.transaction import BandTransaction
from admitd.v1 import admission_pb2 as pb


def admit_together(writes: Sequence[Write], shared: SharedCall) -> dict[int, pb.AdmitResponse]:
    """Answers the calls whose candidates all fit, by their indices in `writes`."""
    live_band, metrics, limits = writes[0].live_band, writes[0].metrics, writes[0].limits
    keys = [write.key for write in writes if write.key]
    # After a repeated request id or a lost turn, every call falls back to the full path.
    with turn(live_band, shared), suppress(StaleError, RepeatedError, AlreadyExistsError):
        state = expire_lapsed(live_band, shared, metrics)
        if not state.exists or state.is_slow or state.departures or len(set(keys)) < len(keys):
            return {}
        asked = [(write.request, write.call.caller) for write in writes]
        plans = grant_all(state, asked, limits.max_grants)
        if served := [(writes[place], plan) for place, plan in plans.items()]:
            live_band.commit(partial(_draw_up, served), shared.check, partial(_last_check, served))
        answers = {place: cast(pb.AdmitResponse, plan.response) for place, plan in plans.items()}
        for place, answer in answers.items():
            metrics.count_answer(live_band, writes[place].call.caller, answer)
            metrics.observe_stages((stage.name, 0.0) for stage in answer.stages)
        return answers
    return {}


def _draw_up(served: list[tuple[Write, Plan]], draft: Draft) -> None:
    plans = [plan for _, plan in served]
    after = stamp_in_order(plans, draft.state_like(plans[0].before), draft.now_ns)
    for write, plan in served:
        write.enter(plan, draft)
    draft.state = after


def _last_check(served: list[tuple[Write, Plan]], transaction: BandTransaction) -> None:
    for write, plan in served:
        write.last_check(plan, transaction)
