"""The tables, and the steps that bring an older store up to date.

Ids are stored as UTF-8 bytes, since PostgreSQL's text cannot hold every string.
"""

from collections.abc import Callable

from admitd.errors import SetupError
from admitd.store.database import Session
from admitd.store.history.backfill import fill_from_entries

# The tables `events` and `refusals` differ only in how they are written and pruned.
_EVENT_TABLE = (
    """CREATE TABLE {table} (
        band TEXT NOT NULL,
        time_ns BIGINT NOT NULL,
        revision BIGINT NOT NULL,
        place BIGINT NOT NULL,
        kind INTEGER NOT NULL,
        link_id {bytes} NOT NULL,
        owner {bytes} NOT NULL,
        blocking_link_id {bytes},
        details {bytes} NOT NULL,
        earlier_record {bytes},
        earlier_expire_ns BIGINT,
        PRIMARY KEY (band, time_ns, revision, place))""",
    "CREATE INDEX {table}_by_link ON {table} (band, link_id, time_ns, revision, place)",
    "CREATE INDEX {table}_by_blocker ON {table} (band, blocking_link_id, time_ns, revision, place)"
    " WHERE blocking_link_id IS NOT NULL",
)

# Step n leads from version n to n + 1. Add steps; never change the tables of a released one.
MIGRATIONS: tuple[tuple[str | Callable[[Session], None], ...], ...] = (
    (
        """CREATE TABLE bands (
            band TEXT PRIMARY KEY,
            sequence BIGINT NOT NULL,
            revision BIGINT NOT NULL,
            time_ns BIGINT NOT NULL,
            settings {bytes})""",
        """CREATE TABLE links (
            band TEXT NOT NULL,
            link_id {bytes} NOT NULL,
            record {bytes} NOT NULL,
            expire_ns BIGINT,
            PRIMARY KEY (band, link_id))""",
        """CREATE TABLE path_losses (
            band TEXT NOT NULL,
            from_id {bytes} NOT NULL,
            to_id {bytes} NOT NULL,
            loss_db DOUBLE PRECISION NOT NULL,
            PRIMARY KEY (band, from_id, to_id))""",
        """CREATE TABLE history (
            band TEXT NOT NULL,
            sequence BIGINT NOT NULL,
            revision BIGINT NOT NULL,
            time_ns BIGINT NOT NULL,
            previous_ns BIGINT NOT NULL,
            event {bytes},
            method TEXT NOT NULL,
            caller TEXT NOT NULL,
            own_grants_only BOOLEAN NOT NULL,
            change {bytes} NOT NULL,
            request {bytes} NOT NULL,
            response {bytes} NOT NULL,
            PRIMARY KEY (band, sequence))""",
        "CREATE UNIQUE INDEX revisions ON history (band, revision) WHERE event IS NOT NULL",
        """CREATE TABLE requests (
            band TEXT NOT NULL,
            caller TEXT NOT NULL,
            request_id {bytes} NOT NULL,
            time_ns BIGINT NOT NULL,
            request_digest {bytes} NOT NULL,
            response {bytes} NOT NULL,
            PRIMARY KEY (band, caller, request_id))""",
        "CREATE INDEX requests_by_time ON requests (time_ns)",
        """CREATE TABLE checkpoints (
            band TEXT PRIMARY KEY,
            checkpoint {bytes} NOT NULL)""",
        """CREATE TABLE log_cursors (
            log TEXT NOT NULL,
            band TEXT NOT NULL,
            sequence BIGINT NOT NULL,
            PRIMARY KEY (log, band))""",
    ),
    (
        # Bands and links now hold fields that version 1 would silently ignore. Renaming these
        # columns makes every query of a version 1 replica that is still running fail instead.
        "ALTER TABLE bands RENAME COLUMN sequence TO last_sequence",
        "ALTER TABLE bands RENAME COLUMN settings TO current_settings",
        "ALTER TABLE requests RENAME COLUMN time_ns TO answered_ns",
        "ALTER TABLE requests RENAME COLUMN request_digest TO digest",
        "ALTER TABLE checkpoints RENAME COLUMN checkpoint TO content",
        """CREATE TABLE endings (
            band TEXT NOT NULL,
            link_id {bytes} NOT NULL,
            owner {bytes} NOT NULL,
            ending INTEGER NOT NULL,
            revision BIGINT NOT NULL,
            time_ns BIGINT NOT NULL,
            PRIMARY KEY (band, link_id, owner))""",
        "CREATE INDEX endings_by_time ON endings (time_ns)",
        """CREATE TABLE shared_sums (
            band TEXT NOT NULL,
            sequence BIGINT NOT NULL,
            time_ns BIGINT NOT NULL,
            arithmetic TEXT NOT NULL,
            sums {bytes} NOT NULL,
            PRIMARY KEY (band, sequence))""",
    ),
    (
        # A version 2 replica would take waiting and scheduled links to be on air. As above,
        # renaming columns makes its queries fail instead.
        "ALTER TABLE bands RENAME COLUMN last_sequence TO head_sequence",
        "ALTER TABLE bands RENAME COLUMN current_settings TO band_settings",
        "ALTER TABLE path_losses ADD COLUMN spread_db DOUBLE PRECISION",
        "ALTER TABLE bands ADD COLUMN settled_ns BIGINT NOT NULL DEFAULT 0",
        "ALTER TABLE bands ADD COLUMN freed_revision BIGINT NOT NULL DEFAULT 0",
        "ALTER TABLE bands ADD COLUMN restored_revision BIGINT NOT NULL DEFAULT 0",
        # When the last link ended whose record the migration could not find in the history.
        "ALTER TABLE bands ADD COLUMN migrated_links_ns BIGINT NOT NULL DEFAULT 0",
        *(statement.replace("{table}", "events") for statement in _EVENT_TABLE),
        *(statement.replace("{table}", "refusals") for statement in _EVENT_TABLE),
        "CREATE INDEX refusals_by_owner ON refusals (band, owner, time_ns, revision, place)",
        fill_from_entries,
        "DROP TABLE endings",
    ),
)


def check_version(version: int, store_name: str) -> None:
    """Refuses a store that a later release has migrated."""
    if version > len(MIGRATIONS):
        raise SetupError(
            f"the store {store_name} is from a newer admitd: it has schema version {version},"
            f" and this one knows up to {len(MIGRATIONS)}"
        )


def migrate(session: Session, version: int, bytes_type: str) -> int:
    """Runs the steps after `version` in the session's transaction, and returns the new version."""
    for step in MIGRATIONS[version:]:
        for statement in step:
            if isinstance(statement, str):
                session.run(statement.format(bytes=bytes_type))
            else:
                statement(session)
    return len(MIGRATIONS)
