"""Gathers a band's small Renews and Admits, so that one thread and one commit serve many."""

import asyncio
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import Any, NamedTuple

from admitd.errors import CallError, ResourceExhaustedError
from admitd.server.call import Call
from admitd.server.service import Service
from admitd.server.telemetry.outcomes import response_facts
from admitd.server.transport.call_pools import CallPools

# A larger request is not read on the event loop, and has a commit of its own.
_MOST_BYTES = 4096
# Bounds how long one commit can hold up other writes.
_MOST_AT_ONCE = 64
# After this the next group starts all the same, and so meets the limits and checks of any call.
_PATIENCE_S = 0.05
# A call takes several turns of the event loop to come in.
_QUIET_TURNS = 10

# None means that the call has changed nothing, and must be made alone.
_Outcome = bytes | CallError | None


def is_gathered(method: str, raw: bytes) -> bool:
    return method in ("Renew", "Admit") and len(raw) <= _MOST_BYTES


class _Member(NamedTuple):
    """A call that waits for its group. Within `record` it is logged and counted."""

    request: Any
    call: Call
    record: Callable[[], AbstractContextManager[None]]
    outcome: "asyncio.Future[_Outcome]"


class Gathering:
    """Runs a band's small calls of one kind in groups: those that came while the last one ran."""

    def __init__(self, service: Service, pools: CallPools) -> None:
        self._service, self._pools = service, pools
        # By method and band, for as long as a task serves them.
        self._queues: dict[tuple[str, str], tuple[list[_Member], asyncio.Task[None]]] = {}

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
            self._queues[key] = [], asyncio.create_task(self._serve(key))
        member = _Member(request, call, record, asyncio.get_running_loop().create_future())
        self._queues[key][0].append(member)
        if isinstance(outcome := await member.outcome, CallError):
            raise outcome
        return outcome

    async def _serve(self, key: tuple[str, str]) -> None:
        (method, _), (waiting, _) = key, self._queues[key]
        while waiting:
            await _lull(waiting)
            group = waiting[:_MOST_AT_ONCE]
            del waiting[:_MOST_AT_ONCE]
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
        del self._queues[key]

    def _work(self, method: str, group: list[_Member]) -> list[_Outcome]:
        """On a thread. It records the calls, since a commit may outlast a caller that has left."""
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


async def _lull(waiting: list[_Member]) -> None:
    """Lets the event loop take in the calls that have arrived already."""
    count = quiet = 0
    while quiet < _QUIET_TURNS and count < _MOST_AT_ONCE:
        await asyncio.sleep(0)
        quiet, count = (quiet + 1) * (len(waiting) == count), len(waiting)


def _deliver_result(group: list[_Member], running: "asyncio.Future[list[_Outcome]]") -> None:
    _deliver(group, running.result())


def _deliver(group: list[_Member], outcomes: list[_Outcome]) -> None:
    for member, outcome in zip(group, outcomes, strict=True):
        if not member.outcome.cancelled():
            member.outcome.set_result(outcome)
        elif outcome is None:
            # Nobody is left to make it alone, which would have recorded why it ended.
            with suppress(CallError), member.record():
                member.call.cancelled = True
                member.call.check()


def _failure(member: _Member, error: Exception) -> CallError:
    """Records the error as the call's, and returns what its caller is to be told."""
    try:
        with member.record():
            raise error
    except CallError as told:
        return told
