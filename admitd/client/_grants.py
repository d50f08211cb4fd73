"""A lease keeper's record of which links may transmit, and until when. It makes no calls."""

import logging
import math
import threading
import time
from collections.abc import Callable, Collection, Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from admitd.client._interrupts import interrupts_put_off
from admitd.v1 import admission_pb2 as pb

_log = logging.getLogger("admitd.client")

# Waits do not count the time that a machine sleeps, so none is longer than this.
_LONGEST_WAIT_S = 0.25
# How long a link whose grant is gone stays on air, while the keeper finds out where it has moved.
_MOVING_S = 2.0


class StopReason(StrEnum):
    """Why a `LeaseKeeper` tells a link to fall silent."""

    REVOKED = "revoked"
    """The daemon no longer has the grant."""
    LAPSED = "lapsed"
    """The lease is about to end, and no renewal got through."""
    RELEASED = "released"
    """The keeper was told to release it, or was closed."""
    REPLACED = "replaced"
    """It was exchanged for grants of other ids, which start next."""


def now_s() -> float:
    """A clock that never steps and, where the system has one, runs on while it is suspended."""
    if hasattr(time, "CLOCK_BOOTTIME"):
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


@dataclass
class Grant:
    """A grant that a keeper follows, and when its link must stop."""

    link_id: str
    revision: int
    # None for an inherited grant, until it has been looked up.
    decision: pb.Decision | None = None
    stop_at_s: float = -math.inf
    started: bool = False
    # It took the place of a grant that the keeper had.
    inherited: bool = False
    # A renewal found it gone, and only the Watch can tell whether it was replaced.
    gone: bool = False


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
        # The links still on air under a grant that was replaced, and when each must stop.
        self._moving: dict[str, float] = {}
        self._changed = threading.Condition()
        self._inheriting = threading.Event()
        self._closed = False

    def superseded(self, response: pb.AdmitResponse, replaced: Iterable[str]) -> list[Grant]:
        """The earlier grants that must have ended, if the answer admitted anything for real."""
        admitted = [decision.link_id for decision in response.decisions if decision.admitted]
        with self._changed:
            return self._before(response.revision, [*admitted, *replaced] if admitted else [])

    def add(self, response: pb.AdmitResponse, replaced: Collection[str]) -> list[Grant]:
        """Follows the admitted links, none of which starts before a renewal confirms it."""
        admitted = {made.link_id: made for made in response.decisions if made.admitted}
        with self._changed:
            if any(grant.gone for grant in self._before(response.revision, replaced)):
                self._hand_over(replaced, admitted, response.revision)
            # For an id that is used again, the Watch tells a move from an end and a new start.
            self._changed.wait_for(
                lambda: not any(grant.gone for grant in self._before(response.revision, admitted))
            )
            if self._closed:
                raise ValueError("the lease keeper is closed")
            grants = [self._by_id.setdefault(i, Grant(i, response.revision)) for i in admitted]
            grants = [grant for grant in grants if grant.revision == response.revision]
            for grant in grants:
                grant.decision = grant.decision or admitted[grant.link_id]
            return grants

    def apply(self, change: pb.WatchResponse) -> None:
        """Stops the links whose grants a revision ended, unless it gave them others."""
        revoked = [revocation.link_id for revocation in change.revoked]
        with self._changed:
            ours = {grant.link_id for grant in self._before(change.revision, change.released)}
            if heirs := _heirs(change, ours):
                self._hand_over(ours, heirs, change.revision)
            ended = self._before(change.revision, [*revoked, *change.expired, *change.released])
            self.stop([grant.link_id for grant in ended], StopReason.REVOKED)

    def next_inherited(self) -> list[Grant]:
        """Waits for inherited grants that have not started. Returns none once it is closed."""

        def waiting() -> list[Grant]:
            return [g for g in self._by_id.values() if g.inherited and not (g.started or g.gone)]

        while not self._closed:
            self._inheriting.clear()
            with self._changed:
                if grants := waiting():
                    return grants
            if not self._closed:
                self._inheriting.wait()
        return []

    def started(self) -> list[Grant]:
        """The grants to renew: those whose links are on air."""
        with self._changed:
            return [grant for grant in self._by_id.values() if grant.started and not grant.gone]

    def settle(self, grants: list[Grant], renewals: Iterable[pb.Renewal], until_s: float) -> None:
        """Applies a Renew's answer. A later grant of the same id does not stand in for ours."""
        with self._changed:
            for grant, renewal in zip(grants, renewals, strict=True):
                if self._by_id.get(grant.link_id) is not grant or grant.gone:
                    continue
                if renewal.renewed and renewal.granted_revision == grant.revision:
                    leased = renewal.HasField("expire_time")
                    grant.stop_at_s = max(grant.stop_at_s, until_s if leased else math.inf)
                    if not grant.started and grant.decision and now_s() < grant.stop_at_s:
                        self._start(grant, grant.decision)
                elif renewal.renewed or renewal.ending == pb.ENDING_RELEASED:
                    self.doubt([grant])
                else:
                    self.stop([grant.link_id], StopReason.REVOKED)
            self._changed.notify_all()

    def doubt(self, grants: list[Grant]) -> None:
        """Marks grants as gone. They end soon, unless the Watch shows that they were replaced."""
        with self._changed:
            for grant in grants:
                if not grant.gone:
                    lease_end_s = grant.stop_at_s if grant.started else math.inf
                    grant.gone, grant.stop_at_s = True, min(lease_end_s, now_s() + _MOVING_S)

    def drop_unstarted(self, grants: list[Grant]) -> list[str]:
        """Forgets the new ones of `grants` that never started. Returns the ids of those on air."""
        with self._changed:
            ours = [grant for grant in grants if self._by_id.get(grant.link_id) is grant]
            self.stop([g.link_id for g in ours if not _is_held(g)], StopReason.LAPSED)
            return [grant.link_id for grant in ours if grant.started and not grant.gone]

    def stop(self, link_ids: Iterable[str], reason: StopReason) -> list[str]:
        """Forgets the links, and stops those that are on air. Returns the ids to give back."""
        held: list[str] = []

        def stop_one(link_id: str) -> None:
            grant, moving = self._by_id.pop(link_id, None), self._moving.pop(link_id, None)
            if grant and _is_held(grant) and not grant.gone:
                held.append(link_id)
            if moving is not None or (grant and grant.started):
                _call_back(self._on_stop, link_id, reason)

        # The stack goes through all links, even if a callback raises KeyboardInterrupt.
        with interrupts_put_off(), self._changed, ExitStack() as each:
            self._changed.notify_all()
            for link_id in reversed(list(link_ids)):
                each.callback(stop_one, link_id)
        return held

    def close(self, held: list[str]) -> None:
        """Stops every link for good, having added the ids to give back to `held`."""
        with self._changed:
            self._closed = True
            self._inheriting.set()
            held += [g.link_id for g in self._by_id.values() if _is_held(g) and not g.gone]
            self.stop([*self._by_id, *self._moving], StopReason.RELEASED)

    def stop_lapsed_until_closed(self) -> None:
        """Stops each link whose time is up. It needs a thread of its own."""
        with self._changed:
            while not self._closed:
                now = now_s()
                timed = [grant for grant in self._by_id.values() if grant.started or grant.gone]
                for grant in timed:
                    if grant.stop_at_s <= now and self._by_id.get(grant.link_id) is grant:
                        reason = StopReason.REVOKED if grant.gone else StopReason.LAPSED
                        self.stop([grant.link_id], reason)
                late = [link_id for link_id, stop_at_s in self._moving.items() if stop_at_s <= now]
                self._stop_moving(late, StopReason.REVOKED)
                times_s = [*(grant.stop_at_s for grant in timed), *self._moving.values()]
                self._changed.wait(min(min(times_s, default=math.inf) - now_s(), _LONGEST_WAIT_S))

    def _before(self, revision: int, link_ids: Iterable[str]) -> list[Grant]:
        """The grants of these ids that were made before `revision`."""
        grants = filter(None, map(self._by_id.get, dict.fromkeys(link_ids)))
        return [grant for grant in grants if grant.revision < revision]

    def _hand_over(self, link_ids: Iterable[str], heirs: Collection[str], revision: int) -> None:
        """Exchanges grants for those of `revision`. Their links stay on air until those start."""
        for grant in self._before(revision, link_ids):
            del self._by_id[grant.link_id]
            if grant.started:
                self._moving[grant.link_id] = min(grant.stop_at_s, now_s() + _MOVING_S)
        for link_id in heirs:
            self._by_id.setdefault(link_id, Grant(link_id, revision)).inherited = True
        if any(self._by_id[link_id].started for link_id in heirs):
            self._stop_replaced()
        self._inheriting.set()
        self._changed.notify_all()

    def _start(self, grant: Grant, decision: pb.Decision) -> None:
        if grant.inherited:
            self._stop_replaced()  # It was admitted as if they were silent.
        self._moving.pop(grant.link_id, None)
        grant.started = True
        _call_back(self._on_start, decision)

    def _stop_replaced(self) -> None:
        """Silences the moving links that have no new grant under their own id."""
        self._stop_moving([i for i in self._moving if i not in self._by_id], StopReason.REPLACED)

    def _stop_moving(self, link_ids: Iterable[str], reason: StopReason) -> None:
        """Silences links that are between grants, and keeps any new grants of their ids."""
        for link_id in list(link_ids):
            if self._moving.pop(link_id, None) is not None:
                _call_back(self._on_stop, link_id, reason)


def _heirs(change: pb.WatchResponse, ours: set[str]) -> list[str]:
    """The ids that a revision granted in exchange for `ours`. Only `replace` releases and grants.

    Nothing says which new id stands for which old one, so new ids count only if each id that
    vanished was ours.
    """
    released = set(change.released)
    vanished = released.difference(change.granted)
    renamed = bool(vanished) and vanished <= ours
    return [i for i in change.granted if i in ours or (renamed and i not in released)]


def _is_held(grant: Grant) -> bool:
    """Whether it is the keeper's to give back, which a new one is only once it has started."""
    return grant.started or grant.inherited


def _call_back(callback: Callable[..., None], *arguments: Any) -> None:
    """Runs a user's callback, and logs its failure instead of raising it."""
    try:
        callback(*arguments)
    except (Exception, SystemExit):
        # Even sys.exit() in one link's callback must not leave the others on air unwatched.
        _log.exception("a lease keeper's callback failed")
