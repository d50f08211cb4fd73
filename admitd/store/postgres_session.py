"""Runs the store's SQL on a PostgreSQL connection, with keep-alives and a checked COMMIT."""

import itertools
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import psycopg

from admitd.store.database import Row, insert_values
from admitd.store.postgres_watchdog import hang_up

Connection = psycopg.Connection[Any]

_ROWS_WORTH_ARRAYS, _ROWS_A_STATEMENT = 17, 10_000
# Well below the idle timeout after which the database ends a transaction.
_PING_AFTER_S = 0.5


class PostgresSession:
    """A `Session` on one PostgreSQL connection.

    One thread runs its statements. The heartbeat's thread may call `keep_alive` and `hang_up`.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._busy = threading.Lock()
        self._spoke_at_s, self._finished = time.monotonic(), False
        self._commit_sent_at_s: float | None = None
        self._hung_up = False

    def run(self, statement: str, *parameters: Any) -> list[Any]:
        return self._run(statement.replace("?", "%s"), parameters)

    def run_many(self, statement: str, rows: Iterable[Row]) -> None:
        with self._speaking():
            self._connection.cursor().executemany(statement.replace("?", "%s"), rows)

    def run_for_keys(
        self, statement: str, columns: Mapping[str, str], keys: Sequence[Row], *parameters: Any
    ) -> list[Any]:
        matching = f"{statement.replace('?', '%s')} WHERE ({', '.join(columns)})"
        if len(keys) == 1:
            marks = ", ".join(["%s"] * len(columns))
            return self._run(f"{matching} = ({marks})", [*parameters, *keys[0]])
        matching += f" IN ({_rows_from_arrays(columns.values())})"
        # Not prepared: a query plan cached while the table was small would scan it for every key.
        return [
            row
            for arrays in _as_arrays(keys)
            for row in self._run(matching, [*parameters, *arrays], prepare=False)
        ]

    def insert_many(
        self, table: str, types: Sequence[str], rows: Iterable[Row], on_conflict: str = ""
    ) -> None:
        rest = iter(rows)
        first = list(itertools.islice(rest, _ROWS_WORTH_ARRAYS))
        if 0 < len(first) < _ROWS_WORTH_ARRAYS:
            insert_values(self, table, first, on_conflict)
            return
        for arrays in _as_arrays(itertools.chain(first, rest)):
            self._run(f"INSERT INTO {table} {_rows_from_arrays(types)} {on_conflict}", arrays)

    def commit(self) -> None:
        """Commits. Raises OperationalError unless the database confirms full durability."""
        warnings: list[str] = []

        def note(notice: psycopg.errors.Diagnostic) -> None:
            if notice.severity_nonlocalized == "WARNING":
                warnings.append(str(notice.message_primary))

        self.finish()
        self._connection.add_notice_handler(note)
        self._commit_sent_at_s = time.monotonic()
        try:
            outcome = self._connection.execute("COMMIT").statusmessage
        except psycopg.OperationalError:
            if self._hung_up:
                raise psycopg.OperationalError("it hangs, on the standby or the disk") from None
            raise
        finally:
            self._commit_sent_at_s = None
            self._connection.remove_notice_handler(note)
        # If somebody cancels its wait for the standby, a COMMIT succeeds with only a warning.
        if warnings or outcome != "COMMIT":
            raise psycopg.OperationalError(warnings[0] if warnings else "it was rolled back")

    @property
    def committing_s(self) -> float:
        """How long the COMMIT has been waiting for its answer; 0 if none is."""
        sent_at_s = self._commit_sent_at_s
        return 0.0 if sent_at_s is None else time.monotonic() - sent_at_s

    def keep_alive(self) -> None:
        """Pings the database if the transaction is idle, so that it is not ended as frozen."""
        if time.monotonic() - self._spoke_at_s > _PING_AFTER_S and self._busy.acquire(False):
            try:
                # The transaction's own next statement will meet the failure too.
                with suppress(psycopg.Error):
                    if not self._finished:
                        self._connection.execute("SELECT 1")
            finally:
                self._busy.release()

    def finish(self) -> None:
        """Stops `keep_alive` from using the connection."""
        with self._busy:
            self._finished = True

    def hang_up(self) -> None:
        """Stops waiting for the COMMIT, which the database may yet finish."""
        self._hung_up = True
        hang_up(self._connection)

    def _run(self, statement: str, parameters: Row, prepare: bool | None = None) -> list[Any]:
        with self._speaking():
            cursor = self._connection.execute(statement, parameters, binary=True, prepare=prepare)
        return cursor.fetchall() if cursor.description else []

    @contextmanager
    def _speaking(self) -> Iterator[None]:
        with self._busy:
            yield
            self._spoke_at_s = time.monotonic()


def _rows_from_arrays(types: Iterable[str]) -> str:
    return f"SELECT * FROM unnest({', '.join(f'%b::{kind}[]' for kind in types)})"


def _as_arrays(rows: Iterable[Row]) -> Iterator[list[list[Any]]]:
    """Turns chunks of rows into one array per column, which is much faster than row by row."""
    rest = iter(rows)
    while chunk := list(itertools.islice(rest, _ROWS_A_STATEMENT)):
        yield list(map(list, zip(*chunk, strict=True)))
