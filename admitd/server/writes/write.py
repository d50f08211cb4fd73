"""The steps of every write: look up its request id, check, decide, commit and answer."""

import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from google.protobuf.message import Message

from admitd.band.plan import Plan
from admitd.band.state.band_state import BandState
from admitd.band.validation.limits import Limits
from admitd.errors import AbortedError, AlreadyExistsError, CallError, InvalidArgumentError
from admitd.lazy import lazy
from admitd.radio.tiles import Check
from admitd.server.call import Call
from admitd.server.live.draft import Draft, StaleError
from admitd.server.live.following import sums_to_share
from admitd.server.live.live_band import LiveBand
from admitd.server.live.registry import require_band
from admitd.server.methods import UNARY_METHODS
from admitd.server.telemetry.metrics import Metrics
from admitd.server.writes.expiry import expire_lapsed, latest, turn
from admitd.store.database import StoreUnavailableError
from admitd.store.rows import Answer, RequestKey
from admitd.store.transaction import BandTransaction

Decide = Callable[[BandState, Check], Plan]

# An UpdateIncumbents overtakes every queued write that has waited less than this.
_INCUMBENT_HEAD_START_S = 0.25
# How long a decision may hold the turn while others wait, and the factor by which that grows with
# each retry. The growth lets it finish despite a steady stream of incumbents.
_FIRST_STAY_S, _STAY_GROWTH = 0.15, 2.0
# The estimated time of a commit. One is begun only if that much is left before the deadline.
_COMMIT_S, _COMMIT_S_PER_LINK = 0.003, 1e-5


class RepeatedError(Exception):
    """Cuts a write short because its request id has been answered before, with `response`."""

    def __init__(self, response: Message) -> None:
        self.response = response


class _OverstayedError(CallError):
    """Stops a decision that has kept the band's turn for too long."""


