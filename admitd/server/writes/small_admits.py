"""Small Admits that wait for one band share their physics and their commit."""

from contextlib import suppress
from functools import partial

from admitd.band.admission.short_path import grant_all
from admitd.band.plan import Plan, stamp_in_order
from admitd.errors import AlreadyExistsError, CancelledError, DeadlineExceededError
from admitd.server.live.draft import Draft, StaleError
from admitd.server.live.sharing import Take
from admitd.server.writes.expiry import expire_lapsed, turn
from admitd.server.writes.write import RepeatedError, Write
from admitd.store.transaction import BandTransaction

# These concern one call of a group. The full path then finds out which.
_OWN_FAULTS = StaleError, RepeatedError, AlreadyExistsError, CancelledError, DeadlineExceededError


def admit_all(leader: Write, take: Take[Write]) -> None:
    """Answers those of the waiting calls whose candidates all fit. The others get no answer."""
    live_band, metrics = leader.live_band, leader.metrics
    with turn(live_band, leader.call):
        state = expire_lapsed(live_band, leader.call, metrics)
        tickets = take()
        if not state.exists or state.is_slow:
            return
        asked = [(ticket.job.request, ticket.job.call.caller) for ticket in tickets]
        plans = grant_all(state, asked, min(ticket.job.limits.max_grants for ticket in tickets))
        served = [(tickets[place].job, plan) for place, plan in plans.items()]
        with suppress(*_OWN_FAULTS):
            if served:
                live_band.commit(
                    partial(_draw_up, served), leader.call.check, partial(_last_check, served)
                )
            for place, plan in plans.items():
                tickets[place].answer = plan.response


def _draw_up(served: list[tuple[Write, Plan]], draft: Draft) -> None:
    plans = [plan for _, plan in served]
    after = stamp_in_order(plans, draft.state_like(plans[0].before), draft.now_ns)
    for write, plan in served:
        write.enter(plan, draft)
    draft.state = after


def _last_check(served: list[tuple[Write, Plan]], transaction: BandTransaction) -> None:
    for write, plan in served:
        write.last_check(plan, transaction)
