"""A store in one SQLite file, for one daemon."""

import os
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import chain, islice
from pathlib import Path
from typing import Any

from admitd.errors import SetupError
from admitd.store import schema
from admitd.store.database import (
    LOCK_WAIT_S,
    STUCK_AFTER_S,
    Condition,
    Database,
    Pool,
    Row,
    StoreFullError,
    StoreUnavailableError,
    insert_values,
)
from admitd.store.sqlite_file import APPLICATION_ID, claim, connect, inspect

_READERS = 8
_KEYS_A_STATEMENT, _ROWS_A_STATEMENT = 8, 64
_WAL_KEPT_BYTES = 16 * 2**20
# A quota or a limit on file size shows as a failed write, not as a full disk.
_NO_ROOM = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE)


class _Session:
    """A `Session` on one SQLite connection."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def run(self, statement: str, *parameters: Any) -> list[Any]:
        return self._connection.execute(statement, parameters).fetchall()

    def run_many(self, statement: str, rows: Iterable[Row]) -> None:
        self._connection.executemany(statement, rows)

    def run_for_keys(
        self, statement: str, columns: Mapping[str, str], keys: Sequence[Row], *parameters: Any
    ) -> list[Any]:
        one_key, found = " AND ".join(f"{name} = ?" for name in columns), []
        for first in range(0, len(keys), _KEYS_A_STATEMENT):
            some = keys[first : first + _KEYS_A_STATEMENT]
            matching = f"{statement} WHERE " + " OR ".join([one_key] * len(some))
            found += self.run(matching, *parameters, *chain(*some))
        return found

    def insert_many(
        self, table: str, types: Sequence[str], rows: Iterable[Row], on_conflict: str = ""
    ) -> None:
        # Not run_many, which waits for the GIL after every row.
        rest = iter(rows)
        while some := list(islice(rest, _ROWS_A_STATEMENT)):
            insert_values(self, table, some, on_conflict)


class SqliteDatabase(Database):
    """The `Database` of a single daemon: one writing connection and a pool of readers.

    Without `durable`, commits do not wait for the disk, which suits a store that is thrown away.
    """

    shared = False
    # The one writer has the whole file to itself.
    for_update = ""

    def __init__(self, path: Path, *, durable: bool = True) -> None:
        self.name = str(path := path.resolve())
        self._claim = claim(path)
        try:
            self._writer = _open_writer(path, inspect(path), durable)
        except BaseException:
            os.close(self._claim)
            raise
        # All writes go through one connection, as some SQLite versions race between two.
        self._writing = threading.Lock()
        self._readers = Pool(
            lambda: connect(path, "ro"), lambda reader: not reader.in_transaction, _READERS
        )
        self._last_write_failed = False
        self._commit_began_s: float | None = None

    @contextmanager
    def reading(self, *, snapshot: bool = False) -> Iterator[_Session]:
        with (
            _store_errors(),
            self._readers.connection() as reader,
            _transaction(reader, "BEGIN") if snapshot else nullcontext(),
        ):
            yield _Session(reader)

    @contextmanager
    def writing(self) -> Iterator[_Session]:
        self.check_not_stuck()
        if not self._writing.acquire(timeout=LOCK_WAIT_S):
            raise StoreUnavailableError("another commit is waiting for the store's disk")
        try:
            changes = self._writer.total_changes
            try:
                with _store_errors(), _transaction(self._writer, "BEGIN IMMEDIATE"):
                    yield _Session(self._writer)
                    self._commit_began_s = time.monotonic()
            except (StoreFullError, StoreUnavailableError):
                self._last_write_failed = True
                raise
            if self._writer.total_changes > changes:
                self._last_write_failed = False
        finally:
            self._commit_began_s = None
            self._writing.release()

    def turn(self, band: str, timeout_s: float) -> AbstractContextManager[bool]:
        return nullcontext(True)

    def now_ns(self) -> int:
        return time.time_ns()

    def condition(self) -> Condition:
        began_s = self._commit_began_s
        if began_s is not None and time.monotonic() - began_s > STUCK_AFTER_S:
            return Condition.STUCK
        return Condition.FAILING if self._last_write_failed else Condition.UP

    def close(self) -> None:
        self._readers.close_idle()
        with self._writing:
            self._writer.close()
        os.close(self._claim)


def _open_writer(path: Path, version: int, durable: bool) -> sqlite3.Connection:
    """Opens the writing connection, and migrates a store that is at an older `version`."""
    try:
        writer = connect(path, "rwc")
        writer.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
        writer.execute("PRAGMA fullfsync = ON")
        writer.execute(f"PRAGMA journal_size_limit = {_WAL_KEPT_BYTES}")
        if version < len(schema.MIGRATIONS):
            with _transaction(writer, "BEGIN IMMEDIATE"):
                version = schema.migrate(_Session(writer), version, "BLOB")
                writer.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                writer.execute(f"PRAGMA user_version = {version}")
        # WAL mode comes after the migration, so that a new store's application id and version are
        # written to the main file.
        writer.execute("PRAGMA journal_mode = WAL")
        # A first read creates the write-ahead log's files, so that reads work even on a full disk.
        writer.execute("SELECT count(*) FROM bands").fetchall()
    except sqlite3.Error as error:
        raise SetupError(f"cannot open the store {path}: {error}") from None
    return writer


@contextmanager
def _transaction(connection: sqlite3.Connection, begin: str) -> Iterator[None]:
    connection.execute(begin)
    try:
        yield
        connection.execute("COMMIT")
    finally:
        if connection.in_transaction:
            connection.execute("ROLLBACK")


@contextmanager
def _store_errors() -> Iterator[None]:
    """Turns SQLite's errors into the store's."""
    try:
        yield
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", None) in _NO_ROOM:
            message = f"the store's disk is full or cannot be written ({error}); nothing changed"
            raise StoreFullError(message) from error
        raise StoreUnavailableError(f"the store failed: {error}") from error
