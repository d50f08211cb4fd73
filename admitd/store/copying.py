"""Copies everything that a SQLite store holds into an empty PostgreSQL one."""

from collections.abc import Iterator

from admitd.errors import SetupError
from admitd.store.database import Row, Session
from admitd.store.store import Store

_ROWS_A_READ = 500


def copy_store(source: Store, target: Store) -> None:
    """Copies every table in one transaction, so that the target gets all of it or nothing."""
    with source.database.reading(snapshot=True) as reader, target.database.writing() as writer:
        writer.run("LOCK TABLE bands IN EXCLUSIVE MODE")
        if writer.run("SELECT band FROM bands LIMIT 1"):
            raise SetupError(f"the store {target.database.name} is not empty; nothing was copied")
        for (table,) in reader.run("SELECT name FROM sqlite_master WHERE type = 'table'"):
            types = reader.run("SELECT type FROM pragma_table_info(?) ORDER BY cid", table)
            # SQLite hands booleans back as integers.
            marks = ", ".join("? <> 0" if kind == "BOOLEAN" else "?" for (kind,) in types)
            for rows in _chunks(reader, table):
                writer.run_many(f"INSERT INTO {table} VALUES ({marks})", rows)


def _chunks(reader: Session, table: str) -> Iterator[list[Row]]:
    """All rows of a SQLite table, a few at a time."""
    query, last = f"SELECT rowid, * FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT ?", 0
    while rows := reader.run(query, last, _ROWS_A_READ):
        last = rows[-1][0]
        yield [row[1:] for row in rows]
