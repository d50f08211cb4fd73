"""Reads a band's past: its events, where its history begins, and its links at an earlier time."""

from bisect import bisect_right
from collections.abc import Callable, Iterator

from admitd.records.v1.records_pb2 import Change
from admitd.store.database import Row, Session
from admitd.store.history import event_tables
from admitd.store.history.event_tables import EventFilter
from admitd.store.rows import EventKey, EventRow, Head, LinkRow

_EVENTS_A_READ = 10_000
# Entries can be large, so the first read is small. Reads grow while they stay small in bytes.
_FIRST_ENTRIES, _MOST_ENTRIES, _SMALL_READ_BYTES = 16, 1024, 2**18
# How far back to look for the renewals that preceded a past time: this many entries, or this many
# rounds of renewing every link.
_LOOK_BACK_ENTRIES, _LOOK_BACK_ROUNDS = 100_000, 5


class PastReader:
    """The queries about one band's history, on a session that sees the commits up to `head`."""

    def __init__(self, session: Session, band: str, head: Head) -> None:
        self._session, self._band, self.head = session, band, head

    def events(self, wanted: EventFilter, limit: int) -> list[EventRow]:
        """The newest events that pass the filter, the newest first."""
        return event_tables.newest(self._session, self._band, wanted, limit)

    def forgotten_until_ns(self) -> int:
        """The time of the last entry that has been pruned; 0 if none has."""
        return int(self._first_entry()[1])

    def start_ns(self) -> int:
        """Where the history begins: at the last entry that was pruned, or at the very first."""
        _, previous_ns, time_ns = self._first_entry()
        return int(previous_ns or time_ns)

    def listable_from_ns(self) -> int:
        """`start_ns`, or the later time at which a migrated store first knew all of its links."""
        query = "SELECT migrated_links_ns FROM bands WHERE band = ?"
        return max([self.start_ns(), *(ns for (ns,) in self._session.run(query, self._band))])

    def head_at(self, time_ns: int) -> Head:
        """The band's last commit up to a time that is not before `start_ns`."""
        kept = range(self._first_entry()[0], self.head.sequence + 1)
        count = bisect_right(kept, time_ns, key=lambda sequence: self._entry(sequence)[0].time_ns)
        if count:
            return self._entry(kept[count - 1])[0]
        if not kept:
            return self.head
        first, is_revision = self._entry(kept[0])
        return Head(first.sequence - 1, first.revision - is_revision, self.forgotten_until_ns())

    def links_at(self, then: Head, check: Callable[[], None]) -> dict[str, LinkRow]:
        """The band's links after the commit `then`: today's, with all later events undone."""
        query = "SELECT link_id, record, expire_ns FROM links WHERE band = ?"
        rows = {row[0]: row[1:] for row in self._session.run(query, self._band)}
        undone: set[bytes] = set()
        for _, _, _, link_id, *earlier in self._events_after(then, check):
            if link_id not in undone:
                undone.add(link_id)
                rows[link_id] = earlier
        links = {link_id.decode(): LinkRow(*row) for link_id, row in rows.items() if row[0]}
        if then.sequence < self.head.sequence:
            self._undo_renewals(links, then, check)
        return links

    def _events_after(self, then: Head, check: Callable[[], None]) -> Iterator[Row]:
        """The key, link id and earlier link of each event of a later revision, oldest first."""
        query = (
            "SELECT time_ns, revision, place, link_id, earlier_record, earlier_expire_ns"
            " FROM events WHERE band = ? AND (time_ns, revision, place) > (?, ?, ?)"
            f" ORDER BY time_ns, revision, place LIMIT {_EVENTS_A_READ}"
        )
        last = EventKey(then.time_ns, then.revision + 1, -1)
        while rows := self._session.run(query, self._band, *last):
            check()
            yield from rows
            last = EventKey(*rows[-1][:3])

    def _undo_renewals(
        self, links: dict[str, LinkRow], then: Head, check: Callable[[], None]
    ) -> None:
        """Gives each link the end of lease that it was last given up to `then`, if that is found.

        Renewals are no events, so it reads the entries backwards. A link that is not found keeps
        the end that it was given last of all, which is the same unless it was renewed later.
        """
        sought = {link_id for link_id, row in links.items() if row.expire_ns is not None}
        leases_left = _LOOK_BACK_ENTRIES + _LOOK_BACK_ROUNDS * len(links)
        changes = self._changes_back_from(then, check)
        while sought and leases_left > 0 and (change := next(changes, None)) is not None:
            leases_left -= max(1, len(change.leases))
            for lease in change.leases:
                if (link_id := lease.link_id) in sought:
                    sought.remove(link_id)
                    links[link_id] = LinkRow(links[link_id].record, lease.expire_ns)

    def _changes_back_from(self, then: Head, check: Callable[[], None]) -> Iterator[Change]:
        query = (
            "SELECT sequence, change FROM history"
            " WHERE band = ? AND sequence <= ? ORDER BY sequence DESC LIMIT ?"
        )
        sequence, count = then.sequence, _FIRST_ENTRIES
        while rows := self._session.run(query, self._band, sequence, count):
            check()
            yield from (Change.FromString(change) for _, change in rows)
            is_small = sum(len(change) for _, change in rows) < _SMALL_READ_BYTES
            count = min(2 * count, _MOST_ENTRIES) if is_small else _FIRST_ENTRIES
            sequence = rows[-1][0] - 1

    def _first_entry(self) -> Row:
        """The oldest kept entry's sequence, previous_ns and time_ns; if none is, the next one's."""
        query = (
            "SELECT sequence, previous_ns, time_ns FROM history"
            " WHERE band = ? ORDER BY sequence LIMIT 1"
        )
        rows = self._session.run(query, self._band)
        return rows[0] if rows else (self.head.sequence + 1, self.head.time_ns, 0)

    def _entry(self, sequence: int) -> tuple[Head, bool]:
        """The head after a kept entry, and whether that entry is a revision."""
        [(revision, time_ns, is_revision)] = self._session.run(
            "SELECT revision, time_ns, event IS NOT NULL FROM history"
            " WHERE band = ? AND sequence = ?",
            self._band,
            sequence,
        )
        return Head(sequence, revision, time_ns), bool(is_revision)
