"""The SQL of the two tables of events.

`events` is written in each change's own transaction, and is pruned only with the history entries.
`refusals` has the same columns. It is written afterwards and is capped, so that a flood of
refusals can neither push out the other events nor slow the queries for them.
"""

from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple

from admitd.store.database import Database, Session
from admitd.store.rows import EventKey, EventRow
from admitd.v1 import admission_pb2 as pb

# For each band and owner, so that one caller's flood erases no other's refusals.
MOST_REFUSALS = 100_000
_TYPES = ("text", "int8", "int8", "int8", "int4", *["bytea"] * 5, "int8")
_KEY = ", ".join(EventKey._fields)
_NEWEST_FIRST = ", ".join(f"{column} DESC" for column in EventKey._fields)
_LISTED_COLUMNS = ", ".join(EventRow._fields[: EventRow._fields.index("earlier_record")])
_ENDINGS = {
    pb.EVENT_KIND_REVOKED: pb.ENDING_REVOKED,
    pb.EVENT_KIND_RELEASED: pb.ENDING_RELEASED,
    pb.EVENT_KIND_EXPIRED: pb.ENDING_EXPIRED,
}
_IDS_A_STATEMENT = 500
# Deleted a few at a time, so that no commit waits long behind pruning.
_PRUNE_ROWS = 500


class EventFilter(NamedTuple):
    """Which events to list: those from `start_ns` on and older than `before`."""

    start_ns: int
    before: EventKey
    # The event's own link, or its blocking link. Empty for any.
    link_id: str
    owner: str | None
    # Empty for any.
    kinds: frozenset[int]


def save_events(session: Session, rows: Iterable[EventRow]) -> None:
    session.insert_many("events", _TYPES, rows)


def save_refusals(session: Session, rows: Iterable[EventRow]) -> None:
    """Rows that are there already are skipped, so a commit in doubt may be repeated."""
    session.insert_many("refusals", _TYPES, rows, "ON CONFLICT DO NOTHING")


def newest(session: Session, band: str, wanted: EventFilter, limit: int) -> list[EventRow]:
    """The newest events of both tables that pass the filter, without their earlier records."""
    where = f"band = ? AND time_ns >= ? AND ({_KEY}) < (?, ?, ?)"
    values: list[Any] = [band, wanted.start_ns, *wanted.before]
    if wanted.owner is not None:
        where, values = f"{where} AND owner = ?", [*values, wanted.owner.encode()]
    if wanted.kinds:
        where += f" AND kind IN ({_numbers(wanted.kinds)})"
    # A query for each column, as no index gives the rows of an OR in order.
    matches = [""]
    if wanted.link_id:
        matches = ["AND link_id = ?", "AND blocking_link_id = ?"]
        values.append(wanted.link_id.encode())
    wants_refusals = not wanted.kinds or pb.EVENT_KIND_REFUSED in wanted.kinds
    found: dict[EventKey, EventRow] = {}
    for table in ["events", "refusals"] if wants_refusals else ["events"]:
        for match in matches:
            query = f"SELECT {_LISTED_COLUMNS} FROM {table} WHERE {where} {match}"
            rows = session.run(f"{query} ORDER BY {_NEWEST_FIRST} LIMIT {limit}", *values)
            found.update((row.key, row) for columns in rows for row in [EventRow(*columns)])
    return [found[key] for key in sorted(found, reverse=True)[:limit]]


def endings(
    session: Session, band: str, link_ids: Iterable[str], owner: str | None
) -> dict[str, pb.Ending.ValueType]:
    """How the last grant of each id ended, of those of `owner` or, with None, of anybody."""
    owned, owners = ("", []) if owner is None else ("AND owner = ?", [owner.encode()])
    last_ending = (
        "SELECT kind FROM events WHERE band = ? AND link_id = asked.column1"
        f" AND kind IN ({_numbers(_ENDINGS)}) {owned} ORDER BY {_NEWEST_FIRST} LIMIT 1"
    )
    found: dict[str, pb.Ending.ValueType] = {}
    rest = (link_id.encode() for link_id in link_ids)
    while some := list(islice(rest, _IDS_A_STATEMENT)):
        asked = ", ".join(["(?)"] * len(some))
        query = f"SELECT column1, ({last_ending}) FROM (VALUES {asked}) AS asked"
        rows = session.run(query, band, *owners, *some)
        found.update((link_id.decode(), _ENDINGS[kind]) for link_id, kind in rows if kind)
    return found


def prune(database: Database, band: str, forgotten_ns: int, before_ns: int) -> None:
    """Deletes the events up to `forgotten_ns`, and refusals before `before_ns` or over the cap."""
    _delete(database, "events", {"band": band}, EventKey(forgotten_ns + 1, 0, 0))
    _delete(database, "refusals", {"band": band}, EventKey(before_ns, 0, 0))
    with database.reading() as session:
        query = "SELECT owner FROM refusals WHERE band = ? GROUP BY owner HAVING count(*) > ?"
        oldest_kept = {
            owner: session.run(
                f"SELECT {_KEY} FROM refusals WHERE band = ? AND owner = ?"
                f" ORDER BY {_NEWEST_FIRST} LIMIT 1 OFFSET {MOST_REFUSALS - 1}",
                band,
                owner,
            )
            for (owner,) in session.run(query, band, MOST_REFUSALS)
        }
    for owner, keys in oldest_kept.items():
        # Another replica may have pruned meanwhile.
        if keys:
            _delete(database, "refusals", {"band": band, "owner": owner}, EventKey(*keys[0]))


def _delete(database: Database, table: str, matching: dict[str, Any], before: EventKey) -> None:
    """Deletes the rows older than `before` whose columns have the values in `matching`."""
    rows = f"FROM {table} WHERE " + " AND ".join(f"{column} = ?" for column in matching)
    oldest = f"SELECT {_KEY} {rows} AND ({_KEY}) < (?, ?, ?) ORDER BY {_KEY} LIMIT {_PRUNE_ROWS}"
    while True:
        with database.reading() as session:
            due = session.run(oldest, *matching.values(), *before)
        if not due:
            return
        with database.writing() as session:
            session.run(f"DELETE {rows} AND ({_KEY}) <= (?, ?, ?)", *matching.values(), *due[-1])


def _numbers(kinds: Iterable[int]) -> str:
    return ", ".join(f"{kind:d}" for kind in sorted(kinds))
