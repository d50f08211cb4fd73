"""The daemon's live bands, by name."""

import threading
import time
import weakref
from collections.abc import Callable

from admitd.band.state.band_state import BandState
from admitd.band.validation.settings import check_name
from admitd.errors import NotFoundError
from admitd.radio.loss.terrain import TerrainLibrary
from admitd.server.live.live_band import Clock, LiveBand
from admitd.store.store import Store


class BandRegistry:
    """Hands out the one `LiveBand` of each name, and tells listeners of their commits."""

    def __init__(self, store: Store, clock: Clock, terrain: TerrainLibrary) -> None:
        self.store, self._clock, self.terrain = store, clock, terrain
        # Called after each commit, from any thread. They must not block.
        self.listeners: list[Callable[[LiveBand], None]] = []
        # Likewise, when polling finds a revision in the store that memory lacks.
        self.poll_listeners: list[Callable[[LiveBand], None]] = []
        self._polled_at_s: float | None = None
        self._guard = threading.Lock()
        # A LiveBand for a band that does not exist lasts only while a call is using it.
        self._in_use: weakref.WeakValueDictionary[str, LiveBand] = weakref.WeakValueDictionary()
        self._kept: dict[str, LiveBand] = {}

    def live_band(self, name: str, field: str = "band") -> LiveBand:
        """The live band of this name, existing or not. An error about the name blames `field`."""
        check_name(name, field)
        with self._guard:
            if (live_band := self._in_use.get(name)) is None:
                live_band = self._in_use[name] = LiveBand(
                    name, self.store, self._clock, self.terrain, self._committed
                )
            return live_band

    def existing(self) -> list[LiveBand]:
        """The bands that are in memory."""
        return [live_band for live_band in list(self._kept.values()) if live_band.state.exists]

    def in_memory(self, name: str) -> LiveBand | None:
        """The live band of this name if it is already loaded, or else None. Never blocks."""
        return self._kept.get(name)

    def load_all(self) -> None:
        for name in self.store.settings_sizes():
            self.live_band(name).current()

    def poll(self) -> list[LiveBand]:
        """Looks for other replicas' commits, and returns the bands whose memory is behind."""
        self._polled_at_s = self._polled_at_s or time.monotonic()
        gone, behind = dict(self._kept), []
        for name, head in self.store.heads(existing_only=True).items():
            live_band = gone.pop(name, None) or self.live_band(name)
            known, live_band.polled_revision = live_band.known_revision, head.revision
            if head.revision > known:
                for listener in self.poll_listeners:
                    listener(live_band)
            if live_band.head != head:
                behind.append(live_band)
        for live_band in gone.values():
            live_band.polled_revision = 0
        self._polled_at_s = time.monotonic()
        return [*behind, *gone.values()]

    @property
    def since_poll_s(self) -> float:
        """Seconds since `poll` last succeeded."""
        return 0.0 if self._polled_at_s is None else time.monotonic() - self._polled_at_s

    def _committed(self, live_band: LiveBand) -> None:
        if live_band.state.exists or live_band.refusal:
            self._kept[live_band.name] = live_band
        else:
            self._kept.pop(live_band.name, None)
        for listener in self.listeners:
            listener(live_band)


def require_band(state: BandState, name: str) -> BandState:
    """Returns `state`, or raises NOT_FOUND if its band does not exist."""
    if not state.exists:
        raise no_such_band(name)
    return state


def no_such_band(name: str) -> NotFoundError:
    return NotFoundError(f"there is no band {name!r}")
