"""The store: each band's present state and recent history, and the answers to request ids."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import takewhile

from admitd.store.database import Database
from admitd.store.history import event_tables
from admitd.store.history.past import PastReader
from admitd.store.rows import Answer, Entry, EventRow, Head, RequestKey, StoredBand
from admitd.store.transaction import BandReader, BandTransaction

# Old rows are deleted this many at a time, so that no commit waits long behind pruning.
_PRUNE_ROWS = 200
_SMALL_EVENT_BYTES = 2**14
_FROM_EXISTING = "FROM bands WHERE band_settings IS NOT NULL"


class Store:
    """Everything that admitd keeps on disk, on top of either kind of `Database`.

    Every method may be called from any thread, and raises one of `STORE_ERRORS` on failure.
    """

    def __init__(self, database: Database) -> None:
        self.database = database

    def close(self) -> None:
        self.database.close()

    @contextmanager
    def transaction(self, band: str) -> Iterator[BandTransaction]:
        """A transaction that locks `band` against other writers. It commits when the block ends."""
        with self.database.writing() as session:
            yield BandTransaction(session, band, self.database.for_update)

    @contextmanager
    def reader(self, band: str) -> Iterator[BandReader]:
        with self.database.reading() as session:
            yield BandReader(session, band)

    @contextmanager
    def past(self, band: str) -> Iterator[PastReader]:
        """A reader of the band's history, all of whose queries see the same commits."""
        with self.database.reading(snapshot=True) as session:
            yield PastReader(session, band, BandReader(session, band).head())

    def head(self, band: str) -> Head:
        with self.reader(band) as reader:
            return reader.head()

    def entries(self, band: str, after_sequence: int) -> list[Entry]:
        with self.reader(band) as reader:
            return reader.entries(after_sequence)

    def recall(self, key: RequestKey) -> Answer | None:
        with self.reader(key.band) as reader:
            return reader.recall(key)

    def load(self, band: str) -> StoredBand:
        with self.database.reading(snapshot=True) as session:
            return BandReader(session, band).everything()

    def heads(self, *, existing_only: bool = False) -> dict[str, Head]:
        """The latest commit of every band by name, with deleted bands unless `existing_only`."""
        condition = "WHERE band_settings IS NOT NULL" if existing_only else ""
        with self.database.reading() as session:
            rows = session.run(
                f"SELECT band, head_sequence, revision, time_ns FROM bands {condition}"
            )
        return {band: Head(*head) for band, *head in rows}

    def settings_sizes(self) -> dict[str, int]:
        """The name of every band that exists, and the size of its settings in bytes."""
        with self.database.reading() as session:
            return dict(session.run(f"SELECT band, length(band_settings) {_FROM_EXISTING}"))

    def settings(self, bands: Sequence[str]) -> dict[str, bytes]:
        """The serialized settings of the named bands. Bands that do not exist are left out."""
        if not bands:
            return {}
        marks = ", ".join("?" * len(bands))
        query = f"SELECT band, band_settings {_FROM_EXISTING} AND band IN ({marks})"
        with self.database.reading() as session:
            return dict(session.run(query, *bands))

    def revisions(self, band: str, first_revision: int, limit: int) -> list[tuple[int, bytes, str]]:
        """The revisions still kept from `first_revision` on: number, WatchResponse and caller.

        They stop short of a large WatchResponse, unless that is the one of `first_revision`.
        """
        with self.database.reading() as session:
            rows = session.run(
                "SELECT revision, CASE WHEN revision = ? OR length(event) <= ? THEN event END,"
                " caller FROM history"
                " WHERE band = ? AND revision >= ? AND event IS NOT NULL ORDER BY revision LIMIT ?",
                first_revision,
                _SMALL_EVENT_BYTES,
                band,
                first_revision,
                limit,
            )
        return list(takewhile(lambda row: row[1] is not None, rows))

    def save_refusals(self, refusals: Sequence[EventRow]) -> None:
        with self.database.writing() as session:
            event_tables.save_refusals(session, refusals)

    def save_checkpoint(self, band: str, checkpoint: bytes) -> None:
        with self.database.writing() as session:
            session.run(
                "INSERT INTO checkpoints VALUES (?, ?)"
                " ON CONFLICT (band) DO UPDATE SET content = excluded.content",
                band,
                checkpoint,
            )

    def log_cursor(self, log: str) -> dict[str, int]:
        """For each band, the sequence number of the last entry written to the named request log."""
        with self.database.reading() as session:
            return dict(session.run("SELECT band, sequence FROM log_cursors WHERE log = ?", log))

    def save_log_cursor(self, log: str, sequences: Mapping[str, int]) -> None:
        with self.database.writing() as session:
            session.run_many(
                "INSERT INTO log_cursors VALUES (?, ?, ?)"
                " ON CONFLICT (log, band) DO UPDATE SET sequence = excluded.sequence",
                [(log, band, sequence) for band, sequence in sorted(sequences.items())],
            )

    def prune_history(self, band: str, before_ns: int, last_sequence: int) -> None:
        """Forgets the band's history from before `before_ns`, but no entry past `last_sequence`."""
        self._prune_entries(band, before_ns, last_sequence)
        # Only now, as a past listing needs the events of every entry that is kept.
        with self.past(band) as past:
            forgotten_ns = past.forgotten_until_ns()
        event_tables.prune(self.database, band, forgotten_ns, before_ns)

    def _prune_entries(self, band: str, before_ns: int, last_sequence: int) -> None:
        while True:
            with self.database.reading() as session:
                oldest = session.run(
                    "SELECT sequence, time_ns FROM history"
                    " WHERE band = ? AND sequence <= ? ORDER BY sequence LIMIT ?",
                    band,
                    last_sequence,
                    _PRUNE_ROWS,
                )
            due = [sequence for sequence, time_ns in oldest if time_ns < before_ns]
            if not due:
                return
            with self.database.writing() as session:
                session.run("DELETE FROM history WHERE band = ? AND sequence <= ?", band, due[-1])

    def prune_requests(self, before_ns: int) -> None:
        """Forgets the request ids that were answered before `before_ns`."""
        self._prune("requests", "answered_ns", before_ns)

    def prune_shared_sums(self, before_ns: int) -> None:
        self._prune("shared_sums", "time_ns", before_ns)

    def _prune(self, table: str, time_ns: str, before_ns: int) -> None:
        """Deletes the rows whose column `time_ns` is before `before_ns`."""
        oldest = f"SELECT {time_ns} FROM {table} WHERE {time_ns} < ? ORDER BY {time_ns} LIMIT ?"
        while True:
            with self.database.reading() as session:
                due = session.run(oldest, before_ns, _PRUNE_ROWS)
            if not due:
                return
            with self.database.writing() as session:
                session.run(f"DELETE FROM {table} WHERE {time_ns} <= ?", due[-1][0])
