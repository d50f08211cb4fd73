"""Lets waiting calls share a commit: one of them leads, and serves all that wait."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

_Job = TypeVar("_Job")
_CHECK_EVERY_S = 0.05
# Bounds how long one commit can hold up other writes.
_MOST_AT_ONCE = 64


class Ticket(Generic[_Job]):
    """A call's place in a queue. Whoever serves it sets its `answer` or its `error`."""

    def __init__(self, job: _Job) -> None:
        self.job = job
        self.answer: Any = None
        self.error: BaseException | None = None
        self.leads = False
        # Released when it has been served, or is to lead.
        self.wake = threading.Lock()
        self.wake.acquire()


# Returns the tickets to serve, the leader's first. A leader takes them as late as it can.
Take = Callable[[], list[Ticket[_Job]]]


class SharedQueue(Generic[_Job]):
    """Calls of one kind to one band, served in groups and in order of arrival."""

    def __init__(self) -> None:
        self._guard = threading.Lock()
        # The first is the leader's, until it takes them.
        self._waiting: list[Ticket[_Job]] = []
        self._has_leader = False

    def run(self, job: _Job, serve: Callable[[Take[_Job]], None], check: Callable[[], None]) -> Any:
        """Returns the job's answer, once this thread's `serve` or another's has ended.

        What `serve` raises goes to every call that it has taken. `check` may raise to give up.
        """
        ticket = Ticket(job)
        with self._guard:
            self._waiting.append(ticket)
            ticket.leads, self._has_leader = not self._has_leader, True
            waits = not ticket.leads
        while waits and not ticket.wake.acquire(timeout=_CHECK_EVERY_S):
            self._leave_unless(check, ticket)
        if ticket.leads:
            self._lead(ticket, serve)
        if ticket.error:
            raise ticket.error
        return ticket.answer

    def _leave_unless(self, check: Callable[[], None], ticket: Ticket[_Job]) -> None:
        """A call that has been taken stays for its answer."""
        with self._guard:
            if ticket in self._waiting and not ticket.leads:
                try:
                    check()
                except BaseException:
                    self._waiting.remove(ticket)
                    raise

    def _lead(self, own: Ticket[_Job], serve: Callable[[Take[_Job]], None]) -> None:
        taken: list[Ticket[_Job]] = []

        def take(most: int = _MOST_AT_ONCE) -> list[Ticket[_Job]]:
            if not taken:
                with self._guard:
                    taken[:], self._waiting[:most] = self._waiting[:most], []
            return taken

        try:
            serve(take)
        except BaseException as error:
            for ticket in taken or [own]:
                ticket.error = ticket.error or error
        finally:
            for ticket in take(1)[1:]:
                ticket.wake.release()
            with self._guard:
                self._has_leader = bool(self._waiting)
                if self._waiting:
                    self._waiting[0].leads = True
                    self._waiting[0].wake.release()
