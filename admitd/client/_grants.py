"""A lease keeper's record of which links may transmit, and until when. It makes no calls.

A link stops or turns down on any news, from a Watch or a renewal. It starts or turns up only on a
renewal which shows that its start_time has passed at the daemon, so no clock here can be early.
"""

import logging
import math
import threading
from collections.abc import Callable, Collection, Iterable
from contextlib import ExitStack
from typing import Any

from admitd.client._grant import Grant, heirs_in, now_s, setback_between, takes_ids
from admitd.client._interrupts import interrupts_put_off
from admitd.client._notices import Notice, Setback, StopReason
from admitd.v1 import admission_pb2 as pb

_log = logging.getLogger("admitd.client")

# Waits do not count the time that a machine sleeps, so none is longer than this.
_LONGEST_WAIT_S = 0.25
# How long the Watch has to tell what became of a grant that a renewal found gone. A link that
# may have moved under its own id stays on air meanwhile.
_MOVING_S = 2.0
# A released link must stop in any case, and waits only this long to learn the right StopReason.
_RELEASED_S = 0.1
_ASK_AGAIN_S = 0.25

_ENDINGS = {pb.ENDING_RELEASED: Setback.RELEASED, pb.ENDING_EXPIRED: Setback.EXPIRED}


class Grants:
    """The grants of one keeper, whose links it starts and stops through the user's callbacks.

    The callbacks run under one lock, so that a link's stop can never overtake its start.
    """

    def __init__(
        self,
        on_start: Callable[[pb.Decision], None],
        on_stop: Callable[[str, StopReason], None],
        on_notice: Callable[[Notice], None],
    ) -> None:
        self._on_start, self._on_stop, self._on_notice = on_start, on_stop, on_notice
        self._by_id: dict[str, Grant] = {}
        # The links still on air under a grant that was replaced, and when each must stop.
        self._moving: dict[str, float] = {}
        # The latest revisions that the Watch has brought with none left out.
        self._watched = range(0)
        self._changed = threading.Condition()
        self._asking = threading.Event()
        self._closed = False

    def superseded(self, response: pb.AdmitResponse, replaced: Iterable[str]) -> list[Grant]:
        """The earlier grants that must have ended, if the answer took anything on for real."""
        taken = _taken_on(response)
        with self._changed:
            return self._before(response.revision, [*taken, *replaced] if taken else [])

    def add(self, response: pb.AdmitResponse, replaced: Collection[str]) -> list[Grant]:
        """Follows an Admit's links, none of which starts before a renewal confirms it."""
        taken, revision = _taken_on(response), response.revision
        with self._changed:
            if any(grant.gone for grant in self._before(revision, replaced)):
                self._hand_over(replaced, taken, revision)
            return self.follow([Grant(i, revision, decision) for i, decision in taken.items()])

    def follow(self, new: list[Grant]) -> list[Grant]:
        """Adds unconfirmed grants. Returns their records, which may have been here already."""

        def may_have_moved(grant: Grant) -> bool:
            earlier = self._before(grant.revision, [grant.link_id])
            return bool(earlier) and earlier[0].ending is Setback.RELEASED

        with self._changed:
            # For an id that is used again, the Watch tells a move from an end and a new start.
            self._changed.wait_for(lambda: not any(map(may_have_moved, new)))
            if self._closed:
                raise ValueError("the lease keeper is closed")
            followed = []
            for grant in new:
                for earlier in self._before(grant.revision, [grant.link_id]):
                    if earlier.ending:
                        self._end(earlier, earlier.ending)
                kept = self._by_id.setdefault(grant.link_id, grant)
                if kept.revision == grant.revision:
                    kept.decision = kept.decision or grant.decision
                    followed.append(kept)
            return followed

    def held(self) -> list[Grant]:
        """The grants to renew: on air, about to start, or waiting."""
        with self._changed:
            return [grant for grant in self._by_id.values() if grant.held]

    def next_to_ask(self) -> list[Grant]:
        """Waits for grants that may be able to start by now. Returns none once it is closed."""
        while True:
            with self._changed:
                self._asking.clear()
                if self._closed:
                    return []
                now, held = now_s(), self.held()
                if due := [grant for grant in held if grant.ask_at_s <= now]:
                    for grant in due:
                        grant.ask_at_s = now + _ASK_AGAIN_S
                    return due
                next_s = min((grant.ask_at_s for grant in held), default=math.inf)
            self._asking.wait(min(next_s - now, threading.TIMEOUT_MAX))

    def apply(self, change: pb.WatchResponse) -> None:
        """Follows one revision from the Watch."""
        revision = change.revision
        with self._changed:
            first = self._watched.start if revision == self._watched.stop else revision
            self._watched = range(first, revision + 1)
            adjusted = self._apply_assignments(change)
            given_up = [i for i in (*change.released, *change.stopped_waiting) if i not in adjusted]
            ours = {grant.link_id for grant in self._before(revision, given_up)}
            if heirs := heirs_in(change, ours):
                self._hand_over(ours, heirs, revision)
            blockers = {each.link_id: each.blocking_link_id for each in change.revoked}
            for grant in self._before(revision, blockers.keys() - adjusted):
                self._end(grant, Setback.REVOKED, blockers[grant.link_id])
            for grant in self._before(revision, change.expired):
                self._end(grant, Setback.EXPIRED)
            waited = set(change.stopped_waiting)
            for grant in self._before(revision, given_up):
                ending = _end_of_wait(grant, change) if grant.link_id in waited else None
                self._end(grant, ending or Setback.RELEASED)

    def settle(self, grants: list[Grant], response: pb.RenewResponse, until_s: float) -> None:
        """Applies a Renew's answer. A later grant of the same id does not stand in for ours."""
        with self._changed:
            for grant, renewal in zip(grants, response.renewals, strict=True):
                if self._by_id.get(grant.link_id) is not grant or grant.gone:
                    continue
                if not (renewal.renewed or renewal.HasField("assignment")):
                    ending = _ENDINGS.get(renewal.ending, Setback.REVOKED)
                    self.doubt([grant], ending, _RELEASED_S if ending is Setback.RELEASED else 0)
                elif renewal.granted_revision in (grant.revision, *grant.regranted_at):
                    leased = renewal.HasField("expire_time")
                    grant.stop_at_s = max(grant.stop_at_s, until_s if leased else math.inf)
                    if response.revision >= grant.confirmed_revision and now_s() < grant.stop_at_s:
                        self._confirm(grant, renewal, response)
                elif renewal.granted_revision > grant.revision or not grant.confirmed_revision:
                    self.doubt([grant])
            self._changed.notify_all()

    def doubt(
        self, grants: list[Grant], ending: Setback = Setback.RELEASED, on_air_s: float = _MOVING_S
    ) -> None:
        """Marks grants as gone. They end soon, unless the Watch shows that they were replaced."""
        with self._changed:
            for grant in grants:
                if not grant.gone:
                    grant.ending, grant.forget_at_s = ending, now_s() + _MOVING_S
                    grant.stop_at_s = min(grant.stop_at_s, now_s() + on_air_s)
                    if not on_air_s:
                        self._silence(grant, StopReason.REVOKED)

    def drop_unconfirmed(self, grants: list[Grant]) -> list[Grant]:
        """Forgets the new ones of `grants` that no renewal confirmed. Returns those that stand."""
        with self._changed:
            ours = [grant for grant in grants if self._by_id.get(grant.link_id) is grant]
            new = [g.link_id for g in ours if not (g.confirmed_revision or g.inherited)]
            self.stop(new, StopReason.LAPSED)
            return [grant for grant in ours if grant.confirmed_revision and not grant.gone]

    def stop(self, link_ids: Iterable[str], reason: StopReason) -> list[str]:
        """Forgets the links, and stops those that are on air. Returns the ids to give back."""
        held: list[str] = []

        def stop_one(link_id: str) -> None:
            grant, moving = self._by_id.pop(link_id, None), self._moving.pop(link_id, None)
            if grant and grant.held:
                held.append(link_id)
            if moving is not None:
                _call_back(self._on_stop, link_id, reason)
            elif grant:
                self._silence(grant, reason)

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
            self._asking.set()
            held += [grant.link_id for grant in self.held()]
            self.stop([*self._by_id, *self._moving], StopReason.RELEASED)

    def stop_lapsed_until_closed(self) -> None:
        """Stops each link whose time is up. It needs a thread of its own."""
        with self._changed:
            while not self._closed:
                now = now_s()
                timed = [grant for grant in self._by_id.values() if grant.sending or grant.gone]
                for grant in timed:
                    if self._by_id.get(grant.link_id) is grant:
                        self._stop_if_late(grant, now)
                late = [link_id for link_id, stop_at_s in self._moving.items() if stop_at_s <= now]
                self._stop_moving(late, StopReason.REVOKED)
                times_s = [g.stop_at_s if g.sending else g.forget_at_s for g in timed]
                next_s = min([*times_s, *self._moving.values()], default=math.inf)
                self._changed.wait(min(next_s - now_s(), _LONGEST_WAIT_S))

    def _stop_if_late(self, grant: Grant, now: float) -> None:
        if grant.ending and grant.forget_at_s <= now:
            self._end(grant, grant.ending)
        elif grant.ending and grant.stop_at_s <= now:
            self._silence(grant, StopReason.REVOKED)
        elif grant.stop_at_s <= now:
            self.stop([grant.link_id], StopReason.LAPSED)

    def _apply_assignments(self, change: pb.WatchResponse) -> set[str]:
        """Follows a revision's assignments. Returns the ids of the grants that they adjust."""
        adjusted, released, waited = set(), set(change.released), set(change.stopped_waiting)
        for assignment in change.adjusted:
            link_id = assignment.link_id
            for grant in self._before(change.revision, [link_id]):
                replaced = link_id in waited or (grant.gone and link_id in released)
                if grant.may_be_adaptive and not replaced:
                    adjusted.add(link_id)
                    self._stop_moving([link_id], StopReason.REPLACED)
                    if link_id in released:
                        grant.regranted_at.add(change.revision)
                    ahead = assignment.start_time.ToNanoseconds() > change.time.ToNanoseconds()
                    if self._assign(grant, assignment, ahead) and assignment.on_air:
                        self._ask_in(grant, 0)
        return adjusted

    def _assign(self, grant: Grant, assignment: pb.Assignment, start_is_ahead: bool) -> bool:
        """Stops at once whatever an assignment does not allow. False if it is no news."""
        before, sending = grant.assignment, grant.sending
        if before is not None and before.revision >= assignment.revision:
            return False
        grant.assignment = assignment
        # An assignment that we never saw may have handed the link's room to another.
        missed_one = self._heard_through(grant) < assignment.revision - 1
        if not (target := grant.target()):
            self._silence(grant, StopReason.WAITING)
        elif sending and (sending.frequency != target.frequency or (start_is_ahead and missed_one)):
            self._silence(grant, StopReason.MOVING)
        elif sending and target.power_dbm < sending.power_dbm:
            self._send(grant, target)
        if setback := setback_between(before, assignment):
            _call_back(self._on_notice, Notice(grant.link_id, setback, assignment.blocking_link_id))
        return True

    def _heard_through(self, grant: Grant) -> int:
        """The revision up to which no assignment of the grant can be unknown."""
        if self._watched.start <= grant.confirmed_revision + 1:
            return max(grant.confirmed_revision, self._watched.stop - 1)
        return grant.confirmed_revision

    def _confirm(self, grant: Grant, renewal: pb.Renewal, response: pb.RenewResponse) -> None:
        """Follows the renewal of a grant that stands, and starts its link if the time has come."""
        ahead, assignment = renewal.HasField("start_time"), renewal.assignment
        if renewal.granted_revision != grant.revision:
            # On a Watch, `replace` of an adaptive link looks like an adjustment.
            grant.revision, grant.decision = renewal.granted_revision, None
            if ahead:
                self._silence(grant, StopReason.REPLACED)
        if renewal.HasField("assignment"):
            self._assign(grant, assignment, ahead)
        first, grant.confirmed_revision = not grant.confirmed_revision, response.revision
        grant.regranted_at = {each for each in grant.regranted_at if each > response.revision}
        if first and grant.inherited:
            self._stop_replaced()  # It was admitted as if they were silent.
        if grant.assignment and grant.assignment.revision > assignment.revision:
            self._ask_in(grant, 0)  # The Watch has brought later news.
        elif ahead or grant.waiting:
            self._stop_moving([grant.link_id], StopReason.REPLACED)
            left_ns = renewal.start_time.ToNanoseconds() - response.time.ToNanoseconds()
            self._ask_in(grant, left_ns / 1e9 if ahead else math.inf)
        elif target := grant.target():
            grant.ask_at_s, sending = math.inf, grant.sending
            if not sending or sending.power_dbm != target.power_dbm:
                self._send(grant, target)

    def _ask_in(self, grant: Grant, wait_s: float) -> None:
        grant.ask_at_s = now_s() + wait_s
        if wait_s < math.inf:
            self._asking.set()

    def _send(self, grant: Grant, decision: pb.Decision) -> None:
        # A callback may have released the link since it was looked up.
        if self._by_id.get(grant.link_id) is grant:
            self._moving.pop(grant.link_id, None)
            grant.sending = decision
            _call_back(self._on_start, decision)

    def _silence(self, grant: Grant, reason: StopReason) -> None:
        if grant.sending:
            grant.sending = None
            _call_back(self._on_stop, grant.link_id, reason)

    def _end(self, grant: Grant, ending: Setback, blocking_link_id: str = "") -> None:
        """Forgets a grant that the daemon no longer has."""
        if self._by_id.get(grant.link_id) is grant:
            self.stop([grant.link_id], StopReason.REVOKED)
            if grant.confirmed_revision or grant.inherited:
                _call_back(self._on_notice, Notice(grant.link_id, ending, blocking_link_id))

    def _before(self, revision: int, link_ids: Iterable[str]) -> list[Grant]:
        """The grants of these ids that were made before `revision`."""
        grants = filter(None, map(self._by_id.get, dict.fromkeys(link_ids)))
        return [grant for grant in grants if grant.revision < revision]

    def _hand_over(self, link_ids: Iterable[str], heirs: Collection[str], revision: int) -> None:
        """Exchanges grants for those of `revision`. Their links stay on air until those start."""
        for grant in self._before(revision, link_ids):
            del self._by_id[grant.link_id]
            if grant.sending:
                grant.sending = None
                self._moving[grant.link_id] = min(grant.stop_at_s, now_s() + _MOVING_S)
        for link_id in heirs:
            heir = self._by_id.setdefault(link_id, Grant(link_id, revision))
            heir.inherited = True
            if not heir.confirmed_revision:
                self._ask_in(heir, 0)
        if any(self._by_id[link_id].confirmed_revision for link_id in heirs):
            self._stop_replaced()
        self._changed.notify_all()

    def _stop_replaced(self) -> None:
        """Silences the moving links that have no new grant under their own id."""
        self._stop_moving([i for i in self._moving if i not in self._by_id], StopReason.REPLACED)

    def _stop_moving(self, link_ids: Iterable[str], reason: StopReason) -> None:
        """Silences links that are between grants, and keeps any new grants of their ids."""
        for link_id in list(link_ids):
            if self._moving.pop(link_id, None) is not None:
                _call_back(self._on_stop, link_id, reason)


def _taken_on(response: pb.AdmitResponse) -> dict[str, pb.Decision]:
    """The decisions of the links that an Admit granted or has waiting, by id."""
    return {made.link_id: made for made in response.decisions if made.admitted or made.waiting}


def _end_of_wait(grant: Grant, change: pb.WatchResponse) -> Setback:
    """How a waiting link ended, which a Watch does not say outright."""
    if takes_ids(change):
        return Setback.REVOKED
    return Setback.EXPIRED if change.expired or grant.stop_at_s <= now_s() else Setback.RELEASED


def _call_back(callback: Callable[..., None], *arguments: Any) -> None:
    """Runs a user's callback, and logs its failure instead of raising it."""
    try:
        callback(*arguments)
    except (Exception, SystemExit):
        # Even sys.exit() in one link's callback must not leave the others on air unwatched.
        _log.exception("a lease keeper's callback failed")