@dataclass
class Write:
    """One call that may change a band, and the steps that all such calls share."""

    method: str
    request: Any
    call: Call
    live_band: LiveBand
    limits: Limits
    metrics: Metrics

    @lazy
    def key(self) -> RequestKey | None:
        """The key under which the call's answer is stored; None without a request id."""
        # A replayed call was new when it was recorded, even if its id had been used long before.
        if not self.request.options.request_id or self.call.recorded_base_revision is not None:
            return None
        request_id = self.request.options.request_id.encode()
        return RequestKey(self.live_band.name, self.call.caller, request_id)

    def recall(self, look_up: Callable[[RequestKey], Answer | None] | None = None) -> None:
        """Looks the request id up, and raises RepeatedError or ALREADY_EXISTS if it is taken."""
        if self.key and (answer := (look_up or self.live_band.store.recall)(self.key)):
            if answer.request_digest != self._digest:
                raise AlreadyExistsError("options.request_id was used for a different request")
            response_type = UNARY_METHODS[self.method].response_type
            raise RepeatedError(response_type.FromString(answer.response))

    def confirm_repeat(self) -> None:
        """Returns once the answer that was recalled would survive a failover.

        A primary that has restarted shows commits that its synchronous standby never got.
        """
        if self.key and self._shared:
            with self.live_band.store.transaction(self.key.band) as transaction:
                if transaction.recall(self.key) is None:
                    raise StoreUnavailableError("the first answer has just been lost; call again")

    def snapshot(self) -> BandState:
        """A checked state to decide against without holding the band's turn."""
        state = self._checked(latest(self.live_band, self.call, self.metrics))
        if self.method in ("Admit", "Replan") and state.departures:
            return self._checked(self.live_band.settled(self.call.check))
        return state

    def carry_out(self, decide: Decide, plan: Plan | None = None) -> Message:
        """Takes the band's turn, plans with `decide`, commits, and returns the response.

        A `plan` that was made beforehand is used if the band has not changed since.

        A decision that would keep an incumbent waiting is made outside the turn instead. If the
        band changes meanwhile, the retry finds most path losses cached, and may hold the turn
        longer.
        """
        if self.request.options.dry_run:
            with self.live_band.dry_runs.take(self.call.check):
                return self.answer(decide(self.snapshot(), self.call.check))
        stay_s = _FIRST_STAY_S
        while True:
            with suppress(_OverstayedError):
                return self._in_turn(decide, plan, stay_s)
            plan, stay_s = decide(self.snapshot(), self.call.check), _STAY_GROWTH * stay_s

    def _gives_way(self) -> bool:
        """Whether a decision that has used up its time must give up the band's turn."""
        waiting = list(self.live_band.incumbents_waiting)
        if self.method == "UpdateIncumbents":
            # Yield only to a smaller call, as a register's upload does to a single radar.
            return any(count < self._incumbents_named for count in waiting)
        # A slow loss model always yields, as an incumbent may be waiting at another replica.
        to_terrain = self.method == "PutBand" and self.request.band.propagation.HasField("terrain")
        return bool(waiting) or to_terrain or self.live_band.state.is_slow

    @property
    def _incumbents_named(self) -> int:
        return len(self.request.put) + len(self.request.remove)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Holds the band's turn. While it waits, an UpdateIncumbents is in `incumbents_waiting`."""
        with ExitStack() as held:
            if self.method != "UpdateIncumbents":
                held.enter_context(turn(self.live_band, self.call))
            else:
                self.live_band.incumbents_waiting.append(self._incumbents_named)
                try:
                    head_start_s = _INCUMBENT_HEAD_START_S
                    held.enter_context(turn(self.live_band, self.call, head_start_s=head_start_s))
                finally:
                    self.live_band.incumbents_waiting.remove(self._incumbents_named)
            yield

    def _in_turn(self, decide: Decide, plan: Plan | None, stay_s: float) -> Message:
        """In the turn, commits `plan` if it is current, or else a new one made within `stay_s`."""
        with self._turn():
            while True:
                state = self._checked(expire_lapsed(self.live_band, self.call, self.metrics))
                if not (plan and state.differs_only_in_leases(plan.before)):
                    plan = decide(state, self._check_staying(stay_s))
                # StaleError: the plan's `void_at_ns` has passed, or this replica stalled and lost
                # the turn.
                with suppress(StaleError):
                    self._commit(plan)
                    self.metrics.count_answer(self.live_band, self.call.caller, plan.response)
                    self.metrics.count_adjustments(self.live_band.name, plan)
                    return plan.response
                plan = None

    def _check_staying(self, stay_s: float) -> Check:
        """A check that raises once `stay_s` is over and the turn is needed, and ever after."""
        leave_s, must_leave = time.monotonic() + stay_s, False

        def check() -> None:
            nonlocal must_leave
            self.call.check()
            if must_leave or (time.monotonic() > leave_s and self._gives_way()):
                must_leave = True
                raise _OverstayedError

        return check

    def answer(self, plan: Plan) -> Message:
        """The response to a plan that is not committed."""
        plan.stamp(plan.before, self.live_band.now_ns(), dry_run=True)
        if self.method == "PutBand" and not plan.before.exists:
            self._check_band_count(len(self.live_band.store.settings_sizes()))
        return plan.response

    def _checked(self, state: BandState) -> BandState:
        """Returns `state`, or raises if the band is missing or a precondition of the call fails."""
        # A retry of this call may just have been committed through another replica.
        if self._shared:
            self.recall()
        options = self.request.options
        if options.expected_revision < 0:
            raise InvalidArgumentError("options.expected_revision must not be negative")
        if self.method != "PutBand":
            require_band(state, self.live_band.name)
        revision = state.revision if state.exists else 0
        if options.HasField("expected_revision") and options.expected_revision != revision:
            raise AbortedError(
                f"options.expected_revision is {options.expected_revision},"
                f" but the band is at {revision}",
                current_revision=revision,
            )
        if self.call.only_if and not self.call.only_if(state):
            raise AbortedError("another call has got in first", current_revision=revision)
        return state

    def _commit(self, plan: Plan) -> None:
        # With a shared store even "no change" commits, as it may rest on a commit that the standby
        # lacks.
        if plan.changes_band or self.key or self._shared:
            draw_up, last_check = partial(self._draw_up, plan), partial(self.last_check, plan)
            self.live_band.commit(draw_up, self.call.check, last_check)
        else:
            self.answer(plan)

    def _draw_up(self, plan: Plan, draft: Draft) -> None:
        if draft.now_ns >= plan.void_at_ns:
            raise StaleError
        after = plan.stamp(draft.state_like(plan.before), draft.now_ns)
        self.enter(plan, draft)
        if plan.changes_band and self._shared:
            draft.shared_sums = sums_to_share(plan.before, plan.change, after)
        draft.state = after

    def enter(self, plan: Plan, draft: Draft) -> None:
        """Puts a stamped plan's history entry and its remembered answer into a draft."""
        response = plan.response.SerializeToString()
        if plan.changes_band:
            fields = entry_fields(self.method, self.call, self._serialized, response)
            request_id = self.request.options.request_id
            decisions = getattr(plan.response, "decisions", ())
            draft.append(plan.change, plan.event, request_id, decisions, **fields)
        if self.key:
            draft.answers[self.key] = Answer(self._digest, response)

    def last_check(self, plan: Plan, transaction: BandTransaction) -> None:
        """Checks the request id, the band limit and the deadline again, under the band's lock."""
        self.recall(transaction.recall)
        if not plan.before.exists:
            self._check_band_count(transaction.band_count())
        self.call.check(_COMMIT_S + _COMMIT_S_PER_LINK * len(plan.change.added))

    @property
    def _shared(self) -> bool:
        return self.live_band.store.database.shared

    def _check_band_count(self, count: int) -> None:
        self.limits.check("max_bands", count + 1, "bands")

    @lazy
    def _serialized(self) -> bytes:
        return bytes(self.request.SerializeToString(deterministic=True))

    @lazy
    def _digest(self) -> bytes:
        return hashlib.sha256(f"{self.method}:".encode() + self._serialized).digest()


def entry_fields(method: str, call: Call, request: bytes, response: bytes) -> dict[str, Any]:
    """The fields of a history entry that describe its call."""
    return {
        "method": method,
        "caller": call.caller,
        "own_grants_only": call.own_grants_only,
        "request": request,
        "response": response,
    }
