"""The daemon's live bands, by name."""

import threading
import weakref
from collections.abc import Callable

from admitd.band.state.band_state import BandState
from admitd.band.validation.settings import check_name
from admitd.errors import NotFoundError
from admitd.server.live.live_band import Clock, LiveBand
from admitd.store.store import Store


class BandRegistry:
    """Hands out the one `LiveBand` of each name, and tells listeners of their commits."""

    def __init__(self, store: Store, clock: Clock) -> None:
        self.store, self._clock = store, clock
        # Called after each commit, from any thread. They must not block.
        self.listeners: list[Callable[[LiveBand], None]] = []
        self._guard = threading.Lock()
        # A name that is no band's has a live_band only while a call is using it.
        self._in_use: weakref.WeakValueDictionary[str, LiveBand] = weakref.WeakValueDictionary()
        self._existing: dict[str, LiveBand] = {}

    def live_band(self, name: str, field: str = "band") -> LiveBand:
        """The live band of this name, existing or not. An error about the name blames `field`."""
        check_name(name, field)
        with self._guard:
            if (live_band := self._in_use.get(name)) is None:
                live_band = self._in_use[name] = LiveBand(
                    name, self.store, self._clock, self._committed
                )
            return live_band

    def existing(self) -> list[LiveBand]:
        return list(self._existing.values())

    def load_all(self) -> None:
        for name in self.store.settings():
            self.live_band(name).current()

    def _committed(self, live_band: LiveBand) -> None:
        if live_band.state.exists:
            self._existing[live_band.name] = live_band
        else:
            self._existing.pop(live_band.name, None)
        for listener in self.listeners:
            listener(live_band)


def require_band(state: BandState, name: str) -> BandState:
    """Returns `state`, or raises NOT_FOUND if its band does not exist."""
    if not state.exists:
        raise NotFoundError(f"there is no band {name!r}")
    return state
