"""Gives a store from 0.1.0 or 0.2.0 its events, from the history entries that it has kept."""

import itertools
from collections.abc import Iterator
from typing import Any

from admitd.records.v1.records_pb2 import Change
from admitd.store.database import Session
from admitd.store.history import event_tables
from admitd.store.history.events import Cause, events_of, refusals_of
from admitd.store.rows import Entry, EventRow, LinkRow
from admitd.v1 import admission_pb2 as pb

_ENTRIES_A_READ = 64
# Clear of the places of a revision's own events.
_FIRST_REFUSAL_PLACE = 2**32


def fill_from_entries(session: Session) -> None:
    """Fills `events` and `refusals`. It needs the table `endings`, which they replace."""
    for band, settings in session.run("SELECT band, band_settings FROM bands"):
        backfill = _Backfill(session, band, pb.Band.FromString(settings or b""))
        for entries in _revisions(session, band):
            events: list[EventRow] = []
            refusals: list[EventRow] = []
            for entry in entries:
                backfill.add(entry, events, refusals)
            event_tables.save_events(session, events)
            event_tables.save_refusals(session, refusals)
        update = "UPDATE bands SET migrated_links_ns = ? WHERE band = ?"
        session.run(update, backfill.unknown_until_ns, band)


def _revisions(session: Session, band: str) -> Iterator[list[Entry]]:
    """The band's kept revisions, in order, a few at a time."""
    query = (
        f"SELECT {', '.join(Entry._fields)} FROM history"
        " WHERE band = ? AND revision > ? AND event IS NOT NULL ORDER BY revision LIMIT ?"
    )
    revision = 0
    while entries := [Entry(*row) for row in session.run(query, band, revision, _ENTRIES_A_READ)]:
        yield entries
        revision = entries[-1].revision


def _request_of(entry: Entry) -> Any:
    """The request that made an entry; None for an expiry."""
    return getattr(pb, f"{entry.method}Request").FromString(entry.request) if entry.method else None


class _Backfill:
    """Follows one band's revisions, and remembers the links that they add."""

    def __init__(self, session: Session, band: str, settings: pb.Band) -> None:
        self._settings = settings
        # The last time that a link was removed which no kept revision had added.
        self.unknown_until_ns = 0
        self._records: dict[str, bytes] = {}
        self._leased: set[str] = set()
        # Of a grant from before the kept history, only the record of its ending has the owner.
        query = "SELECT link_id, revision, owner FROM endings WHERE band = ?"
        self._owners = {(row[0], row[1]): row[2] for row in session.run(query, band)}

    def add(self, entry: Entry, events: list[EventRow], refusals: list[EventRow]) -> None:
        """Appends the next revision's events and refusals to the two lists."""
        change, request = Change.FromString(entry.change), _request_of(entry)
        told = pb.WatchResponse.FromString(entry.event or b"")
        request_id = request.options.request_id if request else ""
        cause = Cause(entry.band, entry.time_ns, entry.revision, entry.caller, request_id)
        held = {link_id: self._take(link_id, entry.time_ns) for link_id in change.removed}
        for row in events_of(cause, change, told, held):
            is_unknown = row.earlier_record == b""
            owner = self._owners.get((row.link_id, row.revision)) if is_unknown else None
            events.append(row._replace(owner=owner or row.owner))
        self._records |= {record.link.id: record.SerializeToString() for record in change.added}
        self._leased |= {lease.link_id for lease in change.leases}
        if change.HasField("settings"):
            self._settings = change.settings
        if isinstance(request, pb.AdmitRequest):
            response = pb.AdmitResponse.FromString(entry.response)
            places = itertools.count(_FIRST_REFUSAL_PLACE)
            refusals += refusals_of(cause, request, response, self._settings.frequency, places)

    def _take(self, link_id: str, time_ns: int) -> LinkRow:
        """A link that is removed at `time_ns`. A lease is taken to have lasted until then."""
        if link_id not in self._records:
            self.unknown_until_ns = time_ns
        expire_ns = time_ns if link_id in self._leased else None
        self._leased.discard(link_id)
        return LinkRow(self._records.pop(link_id, b""), expire_ns)
