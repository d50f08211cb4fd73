"""The daemon's own path without a daemon, on a store that is thrown away afterwards."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from admitd.band.validation.limits import Limits
from admitd.radio.loss.terrain import TerrainLibrary
from admitd.server.call import Call
from admitd.server.live.live_band import Clock
from admitd.server.service import Service
from admitd.store.sqlite import SqliteDatabase
from admitd.store.store import Store


class EmbeddedService(Service):
    """A `Service` inside the calling process, on a temporary SQLite store, for plan and replay."""

    def __init__(
        self,
        limits: Limits | None = None,
        clock: Clock | None = None,
        terrain: Mapping[str, Path] | None = None,
    ) -> None:
        limits = limits or Limits()
        library = TerrainLibrary(terrain or {}, limits.loss_cache_mib, limits.elevation_cache_mib)
        self._directory = tempfile.TemporaryDirectory(prefix="admitd-")
        database = SqliteDatabase(Path(self._directory.name, "scratch.db"), durable=False)
        super().__init__(Store(database), limits, clock, library)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.store.close()
        self._directory.cleanup()

    def call(self, method: str, request: Any, call: Call | None = None) -> Any:
        return super().call(method, request, call or Call())
