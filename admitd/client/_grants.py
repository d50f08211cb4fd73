"""A lease keeper's record of which links may transmit, and until when. It makes no calls."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from admitd.client._interrupts import interrupts_put_off
from admitd.v1 import admission_pb2 as pb

_log = logging.getLogger("admitd.client")

# Waits do not count the time that a machine sleeps, so none is longer than this.
_LONGEST_WAIT_S = 0.25


class StopReason(StrEnum):
    """Why a `LeaseKeeper` tells a link to fall silent."""

    REVOKED = "revoked"
    """The daemon no longer has the grant."""
    LAPSED = "lapsed"
    """The lease is about to end, and no renewal got through."""
    RELEASED = "released"
    """The keeper was told to release it, or was closed."""


def now_s() -> float:
    """A clock that never steps and, where the system has one, runs on while it is suspended."""
    if hasattr(time, "CLOCK_BOOTTIME"):
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


@dataclass
class Grant:
    """A grant that a keeper follows: its Admit's decision and revision, and when it must stop."""

    decision: pb.Decision
    revision: int
    stop_at_s: float = -math.inf
    started: bool = False


class Grants:
    """The grants of one keeper, whose links it starts and stops through the user's callbacks.

    The callbacks run under one lock, so that a link's stop can never overtake its start.
    """

    def __init__(
        self, on_start: Callable[[pb.Decision], None], on_stop: Callable[[str, StopReason], None]
    ) -> None:
        self._on_start = on_start
        self._on_stop = on_stop
        self._by_id: dict[str, Grant] = {}
        self._changed = threading.Condition()
        self._closed = False

    def add(self, response: pb.AdmitResponse) -> list[Grant]:
        """Follows the admitted links, none of which starts before a renewal confirms it."""
        with self._changed:
            if self._closed:
                raise ValueError("the lease keeper is closed")
            grants = []
            for decision in response.decisions:
                if decision.admitted:
                    self.revoke([decision.link_id], response.revision)
                    grant = Grant(decision, response.revision)
                    grants.append(self._by_id.setdefault(decision.link_id, grant))
            return [grant for grant in grants if grant.revision == response.revision]

    def started(self) -> list[Grant]:
        """The grants whose links are on air."""
        with self._changed:
            return [grant for grant in self._by_id.values() if grant.started]

    def settle(self, grants: list[Grant], renewals: Iterable[pb.Renewal], until_s: float) -> None:
        """Applies a Renew's answer. A later grant of the same id does not stand in for ours."""
        with self._changed:
            for grant, renewal in zip(grants, renewals, strict=True):
                if self._by_id.get(renewal.link_id) is not grant:
                    continue
                if not renewal.renewed or renewal.granted_revision != grant.revision:
                    self.stop([renewal.link_id], StopReason.REVOKED)
                    continue
                leased = renewal.HasField("expire_time")
                grant.stop_at_s = max(grant.stop_at_s, until_s if leased else math.inf)
                if not grant.started and now_s() < grant.stop_at_s:
                    grant.started = True
                    _call_back(self._on_start, grant.decision)
            self._changed.notify()

    def drop_unstarted(self, grants: list[Grant]) -> list[str]:
        """Forgets those of `grants` that never started, and returns the ids of those on air."""
        with self._changed:
            ours = [g for g in grants if self._by_id.get(g.decision.link_id) is g]
            self.stop([g.decision.link_id for g in ours if not g.started], StopReason.LAPSED)
            return [grant.decision.link_id for grant in ours if grant.started]

    def revoke(self, link_ids: Iterable[str], revision: int) -> None:
        """Stops those of the links that were granted before `revision`."""
        with self._changed:
            for link_id in link_ids:
                if link_id in self._by_id and self._by_id[link_id].revision < revision:
                    self.stop([link_id], StopReason.REVOKED)

    def stop(self, link_ids: Iterable[str], reason: StopReason) -> list[str]:
        """Forgets the links, and stops those that are on air. Returns the ids of those."""
        stopped: list[str] = []

        def stop_one(link_id: str) -> None:
            grant = self._by_id.pop(link_id, None)
            if grant is not None and grant.started:
                stopped.append(link_id)
                _call_back(self._on_stop, link_id, reason)

        # The stack goes through all links, even if a callback raises KeyboardInterrupt.
        with interrupts_put_off(), self._changed, ExitStack() as each:
            for link_id in reversed(list(link_ids)):
                each.callback(stop_one, link_id)
        return stopped

    def close(self, on_air: list[str]) -> None:
        """Stops every link for good, having added the ids of those on air to `on_air`."""
        with self._changed:
            self._closed = True
            self._changed.notify()
            on_air += [grant.decision.link_id for grant in self.started()]
            self.stop(list(self._by_id), StopReason.RELEASED)

    def stop_lapsed_until_closed(self) -> None:
        """Stops each link whose lease is about to end. It needs a thread of its own."""
        with self._changed:
            while not self._closed:
                now = now_s()
                lapsed = [g.decision.link_id for g in self.started() if g.stop_at_s <= now]
                self.stop(lapsed, StopReason.LAPSED)
                next_s = min((grant.stop_at_s for grant in self.started()), default=math.inf)
                self._changed.wait(min(next_s - now_s(), _LONGEST_WAIT_S))


def _call_back(callback: Callable[..., None], *arguments: Any) -> None:
    """Runs a user's callback, and logs its failure instead of raising it."""
    try:
        callback(*arguments)
    except (Exception, SystemExit):
        # Even sys.exit() in one link's callback must not leave the others on air unwatched.
        _log.exception("a lease keeper's callback failed")
