"""Watch streams. Each holds only its next revision number, and reads events from the store."""

import asyncio
from collections import Counter, OrderedDict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from admitd.errors import InvalidArgumentError, NotFoundError, OutOfRangeError, UnavailableError
from admitd.server.call import Call
from admitd.server.live.live_band import LiveBand
from admitd.server.live.registry import no_such_band
from admitd.server.service import Service
from admitd.store.database import StoreUnavailableError
from admitd.v1 import admission_pb2 as pb

_Result = TypeVar("_Result")

_EVENTS_A_READ = 64
_CACHE_BYTES = 2**20
# The memory that a cached event takes beyond its own bytes.
_OVERHEAD_BYTES = 256


class Watchers:
    """All Watch streams of a daemon. Use it only on the event loop."""

    def __init__(self, service: Service) -> None:
        self._service, self._loop = service, asyncio.get_running_loop()
        self._threads = ThreadPoolExecutor(4, "watch")
        self._counts: Counter[str] = Counter()
        self._news: dict[str, asyncio.Event] = {}
        # Recent events, so that many watchers of a band cost one read.
        self._cache: OrderedDict[tuple[str, int], bytes] = OrderedDict()
        self._cached_bytes = 0
        self._gate = asyncio.Lock()
        self._closing = self._cut_off = False
        service.bands.listeners.append(self._on_commit)
        service.bands.poll_listeners.append(self._on_commit)
        service.metrics.watchers.set_function(lambda: sum(list(self._counts.values())))

    async def stream(self, request: pb.WatchRequest, call: Call, context: Any) -> None:
        """Writes a band's events to the gRPC `context`, until an error ends the stream."""
        if request.start_revision < 0:
            raise InvalidArgumentError("start_revision must not be negative")
        live_band = self._service.bands.live_band(request.band)
        self._service.limits.check("max_watchers", self._counts.total() + 1, "watchers")
        self._counts[live_band.name] += 1
        try:
            self._check_open(request.start_revision)
            began_at = await self._blocking(partial(self._stored_revision, live_band.name))
            revision = request.start_revision or began_at + 1
            if revision <= began_at:
                await self._read(live_band.name, revision)
            # The initial metadata tells the caller that it will miss no later revision.
            await context.send_initial_metadata(())
            while True:
                await self._wait_for(revision, live_band, began_at)
                await context.write(await self._event(live_band.name, revision))
                revision += 1
        except StoreUnavailableError:
            self._service.turned_away.set()
            raise
        finally:
            self._counts -= Counter([live_band.name])
            if live_band.name not in self._counts:
                self._news.pop(live_band.name, None)

    def close(self) -> None:
        """Ends every stream, as the daemon is stopping."""
        self._closing = True
        self._wake_all()

    def set_cut_off(self, cut_off: bool) -> None:
        """Ends all streams while the database is lost, since silence would look like no change."""
        self._cut_off = cut_off
        self._wake_all()

    def _stored_revision(self, band: str) -> int:
        """The band's revision in the store. No stream waits for memory to catch up with it."""
        with self._service.store.reader(band) as reader:
            revision = reader.head().revision
            if not reader.exists():
                raise no_such_band(band)
        return revision

    async def _wait_for(self, revision: int, live_band: LiveBand, began_at: int) -> None:
        """Returns once the store has `revision`. The stream began at the revision `began_at`."""
        self._check_open(revision)
        while live_band.known_revision < revision:
            # Test the revision again: events committed just before the deletion must be sent first.
            if live_band.deleted_revision > began_at and live_band.known_revision < revision:
                raise _deleted(live_band.name)
            await self._news.setdefault(live_band.name, asyncio.Event()).wait()
            self._check_open(revision)

    def _check_open(self, revision: int) -> None:
        advice = f"watch again from revision {revision}"
        if self._closing:
            raise UnavailableError(f"the daemon is stopping; {advice}")
        if self._cut_off:
            raise StoreUnavailableError(f"this replica has lost its database; {advice}")

    async def _event(self, band: str, revision: int) -> bytes:
        """A revision's serialized WatchResponse."""
        # Serve one watcher per round of the event loop, so that watchers cannot starve calls.
        async with self._gate:
            await asyncio.sleep(0)
            event = self._cache.get((band, revision))
            if event is None:
                event = await self._read(band, revision)
        if not event:
            raise _deleted(band)
        return event

    async def _read(self, band: str, revision: int) -> bytes:
        """Reads a revision's event from the store, and caches it with those that follow."""
        store = self._service.store
        stored = await self._blocking(lambda: store.revisions(band, revision, _EVENTS_A_READ))
        # Concatenating serialized messages merges them. An empty event marks the band's deletion.
        events = [
            (number, event and event + pb.WatchResponse(caller=caller).SerializeToString())
            for number, event, caller in stored
        ]
        if not events or events[0][0] != revision:
            raise OutOfRangeError(
                f"revision {revision} is no longer kept; list the band, and set start_revision"
                " to the listing's revision + 1"
            )
        for number, event in events:
            if (band, number) not in self._cache:
                self._cached_bytes += len(event) + _OVERHEAD_BYTES
            self._cache[band, number] = event
        while self._cached_bytes > _CACHE_BYTES:
            self._cached_bytes -= len(self._cache.popitem(last=False)[1]) + _OVERHEAD_BYTES
        return events[0][1]

    async def _blocking(self, function: Callable[[], _Result]) -> _Result:
        return await self._loop.run_in_executor(self._threads, function)

    def _on_commit(self, live_band: LiveBand) -> None:
        if live_band.name in self._counts and not self._closing:
            self._loop.call_soon_threadsafe(self._wake, live_band.name)

    def _wake_all(self) -> None:
        for band in list(self._news):
            self._wake(band)

    def _wake(self, band: str) -> None:
        if news := self._news.pop(band, None):
            news.set()


def _deleted(band: str) -> NotFoundError:
    return NotFoundError(f"band {band!r} was deleted")
