"""The lease keeper, which renews grants and says when each link may transmit."""

import itertools
import logging
import math
import threading
from collections.abc import Callable, Iterable
from typing import Self

from admitd.client._calls import id_list
from admitd.client._client import Client
from admitd.client._grant import Grant, decision_of, now_s
from admitd.client._grants import Grants
from admitd.client._interrupts import interrupts_put_off
from admitd.client._notices import Notice, StopReason
from admitd.errors import CallError, NotFoundError
from admitd.v1 import admission_pb2 as pb

_log = logging.getLogger("admitd.client")

# Shares of a lease. The last tenth is left for the callbacks, and for clocks that run unevenly.
_RENEW_EVERY = 0.25
_RETRY_AFTER = 0.05
_STOP_AFTER = 0.9


class LeaseKeeper:
    """Renews a band's grants for `lease_s` at a time, or as its policy allows, in the background.

    A link may transmit from `on_start(decision)` until `on_stop(link_id, reason)`. `on_start`
    comes again, with no `on_stop`, when an adaptive link is turned down or up, and when `replace`
    moves a link under its own id. It never comes before the daemon's `start_time`. `on_notice`
    gets a `Notice` of each setback, after any `on_stop` or `on_start` that goes with it. The
    callbacks run one at a time, on any thread, and must not block: switch the radio and queue the
    rest.

    A lease is counted from the moment its Renew was sent, on this machine's monotonic clock, by
    a thread that makes no calls. So `on_stop` comes before the lease ends even if the daemon
    hangs or the two machines disagree about the time.
    """

    def __init__(
        self,
        client: Client,
        band: str,
        *,
        lease_s: float,
        on_start: Callable[[pb.Decision], None],
        on_stop: Callable[[str, StopReason], None],
        on_notice: Callable[[Notice], None] | None = None,
    ) -> None:
        if not 0 < lease_s < math.inf:
            raise ValueError(f"lease_s must be positive and finite, not {lease_s}")
        self._client = client
        self._band = band
        # What it asks for, and what the band's policy last allowed.
        self._asked_lease_s = self._lease_s = lease_s
        self._renew_now = threading.Event()
        self._grants = Grants(on_start, on_stop, on_notice or (lambda _: None))
        self._closed = threading.Event()
        self._watch = client.watch(band)
        jobs = self._keep_renewing, self._keep_watching, self._keep_starting
        for job in self._grants.stop_lapsed_until_closed, *jobs:
            threading.Thread(target=job, name="admitd-lease-keeper", daemon=True).start()

    def keep(self, response: pb.AdmitResponse, *, replaced: Iterable[str] = ()) -> list[str]:
        """Takes over an Admit's grants and waiting links, and returns the ids of the grants.

        It renews them first, since an answer may be old, and leaves out those that have ended. If
        that raises, none has started. A link whose `start_time` is ahead starts later, by itself.
        `replaced` is the Admit's `replace`, which the keeper otherwise learns from its Watch.
        """
        replaced, timeout_s = id_list(replaced), self._lease_s * _STOP_AFTER
        superseded = self._grants.superseded(response, replaced)
        try:
            self._renew(superseded, timeout_s)  # After a dry run they still stand.
        except BaseException:
            self._grants.doubt(superseded)
            raise
        standing = self._confirm(self._grants.add(response, replaced))
        return [grant.link_id for grant in standing if not grant.waiting]

    def adopt(self, owner: str, link_ids: Iterable[str] | None = None) -> list[str]:
        """Takes over the grants and waiting links that `owner` has, and returns their ids.

        It is for a program that has restarted, with its radios silent. `owner` is the name in its
        certificate. Without certificates every link's owner is "", so name your own `link_ids`.
        """
        wanted = None if link_ids is None else id_list(link_ids)
        listed = [] if wanted == [] else self._list_held(owner, wanted or ())
        found = [Grant(each.link.id, each.granted_revision, decision_of(each)) for each in listed]
        return sorted(grant.link_id for grant in self._confirm(self._grants.follow(found)))

    def link_ids(self) -> set[str]:
        """The links that it keeps: on air, about to start, or waiting."""
        return {grant.link_id for grant in self._grants.held()}

    def release(self, link_ids: Iterable[str]) -> None:
        """Stops links, then gives their grants back. Ids that it does not keep are ignored."""
        if stopped := self._grants.stop(id_list(link_ids), StopReason.RELEASED):
            self._client.release(self._band, stopped)

    def close(self, *, release: bool = True) -> None:
        """Stops every link, and gives the grants back if the daemon can be reached.

        With `release=False` they stand until their leases end, for the next keeper to `adopt`.
        A Ctrl-C that comes while links are being stopped is raised only after both.
        """
        stopped: list[str] = []
        try:
            with interrupts_put_off():
                self._closed.set()
                self._renew_now.set()
                self._watch.close()
                self._grants.close(stopped)
        finally:
            self._give_back(stopped if release else [])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _give_back(self, link_ids: list[str]) -> None:
        try:
            if link_ids:
                self._client.release(self._band, link_ids)
        except CallError as error:
            _log.warning("grants in %s were not released: %s", self._band, error)

    def _list_held(self, owner: str, link_ids: Iterable[str]) -> list[pb.LinkStatus]:
        """An owner's grants and waiting links. One may change its role between the two listings."""
        found: dict[str, pb.LinkStatus] = {}
        for attempt in itertools.count():
            count = len(found)
            on_air, waiting = (
                self._client.list_links(self._band, role=role, link_ids=link_ids, owner=owner)
                for role in (pb.ROLE_SECONDARY, pb.ROLE_WAITING)
            )
            found |= {status.link.id: status for status in (*on_air.links, *waiting.links)}
            if on_air.revision == waiting.revision or (attempt and len(found) == count):
                break
        return list(found.values())

    def _confirm(self, grants: list[Grant]) -> list[Grant]:
        """Renews new grants for the first time, and returns those that stand."""
        try:
            self._renew(grants, self._lease_s * _STOP_AFTER)
        finally:
            standing = self._grants.drop_unconfirmed(grants)
        return standing

    def _renew(self, grants: list[Grant], timeout_s: float) -> None:
        """Renews the grants in one call, and starts or stops their links by its answer."""
        if not grants:
            return
        link_ids = [grant.link_id for grant in grants]
        sent_s = now_s()
        try:
            response = self._client.renew(
                self._band, link_ids, lease_s=self._asked_lease_s, timeout_s=timeout_s
            )
        except NotFoundError:
            response = pb.RenewResponse(renewals=[pb.Renewal(link_id=i) for i in link_ids])
        if given_s := _shortest_lease_s(response):
            lease_s = min(self._asked_lease_s, given_s)
            has_shrunk, self._lease_s = lease_s < _STOP_AFTER * self._lease_s, lease_s
            if has_shrunk:
                self._renew_now.set()  # The renewing thread may be asleep for too long.
        else:
            lease_s = self._asked_lease_s
        self._grants.settle(grants, response, sent_s + lease_s * _STOP_AFTER)

    def _keep_renewing(self) -> None:
        share = _RENEW_EVERY
        while not self._closed.is_set():
            self._renew_now.wait(min(self._lease_s * share, threading.TIMEOUT_MAX))
            self._renew_now.clear()
            if self._closed.is_set():
                return
            try:
                self._renew(self._grants.held(), self._lease_s * _RENEW_EVERY)
                share = _RENEW_EVERY
            except CallError as error:
                if share == _RENEW_EVERY and not self._closed.is_set():
                    _log.warning("cannot renew in %s: %s", self._band, error)
                share = _RETRY_AFTER

    def _keep_starting(self) -> None:
        """Renews the grants whose start has come, and those that have replaced ours."""
        failing = False
        while grants := self._grants.next_to_ask():
            try:
                self._look_up([g for g in grants if not (g.decision or g.assignment)])
                self._renew(grants, self._lease_s * _STOP_AFTER)
                failing = False
            except CallError as error:
                if not (failing or self._closed.is_set()):
                    _log.warning("cannot start links in %s: %s", self._band, error)
                failing = True

    def _look_up(self, grants: list[Grant]) -> None:
        """Finds the channels and powers of inherited grants, of which a Watch has only the ids."""
        by_id = {grant.link_id: grant for grant in grants}
        try:
            listed = self._client.list_links(self._band, link_ids=by_id).links if by_id else []
        except NotFoundError:
            return  # The renewal that follows ends them.
        for status in listed:
            if (grant := by_id[status.link.id]).revision == status.granted_revision:
                grant.decision = decision_of(status)

    def _keep_watching(self) -> None:
        """Follows the band's changes. What the Watch misses, the next renewal finds."""
        while not self._closed.is_set():
            try:
                for change in self._watch:
                    self._grants.apply(change)
            except CallError as error:
                _log.warning("the watch of %s ended: %s", self._band, error)
            self._watch_again()

    def _watch_again(self) -> None:
        """Replaces a Watch that has ended, trying each second until the keeper is closed."""
        while not self._closed.wait(1.0):
            try:
                self._watch = self._client.watch(self._band)
            except CallError:
                continue
            if self._closed.is_set():
                self._watch.close()
            return


def _shortest_lease_s(response: pb.RenewResponse) -> float | None:
    """By the daemon's clock. None without a lease, and from a daemon that does not say its time."""
    ends = [each.expire_time for each in response.renewals if each.HasField("expire_time")]
    if not (ends and response.HasField("time")):
        return None
    return (min(end.ToNanoseconds() for end in ends) - response.time.ToNanoseconds()) / 1e9
