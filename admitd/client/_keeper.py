"""The lease keeper, which renews grants and says when a link must fall silent."""

import logging
import math
import threading
from collections.abc import Callable, Iterable
from typing import Self

from admitd.client._calls import id_list
from admitd.client._client import Client
from admitd.client._grants import Grant, Grants, StopReason, now_s
from admitd.client._interrupts import interrupts_put_off
from admitd.errors import CallError, NotFoundError
from admitd.v1 import admission_pb2 as pb

_log = logging.getLogger("admitd.client")

# Shares of a lease. The last tenth is left for the callbacks, and for clocks that run unevenly.
_RENEW_EVERY = 0.25
_RETRY_AFTER = 0.05
_STOP_AFTER = 0.9

_INHERIT_AGAIN_S = 0.25


class LeaseKeeper:
    """Renews a band's grants for `lease_s` at a time, in the background.

    A link may transmit from `on_start(decision)` until `on_stop(link_id, reason)`. The callbacks
    run one at a time, on any thread, and must not block: switch the radio and queue the rest.
    When `replace` moves a link under its own id, `on_start` comes again, with no `on_stop`.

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
    ) -> None:
        if not 0 < lease_s < math.inf:
            raise ValueError(f"lease_s must be positive and finite, not {lease_s}")
        self._client = client
        self._band = band
        self._lease_s = lease_s
        self._grants = Grants(on_start, on_stop)
        self._closed = threading.Event()
        self._watch = client.watch(band)
        jobs = self._keep_renewing, self._keep_watching, self._keep_inheriting
        for job in self._grants.stop_lapsed_until_closed, *jobs:
            threading.Thread(target=job, name="admitd-lease-keeper", daemon=True).start()

    def keep(self, response: pb.AdmitResponse, *, replaced: Iterable[str] = ()) -> list[str]:
        """Starts the admitted links whose grants still stand, and returns their ids.

        It renews them first, since an answer may be old. If that raises, none has started.
        `replaced` is the Admit's `replace`, which the keeper otherwise learns from its Watch.
        """
        replaced, timeout_s = id_list(replaced), self._lease_s * _STOP_AFTER
        superseded = self._grants.superseded(response, replaced)
        try:
            self._renew(superseded, timeout_s)  # After a dry run they still stand.
        except BaseException:
            self._grants.doubt(superseded)
            raise
        grants = self._grants.add(response, replaced)
        try:
            self._renew(grants, timeout_s)
        finally:
            standing = self._grants.drop_unstarted(grants)
        return standing

    def release(self, link_ids: Iterable[str]) -> None:
        """Stops links, then gives their grants back. Ids that it does not keep are ignored."""
        if stopped := self._grants.stop(id_list(link_ids), StopReason.RELEASED):
            self._client.release(self._band, stopped)

    def close(self) -> None:
        """Stops every link, and gives the grants back if the daemon can be reached.

        A Ctrl-C that comes while links are being stopped is raised only after both.
        """
        stopped: list[str] = []
        try:
            with interrupts_put_off():
                self._closed.set()
                self._watch.close()
                self._grants.close(stopped)
        finally:
            self._give_back(stopped)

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

    def _renew(self, grants: list[Grant], timeout_s: float) -> None:
        """Renews the grants in one call, and starts or stops their links by its answer."""
        if not grants:
            return
        link_ids = [grant.link_id for grant in grants]
        sent_s = now_s()
        try:
            renewals: Iterable[pb.Renewal] = self._client.renew(
                self._band, link_ids, lease_s=self._lease_s, timeout_s=timeout_s
            ).renewals
        except NotFoundError:
            renewals = [pb.Renewal(link_id=link_id) for link_id in link_ids]
        self._grants.settle(grants, renewals, sent_s + self._lease_s * _STOP_AFTER)

    def _keep_renewing(self) -> None:
        share = _RENEW_EVERY
        while not self._closed.wait(min(self._lease_s * share, threading.TIMEOUT_MAX)):
            try:
                self._renew(self._grants.started(), self._lease_s * _RENEW_EVERY)
                share = _RENEW_EVERY
            except CallError as error:
                if share == _RENEW_EVERY and not self._closed.is_set():
                    _log.warning("cannot renew in %s: %s", self._band, error)
                share = _RETRY_AFTER

    def _keep_inheriting(self) -> None:
        """Starts the grants that replaced ours. A Watch gives only their ids."""
        while grants := self._grants.next_inherited():
            try:
                self._look_up([grant for grant in grants if grant.decision is None])
                self._renew(grants, self._lease_s * _STOP_AFTER)
            except CallError as error:
                if not self._closed.is_set():
                    _log.warning("cannot follow a move in %s: %s", self._band, error)
            if not all(grant.started for grant in grants):
                self._closed.wait(_INHERIT_AGAIN_S)

    def _look_up(self, grants: list[Grant]) -> None:
        """Gives each grant that still stands a decision with its channel and power."""
        by_id = {grant.link_id: grant for grant in grants}
        try:
            listed = self._client.list_links(self._band, link_ids=by_id).links if by_id else []
        except NotFoundError:
            return  # The renewal that follows ends them.
        for status in listed:
            if (grant := by_id[status.link.id]).revision == status.granted_revision:
                grant.decision = pb.Decision(
                    link_id=grant.link_id,
                    admitted=True,
                    power_dbm=status.link.power_dbm,
                    sinr_db=status.sinr_db if status.HasField("sinr_db") else None,
                    frequency=status.link.frequency,
                )

    def _keep_watching(self) -> None:
        """Stops links as the Watch tells of their end. What it misses, the next renewal finds."""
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
