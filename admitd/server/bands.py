"""The ledgers of all bands."""

import threading
import weakref
from collections.abc import Callable

from admitd.band.settings import check_name
from admitd.band.state import BandState
from admitd.errors import NotFoundError
from admitd.server.ledger import Clock, Ledger
from admitd.store.store import Store


class Bands:
    def __init__(self, store: Store, clock: Clock) -> None:
        self.store, self._clock = store, clock
        # Called after each commit, from any thread. They must not block.
        self.listeners: list[Callable[[Ledger], None]] = []
        self._guard = threading.Lock()
        # A name that is no band's has a ledger only while a call is using it.
        self._in_use: weakref.WeakValueDictionary[str, Ledger] = weakref.WeakValueDictionary()
        self._existing: dict[str, Ledger] = {}

    def ledger(self, name: str, field: str = "band") -> Ledger:
        check_name(name, field)
        with self._guard:
            if (ledger := self._in_use.get(name)) is None:
                ledger = self._in_use[name] = Ledger(name, self.store, self._clock, self._committed)
            return ledger

    def existing(self) -> list[Ledger]:
        return list(self._existing.values())

    def load_all(self) -> None:
        for name in self.store.settings():
            self.ledger(name).current()

    def _committed(self, ledger: Ledger) -> None:
        if ledger.state.exists:
            self._existing[ledger.name] = ledger
        else:
            self._existing.pop(ledger.name, None)
        for listener in self.listeners:
            listener(ledger)


def require_band(state: BandState, name: str) -> BandState:
    if not state.exists:
        raise NotFoundError(f"there is no band {name!r}")
    return state
