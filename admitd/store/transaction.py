"""Reading one band, and committing to it."""

from collections.abc import Iterator, Sequence

from admitd.records.v1.records_pb2 import Change
from admitd.store.database import Row, Session
from admitd.store.rows import Answer, Entry, Head, RequestKey, StoredBand

_ENTRY_COLUMNS = ", ".join(Entry._fields)
_HEAD = "SELECT sequence, revision, time_ns FROM bands WHERE band = ?"
# Entries can be large, so they are read a few at a time.
_ENTRIES_A_READ = 32


class BandReader:
    def __init__(self, session: Session, band: str) -> None:
        self._session, self._band = session, band

    def head(self) -> Head:
        rows = self._session.run(_HEAD, self._band)
        return Head(*rows[0]) if rows else Head()

    def entries(self, after_sequence: int) -> list[Entry]:
        """The next few that are still kept."""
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
            "SELECT request_digest, response FROM requests"
            " WHERE band = ? AND caller = ? AND request_id = ?",
            *key,
        )
        return Answer(*rows[0]) if rows else None

    def everything(self) -> StoredBand:
        def select(columns: str, table: str) -> list[Row]:
            return self._session.run(f"SELECT {columns} FROM {table} WHERE band = ?", self._band)

        settings, checkpoint = select("settings", "bands"), select("checkpoint", "checkpoints")
        links = select("link_id, record, expire_ns", "links")
        losses = select("from_id, to_id, loss_db", "path_losses")
        return StoredBand(
            self.head(),
            settings[0][0] if settings else None,
            [record for _, record, _ in links],
            [(link_id.decode(), ns) for link_id, _, ns in links if ns is not None],
            [(from_id.decode(), to_id.decode(), loss_db) for from_id, to_id, loss_db in losses],
            checkpoint[0][0] if checkpoint else None,
        )


class BandTransaction(BandReader):
    def __init__(self, session: Session, band: str, for_update: str) -> None:
        super().__init__(session, band)
        locking = f"{_HEAD} {for_update}"
        if not (rows := session.run(locking, band)):
            session.run("INSERT INTO bands VALUES (?, 0, 0, 0, NULL) ON CONFLICT DO NOTHING", band)
            rows = session.run(locking, band)
        self._head = Head(*rows[0])

    def head(self) -> Head:
        return self._head

    def band_count(self) -> int:
        return int(self._session.run("SELECT count(settings) FROM bands")[0][0])

    def append(self, entry: Entry, change: Change) -> None:
        """Adds the band's next entry, of which `change` is the parsed change."""
        self._apply(change)
        marks = ", ".join("?" * len(entry))
        self._session.run(f"INSERT INTO history ({_ENTRY_COLUMNS}) VALUES ({marks})", *entry)
        self._head = entry.head
        self._session.run(
            "UPDATE bands SET sequence = ?, revision = ?, time_ns = ? WHERE band = ?",
            *self._head,
            self._band,
        )

    def remember(self, key: RequestKey, answer: Answer, time_ns: int) -> None:
        self._session.run("INSERT INTO requests VALUES (?, ?, ?, ?, ?, ?)", *key, time_ns, *answer)

    def _apply(self, change: Change) -> None:
        band, run = self._band, self._session.run
        if change.band_deleted:
            run("UPDATE bands SET settings = NULL WHERE band = ?", band)
            run("DELETE FROM path_losses WHERE band = ?", band)
            run("DELETE FROM checkpoints WHERE band = ?", band)
        if change.HasField("settings"):
            settings = change.settings.SerializeToString()
            run("UPDATE bands SET settings = ? WHERE band = ?", settings, band)
        self._run_each(
            "DELETE FROM links WHERE band = ? AND link_id = ?",
            [(band, link_id.encode()) for link_id in change.removed],
        )
        self._apply_losses(change)
        expiries_ns = {lease.link_id: lease.expire_ns for lease in change.leases}
        added = (
            (band, link_id.encode(), record.SerializeToString(), expiries_ns.pop(link_id, None))
            for record in change.added
            for link_id in [record.link.id]
        )
        self._session.insert_many("links", ("text", "bytea", "bytea", "int8"), added)
        self._run_each(
            "UPDATE links SET expire_ns = ? WHERE band = ? AND link_id = ?",
            [(expire_ns, band, link_id.encode()) for link_id, expire_ns in expiries_ns.items()],
        )

    def _apply_losses(self, change: Change) -> None:
        cleared: list[Row] = []

        def updated() -> Iterator[Row]:
            for loss in change.losses:
                key = (self._band, loss.from_radio_id.encode(), loss.to_radio_id.encode())
                if loss.HasField("loss_db"):
                    yield (*key, loss.loss_db)
                else:
                    cleared.append(key)

        self._session.insert_many(
            "path_losses",
            ("text", "bytea", "bytea", "float8"),
            updated(),
            "ON CONFLICT (band, from_id, to_id) DO UPDATE SET loss_db = excluded.loss_db",
        )
        self._run_each(
            "DELETE FROM path_losses WHERE band = ? AND from_id = ? AND to_id = ?", cleared
        )

    def _run_each(self, statement: str, rows: Sequence[Row]) -> None:
        if rows:
            self._session.run_many(statement, rows)
