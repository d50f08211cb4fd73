"""The gateway's durable record of radios and their grants, in a SQLite file of its own.

Every link that the gateway has at the daemon is a standing grant here, or is among the `releases`
that are still owed. An id enters `releases` before the daemon hears of it, so a crash at any
moment leaves no link unaccounted for.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from admitd.errors import SetupError

_APPLICATION_ID = int.from_bytes(b"aSAS")
_SCHEMA_VERSION = 1
_SCHEMA = f"""
    BEGIN;
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {_SCHEMA_VERSION};
    CREATE TABLE band (name TEXT NOT NULL);
    CREATE TABLE radios (
        cbsd_id TEXT PRIMARY KEY, fcc_id TEXT NOT NULL, serial TEXT NOT NULL,
        user_id TEXT NOT NULL, certificate TEXT NOT NULL, certified_name TEXT NOT NULL,
        registered_ns INTEGER NOT NULL, latitude_deg REAL NOT NULL, longitude_deg REAL NOT NULL,
        height_m REAL NOT NULL, above_ground INTEGER NOT NULL, accuracy_m REAL NOT NULL,
        indoors INTEGER NOT NULL, azimuth_deg REAL, beamwidth_deg REAL,
        max_eirp_dbm_per_10_mhz REAL NOT NULL, group_id TEXT
    );
    CREATE TABLE grants (
        grant_id TEXT PRIMARY KEY, cbsd_id TEXT NOT NULL, low_hz REAL NOT NULL,
        high_hz REAL NOT NULL, eirp_dbm_per_mhz REAL NOT NULL, expire_s INTEGER NOT NULL,
        heartbeat_interval_s INTEGER NOT NULL, authorized INTEGER NOT NULL,
        terminated INTEGER NOT NULL
    );
    CREATE INDEX grants_by_radio ON grants (cbsd_id);
    CREATE INDEX grants_by_expiry ON grants (expire_s);
    CREATE TABLE releases (grant_id TEXT PRIMARY KEY, due_s REAL NOT NULL);
    COMMIT;
"""


class Radio(NamedTuple):
    """A registered radio. `certificate` and `certified_name` are those of its owner."""

    cbsd_id: str
    fcc_id: str
    serial: str
    user_id: str
    certificate: str
    certified_name: str
    registered_ns: int
    latitude_deg: float
    longitude_deg: float
    height_m: float
    above_ground: bool
    accuracy_m: float
    indoors: bool
    azimuth_deg: float | None
    beamwidth_deg: float | None
    max_eirp_dbm_per_10_mhz: float
    group_id: str | None


class Grant(NamedTuple):
    """A grant as its radio knows it. Its id is also that of its link at the daemon."""

    grant_id: str
    cbsd_id: str
    low_hz: float
    high_hz: float
    eirp_dbm_per_mhz: float
    expire_s: int = 0
    heartbeat_interval_s: int = 0
    authorized: bool = False
    """True once a heartbeat has allowed the radio to transmit."""
    terminated: bool = False
    """A terminated grant is kept, so that its radio can be told."""

    def stands(self, now_s: float) -> bool:
        return not self.terminated and now_s < self.expire_s


class Registry:
    """An open registry, for one thread. No other process can open the file meanwhile."""

    def __init__(self, path: Path, band: str) -> None:
        try:
            # As an absolute path, not even `:memory:` or an empty name can mean "keep nothing".
            self._database = sqlite3.connect(path.absolute(), timeout=1)
            self._prepare(band)
        except sqlite3.Error as error:
            is_taken = error.sqlite_errorname == "SQLITE_BUSY"
            reason = "another gateway is using it" if is_taken else error
            raise SetupError(f"cannot open the registry {path}: {reason}") from None
        except ValueError as error:
            raise SetupError(f"cannot open the registry {path}: {error}") from None

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Makes the changes within it durable together. Nothing may be awaited inside."""
        with self._database:
            yield

    def radio(self, cbsd_id: str) -> Radio | None:
        row = self._database.execute("SELECT * FROM radios WHERE cbsd_id = ?", [cbsd_id]).fetchone()
        return row and Radio(*row)

    def radios(self) -> list[Radio]:
        return [Radio(*row) for row in self._database.execute("SELECT * FROM radios")]

    def grant(self, grant_id: str) -> Grant | None:
        query = "SELECT * FROM grants WHERE grant_id = ?"
        row = self._database.execute(query, [grant_id]).fetchone()
        return row and Grant(*row)

    def grants_of(self, cbsd_id: str) -> list[Grant]:
        rows = self._database.execute("SELECT * FROM grants WHERE cbsd_id = ?", [cbsd_id])
        return [Grant(*row) for row in rows]

    def put(self, record: Radio | Grant) -> None:
        table = "radios" if isinstance(record, Radio) else "grants"
        self._database.execute(
            f"REPLACE INTO {table} VALUES ({','.join('?' * len(record))})", record
        )

    def remove_radio(self, cbsd_id: str) -> None:
        self._database.execute("DELETE FROM radios WHERE cbsd_id = ?", [cbsd_id])

    def remove_grant(self, grant_id: str) -> None:
        self._database.execute("DELETE FROM grants WHERE grant_id = ?", [grant_id])

    def remove_grants_expired_before(self, time_s: float) -> None:
        self._database.execute("DELETE FROM grants WHERE expire_s < ?", [time_s])

    def owe_release(self, grant_id: str, due_s: float = 0) -> None:
        """Notes that a link is to be given back to the daemon, by default at once."""
        self._database.execute("REPLACE INTO releases VALUES (?, ?)", [grant_id, due_s])

    def releases_due(self, now_s: float) -> list[str]:
        rows = self._database.execute("SELECT grant_id FROM releases WHERE due_s <= ?", [now_s])
        return [grant_id for (grant_id,) in rows]

    def forget_releases(self, grant_ids: Iterable[str]) -> None:
        self._database.executemany("DELETE FROM releases WHERE grant_id = ?", zip(grant_ids))

    def counts(self, now_s: float) -> tuple[int, int, int]:
        """The numbers of radios, of standing grants, and of releases that are owed."""
        query = """
            SELECT (SELECT count(*) FROM radios),
                (SELECT count(*) FROM grants WHERE NOT terminated AND ? < expire_s),
                (SELECT count(*) FROM releases)
        """
        radios, grants, releases = self._database.execute(query, [now_s]).fetchone()
        return radios, grants, releases

    def _prepare(self, band: str) -> None:
        """Locks the file, makes its tables if it is new, and checks that it is this band's."""
        execute = self._database.execute
        execute("PRAGMA locking_mode = EXCLUSIVE")
        execute("PRAGMA synchronous = FULL")
        if not execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            self._database.executescript(_SCHEMA)
        if execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise ValueError("it is another kind of database")
        if execute("PRAGMA user_version").fetchone()[0] > _SCHEMA_VERSION:
            raise ValueError("a later version of admitd wrote it")
        execute("PRAGMA journal_mode = WAL")
        with self.transaction():
            execute("INSERT INTO band SELECT ? WHERE NOT EXISTS (SELECT * FROM band)", [band])
        if (owner := execute("SELECT name FROM band").fetchone()[0]) != band:
            raise ValueError(f"it belongs to the band {owner!r}")
