"""Decides when a band's sums are worth saving, so that a restart need not compute them."""

import threading
import weakref

import numpy as np

from admitd.band.state import checkpoint
from admitd.band.state.band_state import BandState
from admitd.radio.units import Indices
from admitd.server.live.live_band import LiveBand
from admitd.store.store import Store

# The most work that a restart may have to redo, in power-law path losses: a few seconds.
_MOST_PAIRS = 5e8


class _Saved:
    """What a band's last checkpoint covers: the model's fingerprint, and links by serial number."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.fingerprint = b""
        self.serials: Indices = np.empty(0, np.int64)


class Checkpoints:
    """The checkpoints that this process has saved in a store."""

    def __init__(self, store: Store) -> None:
        self._store, self._guard = store, threading.Lock()
        self._saved: weakref.WeakKeyDictionary[LiveBand, _Saved] = weakref.WeakKeyDictionary()

    def save_if_due(self, live_band: LiveBand, settled: BandState | None = None) -> None:
        """Checkpoints `settled`, or else the latest state, if a restart would otherwise be slow."""
        with self._guard:
            saved = self._saved.setdefault(live_band, _Saved())
        with saved.lock:
            state = settled or live_band.state
            serials, most_pairs = state.links.serials, _MOST_PAIRS / state.pair_cost
            if state.departures or len(serials) ** 2 <= most_pairs:
                return
            fingerprint, changed = state.fingerprint, len(np.setxor1d(serials, saved.serials))
            if fingerprint != saved.fingerprint or 2 * changed * len(serials) > most_pairs:
                self._store.save_checkpoint(live_band.name, checkpoint.save(state))
                saved.fingerprint, saved.serials = fingerprint, serials
