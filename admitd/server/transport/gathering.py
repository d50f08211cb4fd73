"""Group commit: runs a band's small Renews or Admits together, in one thread and one commit."""

import asyncio
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import Any, NamedTuple

from admitd.errors import CallError, ResourceExhaustedError
from admitd.server.call import Call
from admitd.server.service import Service
from admitd.server.telemetry.outcomes import response_facts
from admitd.server.transport.call_pools import CallPools

# A request above this size is parsed off the event loop, and gets a commit of its own.
_MOST_BYTES = 4096
# The most calls in a group, which bounds how long one commit can hold up other writes.
_MOST_AT_ONCE = 64
# Seconds to wait for a group's commit before starting the next group anyway, so that queued calls
# still meet their limits and deadlines.
_PATIENCE_S = 0.05
# The longest that a call is held back for others to join it.
_MOST_LINGER_S = 0.005

# A serialized response or an error. None means that the call changed nothing, and must run alone.
_Outcome = bytes | CallError | None


def is_gathered(method: str, raw: bytes) -> bool:
    return method in ("Renew", "Admit") and len(raw) <= _MOST_BYTES


class _Member(NamedTuple):
    """A call that waits for its group. `record` is a context that logs and counts the call."""

    request: Any
    call: Call
    record: Callable[[], AbstractContextManager[None]]
    outcome: "asyncio.Future[_Outcome]"


class _Queue:
    """The calls that wait for their group, oldest first."""

    def __init__(self) -> None:
        self.members: list[_Member] = []
        self._wanted, self._reached = 0, asyncio.Event()

    def add(self, member: _Member) -> None:
        self.members.append(member)
        if len(self.members) >= self._wanted:
            self._reached.set()

    def take(self) -> list[_Member]:
        group, self.members = self.members[:_MOST_AT_ONCE], self.members[_MOST_AT_ONCE:]
        return group

    async def linger(self, expected: int, most_s: float) -> None:
        """Waits for `expected` more calls or a full group, for at most `most_s` seconds."""
        self._wanted = min(len(self.members) + expected, _MOST_AT_ONCE)
        if len(self.members) < self._wanted:
            self._reached.clear()
            timer = asyncio.get_running_loop().call_later(most_s, self._reached.set)
            await self._reached.wait()
            timer.cancel()


class Gathering:
    """Groups small calls by band and method. A group is the calls that came during the last."""

    def __init__(self, service: Service, pools: CallPools) -> None:
        self._service, self._pools = service, pools
        # Each (method, band) with calls in progress has a queue, and a task that serves it.
        self._queues: dict[tuple[str, str], tuple[_Queue, asyncio.Task[None]]] = {}

    async def answer(
        self,
        method: str,
        request: Any,
        call: Call,
        record: Callable[[], AbstractContextManager[None]],
    ) -> bytes | None:
        """The serialized response, once it is durable. None if the call must be made alone."""
        if not self._service.may_share(method, request):
            return None
        if (key := (method, request.band)) not in self._queues:
            self._queues[key] = _Queue(), asyncio.create_task(self._serve(key))
        member = _Member(request, call, record, asyncio.get_running_loop().create_future())
        self._queues[key][0].add(member)
        if isinstance(outcome := await member.outcome, CallError):
            raise outcome
        return outcome

    async def _serve(self, key: tuple[str, str]) -> None:
        (method, _), (queue, _) = key, self._queues[key]
        while group := queue.take():
            started_s = time.monotonic()
            try:
                started = self._pools.submit(
                    method, 0, partial(self._work, method, group), len(group)
                )
            except (ResourceExhaustedError, RuntimeError):  # The pool is full, or closed.
                _deliver(group, [None] * len(group))
                continue
            running = asyncio.wrap_future(started)
            running.add_done_callback(partial(_deliver_result, group))
            await asyncio.wait([running], timeout=_PATIENCE_S)
            # Busy callers call again as soon as they are answered. Wait for them, or they would
            # split into two alternating groups, and need twice the commits.
            await queue.linger(len(group), min(time.monotonic() - started_s, _MOST_LINGER_S))
        del self._queues[key]

    def _work(self, method: str, group: list[_Member]) -> list[_Outcome]:
        """Runs a group in a pool's thread, and logs each call, even if its caller has left."""
        try:
            answers = self._service.call_together(method, [(m.request, m.call) for m in group])
        except Exception as error:
            return [_failure(member, error) for member in group]
        outcomes: list[_Outcome] = [None] * len(group)
        for place, response in answers.items():
            with group[place].record():
                group[place].call.facts |= response_facts(response)
                outcomes[place] = response.SerializeToString()
        return outcomes


def _deliver_result(group: list[_Member], running: "asyncio.Future[list[_Outcome]]") -> None:
    _deliver(group, running.result())


def _deliver(group: list[_Member], outcomes: list[_Outcome]) -> None:
    for member, outcome in zip(group, outcomes, strict=True):
        if not member.outcome.cancelled():
            member.outcome.set_result(outcome)
        elif outcome is None:
            # The caller has left, so the call will not run alone. Log its cancellation here.
            with suppress(CallError), member.record():
                member.call.cancelled = True
                member.call.check()


def _failure(member: _Member, error: Exception) -> CallError:
    """Logs `error` as this call's outcome, and returns the error to send to its caller."""
    try:
        with member.record():
            raise error
    except CallError as told:
        return told
