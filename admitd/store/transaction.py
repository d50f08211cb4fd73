"""Reading one band, and committing to it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from admitd.records.v1.records_pb2 import Change
from admitd.store.database import Row, Session
from admitd.store.history import event_tables
from admitd.store.rows import (
    Answer,
    Entry,
    EventRow,
    Head,
    LinkRow,
    RequestKey,
    SharedSums,
    StoredBand,
)
from admitd.v1 import admission_pb2 as pb

_ENTRY_COLUMNS = ", ".join(Entry._fields)
_ENTRY_TYPES = ("text", *["int8"] * 4, "bytea", "bytea", "text", "text", "bool", "bytea", "bytea")
_REQUEST_TYPES = "text", "text", "bytea", "int8", "bytea", "bytea"
_HEAD = "SELECT head_sequence, revision, time_ns FROM bands WHERE band = ?"
_LINK_KEY = {"band": "text", "link_id": "bytea"}
_LOSS_KEY = {"band": "text", "from_id": "bytea", "to_id": "bytea"}
# Entries can be large, so they are read a few at a time.
_ENTRIES_A_READ = 32


class BandReader:
    """The queries about one band, on one session."""

    def __init__(self, session: Session, band: str) -> None:
        self._session, self._band = session, band

    def head(self) -> Head:
        rows = self._session.run(_HEAD, self._band)
        return Head(*rows[0]) if rows else Head()

    def exists(self) -> bool:
        query = "SELECT 1 FROM bands WHERE band = ? AND band_settings IS NOT NULL"
        return bool(self._session.run(query, self._band))

    def settings(self) -> bytes | None:
        """The band's serialized settings; None if it does not exist."""
        rows = self._session.run("SELECT band_settings FROM bands WHERE band = ?", self._band)
        return rows[0][0] if rows else None

    def restoring_is_due(self) -> bool:
        """Whether room was freed since adaptive links were last offered their power back."""
        query = "SELECT 1 FROM bands WHERE band = ? AND freed_revision > restored_revision"
        return bool(self._session.run(query, self._band))

    def entries(self, after_sequence: int) -> list[Entry]:
        """The next few history entries after `after_sequence`. Pruned entries are skipped."""
        rows = self._session.run(
            f"SELECT {_ENTRY_COLUMNS} FROM history"
            " WHERE band = ? AND sequence > ? ORDER BY sequence LIMIT ?",
            self._band,
            after_sequence,
            _ENTRIES_A_READ,
        )
        return [Entry(*row) for row in rows]

    def recall(self, key: RequestKey) -> Answer | None:
        rows = self._session.run(
            "SELECT digest, response FROM requests"
            " WHERE band = ? AND caller = ? AND request_id = ?",
            *key,
        )
        return Answer(*rows[0]) if rows else None

    def links(self, link_ids: Iterable[str]) -> dict[str, LinkRow]:
        """The stored links with these ids, by id. Unknown ids are left out."""
        rows = self._for_links("SELECT link_id, record, expire_ns FROM links", link_ids)
        return {link_id.decode(): LinkRow(*row) for link_id, *row in rows}

    def endings(self, link_ids: Iterable[str], owner: str | None) -> dict[str, pb.Ending.ValueType]:
        """How the last grant of each id ended, of those of `owner` or, with None, of anybody."""
        return event_tables.endings(self._session, self._band, link_ids, owner)

    def shared_sums(self, sequence: int, arithmetic: str) -> bytes | None:
        """The interference sums after an entry, if a replica with this `arithmetic` saved them."""
        rows = self._session.run(
            "SELECT sums FROM shared_sums WHERE band = ? AND sequence = ? AND arithmetic = ?",
            self._band,
            sequence,
            arithmetic,
        )
        return rows[0][0] if rows else None

    def everything(self) -> StoredBand:
        def select(columns: str, table: str) -> list[Row]:
            return self._session.run(f"SELECT {columns} FROM {table} WHERE band = ?", self._band)

        band = select("band_settings, settled_ns, freed_revision", "bands")
        settings, settled_ns, freed_revision = band[0] if band else (None, 0, 0)
        checkpoint = select("content", "checkpoints")
        links = select("link_id, record, expire_ns", "links")
        losses = select("from_id, to_id, loss_db, spread_db", "path_losses")
        return StoredBand(
            self.head(),
            settings,
            [record for _, record, _ in links],
            [(link_id.decode(), ns) for link_id, _, ns in links if ns is not None],
            [(one.decode(), other.decode(), loss, spread) for one, other, loss, spread in losses],
            checkpoint[0][0] if checkpoint else None,
            settled_ns,
            freed_revision,
        )

    def _for_links(self, statement: str, link_ids: Iterable[str], *parameters: int) -> list[Row]:
        keys = [(self._band, link_id.encode()) for link_id in dict.fromkeys(link_ids)]
        return self._session.run_for_keys(statement, _LINK_KEY, keys, *parameters)


