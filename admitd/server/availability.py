"""Reports a database outage through health and the log, and moves clients to other replicas."""

import asyncio
import time
from contextlib import suppress

import structlog

from admitd.server.config import Config
from admitd.server.reads.watch import Watchers
from admitd.server.service import Service
from admitd.server.transport.listeners import Listeners
from admitd.store.database import Condition

_log = structlog.get_logger()

_LOOK_EVERY_S = 0.1
# A replica whose polls have failed for this long has lost its database. The heartbeat may disagree,
# since its own connection may be the only one that still works.
_WITHOUT_NEWS_S = 5.0
# The port stays open this long before each closing, so that a short outage moves no client.
_OPEN_S = 2.0
# The port stays shut for longer than a client's reconnect delay, so that it tries another address.
_SHUT_S = 2.0


class Availability:
    """Keeps health, the log, the Watch streams and the API's port in step with the database.

    An HTTP/2 connection stays with its replica for as long as it is open, whatever health says. So
    while calls fail for want of the database, the port is closed and reopened every few seconds.
    """

    def __init__(
        self, config: Config, service: Service, listeners: Listeners, watchers: Watchers
    ) -> None:
        self._service, self._listeners, self._watchers = service, listeners, watchers
        self._grace_s = config.drain_s
        # Without a health port, probes use the API's port, so it is reopened at once.
        self._shut_s = _SHUT_S if config.health_listen else 0.0

    async def keep_up(self, stopping: asyncio.Event) -> None:
        reported, close_at_s = Condition.UP, 0.0
        while not stopping.is_set():
            if (condition := self._condition()) is not reported:
                reported, close_at_s = condition, time.monotonic() + _OPEN_S
                await self._report(condition)
            if condition is not Condition.AWAY:
                self._service.turned_away.clear()
            elif self._service.turned_away.is_set() and time.monotonic() >= close_at_s:
                self._service.turned_away.clear()
                await self._drop_connections(stopping)
                close_at_s = time.monotonic() + _OPEN_S
            await _pause(stopping, _LOOK_EVERY_S)

    def _condition(self) -> Condition:
        """The database's condition. A full disk counts as up, since reads still work."""
        database = self._service.store.database
        if database.shared and self._service.bands.since_poll_s > _WITHOUT_NEWS_S:
            return Condition.AWAY
        condition = database.condition()
        return Condition.UP if condition is Condition.FAILING else condition

    async def _report(self, condition: Condition) -> None:
        await self._listeners.report(serving=condition is Condition.UP)
        self._watchers.set_cut_off(condition is Condition.AWAY)
        if condition is Condition.STUCK:
            _log.error(condition.value, advice="check the synchronous standby, and the disk")
        else:
            _log.warning(condition.value)

    async def _drop_connections(self, stopping: asyncio.Event) -> None:
        await self._listeners.close_api(self._grace_s)
        if self._shut_s:
            await _pause(stopping, self._shut_s)
        await self._listeners.reopen_api()


async def _pause(stopping: asyncio.Event, pause_s: float) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(stopping.wait(), pause_s)
