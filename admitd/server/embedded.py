"""The daemon's service inside the calling process, on a temporary store."""

import sqlite3
import tempfile
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, Self

from admitd.band.validation.limits import Limits
from admitd.radio.loss.path_loss import PathLoss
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
        *,
        own_loss: PathLoss | None = None,
        saved: bytes = b"",
    ) -> None:
        """`own_loss` replaces every band's loss model. `saved` is a store's bytes to start from."""
        limits = limits or Limits()
        library = TerrainLibrary(terrain or {}, limits.loss_cache_mib, limits.elevation_cache_mib)
        self._directory = tempfile.TemporaryDirectory(prefix="admitd-")
        self._path = Path(self._directory.name, "scratch.db")
        if saved:
            self._path.write_bytes(saved)
        library.own_loss = own_loss
        database = SqliteDatabase(self._path, durable=False)
        super().__init__(Store(database), limits, clock, library)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def saved(self) -> bytes:
        """The store as it is now, from which another service can start."""
        copy = self._path.with_name("copy.db")
        copy.unlink(missing_ok=True)
        with closing(sqlite3.connect(self._path)) as connection:
            connection.execute("VACUUM INTO ?", [str(copy)])
        return copy.read_bytes()

    def close(self) -> None:
        self.store.close()
        self._directory.cleanup()

    def call(self, method: str, request: Any, call: Call | None = None) -> Any:
        return super().call(method, request, call or Call())