class BandTransaction(BandReader):
    """A transaction that has locked one band's row, and may add to its history.

    In PostgreSQL the lock is itself a write. So even a transaction that changes nothing waits for
    the synchronous standby, which then has everything that the transaction has read.
    """

    def __init__(self, session: Session, band: str, for_update: str) -> None:
        super().__init__(session, band)
        locking = f"{_HEAD} {for_update}"
        if not (rows := session.run(locking, band)):
            columns = "band, head_sequence, revision, time_ns"
            session.run(
                f"INSERT INTO bands ({columns}) VALUES (?, 0, 0, 0) ON CONFLICT DO NOTHING", band
            )
            rows = session.run(locking, band)
        self._head = Head(*rows[0])

    def head(self) -> Head:
        return self._head

    def band_count(self) -> int:
        return int(self._session.run("SELECT count(band_settings) FROM bands")[0][0])

    def extend(
        self, entries: Sequence[tuple[Entry, Change]], events: Sequence[EventRow] = ()
    ) -> None:
        """Adds the band's next entries, each with its parsed change, and all of their events."""
        for change in _merged([change for _, change in entries]):
            self._apply(change)
        event_tables.save_events(self._session, events)
        rows = [entry for entry, _ in entries]
        self._session.insert_many(f"history ({_ENTRY_COLUMNS})", _ENTRY_TYPES, rows)
        self._head = rows[-1].head
        self._session.run(
            "UPDATE bands SET head_sequence = ?, revision = ?, time_ns = ? WHERE band = ?",
            *self._head,
            self._band,
        )

    def remember(self, answers: Mapping[RequestKey, Answer], time_ns: int) -> None:
        rows = ((*key, time_ns, *answer) for key, answer in answers.items())
        self._session.insert_many("requests", _REQUEST_TYPES, rows)

    def share_sums(self, sums: SharedSums) -> None:
        """Saves the interference sums after the latest entry, for other replicas to adopt."""
        row = self._band, self._head.sequence, self._head.time_ns, *sums
        self._session.run("INSERT INTO shared_sums VALUES (?, ?, ?, ?, ?)", *row)

    def note_restored(self, freed_revision: int) -> None:
        """Records that adaptive links have been offered all room freed up to `freed_revision`."""
        self._session.run(
            "UPDATE bands SET restored_revision = ? WHERE band = ? AND restored_revision < ?",
            freed_revision,
            self._band,
            freed_revision,
        )

    def _apply(self, change: Change) -> None:
        """Brings the tables of the band's present state up to date."""
        band, run = self._band, self._session.run
        if change.band_deleted:
            cleared = "band_settings = NULL, settled_ns = 0, freed_revision = 0"
            run(f"UPDATE bands SET {cleared} WHERE band = ?", band)
            run("DELETE FROM path_losses WHERE band = ?", band)
            run("DELETE FROM checkpoints WHERE band = ?", band)
        if change.HasField("settings"):
            settings = change.settings.SerializeToString()
            run("UPDATE bands SET band_settings = ? WHERE band = ?", settings, band)
        self._apply_marks(change)
        if change.removed:
            self._for_links("DELETE FROM links", change.removed)
        if change.losses:
            self._apply_losses(change)
        expiries_ns = {lease.link_id: lease.expire_ns for lease in change.leases}
        added = (
            (band, link_id.encode(), record.SerializeToString(), expiries_ns.pop(link_id, None))
            for record in change.added
            for link_id in [record.link.id]
        )
        if change.added:
            self._session.insert_many("links", ("text", "bytea", "bytea", "int8"), added)
        renewed = defaultdict(list)
        for link_id, expire_ns in expiries_ns.items():
            renewed[expire_ns].append(link_id)
        for expire_ns, link_ids in renewed.items():
            self._for_links("UPDATE links SET expire_ns = ?", link_ids, expire_ns)

    def _apply_marks(self, change: Change) -> None:
        for column in "settled_ns", "freed_revision":
            if value := getattr(change, column):
                self._session.run(
                    f"UPDATE bands SET {column} = ? WHERE band = ?", value, self._band
                )
        if change.restored_revision:
            self.note_restored(change.restored_revision)

    def _apply_losses(self, change: Change) -> None:
        cleared: list[Row] = []

        def updated() -> Iterator[Row]:
            for loss in change.losses:
                key = (self._band, loss.from_radio_id.encode(), loss.to_radio_id.encode())
                if loss.HasField("loss_db"):
                    yield (
                        *key,
                        loss.loss_db,
                        loss.spread_db if loss.HasField("spread_db") else None,
                    )
                else:
                    cleared.append(key)

        self._session.insert_many(
            "path_losses",
            ("text", "bytea", "bytea", "float8", "float8"),
            updated(),
            "ON CONFLICT (band, from_id, to_id) DO UPDATE"
            " SET loss_db = excluded.loss_db, spread_db = excluded.spread_db",
        )
        self._session.run_for_keys("DELETE FROM path_losses", _LOSS_KEY, cleared)


def _merged(changes: list[Change]) -> list[Change]:
    """Several changes as one, if they only add links and set leases, as shared commits do.

    Each statement costs a turn at the GIL, or a trip to the database.
    """
    if len(changes) == 1:
        return changes
    merged = Change()
    for change in changes:
        merged.MergeFrom(change)
    fields = {field.name for field, _ in merged.ListFields()}
    return [merged] if fields <= {"added", "leases", "format"} else changes
