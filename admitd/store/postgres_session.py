"""The store's statements in PostgreSQL's dialect."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import psycopg

from admitd.store.database import Row

Connection = psycopg.Connection[Any]

_ROWS_A_STATEMENT = 10_000


class PostgresSession:
    """A `Session` on one PostgreSQL connection."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def run(self, statement: str, *parameters: Any) -> list[Any]:
        cursor = self._connection.execute(statement.replace("?", "%s"), parameters, binary=True)
        return cursor.fetchall() if cursor.description else []

    def run_many(self, statement: str, rows: Iterable[Row]) -> None:
        self._connection.cursor().executemany(statement.replace("?", "%s"), rows)

    def insert_many(
        self, table: str, types: Sequence[str], rows: Iterable[Row], on_conflict: str = ""
    ) -> None:
        """Sends columns as arrays, which is several times as fast as a statement a row."""
        arrays = ", ".join(f"%b::{kind}[]" for kind in types)
        statement = f"INSERT INTO {table} SELECT * FROM unnest({arrays}) {on_conflict}"
        rest = iter(rows)
        while chunk := list(itertools.islice(rest, _ROWS_A_STATEMENT)):
            self._connection.execute(statement, list(map(list, zip(*chunk, strict=True))))
