"""A store in PostgreSQL, which any number of daemons may share."""

import hashlib
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psycopg
from psycopg.pq import TransactionStatus

from admitd.errors import SetupError
from admitd.store import schema
from admitd.store.database import (
    CommitUnknownError,
    Pool,
    StoreFullError,
    StoreUnavailableError,
)
from admitd.store.postgres_session import Connection, PostgresSession
from admitd.store.postgres_url import PostgresUrl
from admitd.store.postgres_watchdog import Watchdog

_POOL_SIZE = 12
_HEARTBEAT_S = 0.25
# A daemon that is silent for this long loses its locks. So does a database its place in health.
_PATIENCE_S = 3
_SESSION_SETUP = f"""
    SET idle_in_transaction_session_timeout = '{_PATIENCE_S}s';
    SET default_transaction_isolation = 'read committed';
    SET extra_float_digits = 3;
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off'"""
# The idle timeout misses a daemon that froze halfway through sending or receiving a statement.
_END_FROZEN_BLOCKERS = f"""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user
      AND application_name = current_setting('application_name')
      AND wait_event_type = 'Client'
      AND state_change < clock_timestamp() - interval '{_PATIENCE_S}s'
      AND pid IN (SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity
                  WHERE wait_event_type = 'Lock')"""


class PostgresDatabase:
    """The `Database` that replicas share."""

    shared = True
    for_update = "FOR UPDATE"

    def __init__(self, url: str) -> None:
        self._url = PostgresUrl(url)
        self.name = self._url.name
        # Apart, so that those who wait for a turn cannot keep its holder from committing.
        self._statements = Pool(self._connect_if_up, _is_idle, _POOL_SIZE)
        self._turns = Pool(self._connect_if_up, _is_idle, _POOL_SIZE)
        self._probes = Pool(self._connect, _is_idle, 1)
        self._watchdog = Watchdog()
        self._turn_holders: set[Connection] = set()
        self._clock_offset_ns, self._heard_at_s = 0, -float("inf")
        self._closed = threading.Event()
        try:
            with self._probes.connection() as connection:
                self._schema_name = self._prepare(connection)
            self._probe()
        except psycopg.Error as error:
            self._probes.close_idle()
            raise SetupError(
                f"cannot open the store {self.name}: {self._url.tell(error)}"
            ) from None
        threading.Thread(target=self._beat, name="postgres-heartbeat", daemon=True).start()

    @contextmanager
    def reading(self, *, snapshot: bool = False) -> Iterator[PostgresSession]:
        with self._connection(self._statements) as connection:
            if snapshot:
                # It blocks nobody, and decoding a large band may leave it idle for long.
                connection.execute(
                    "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;"
                    " SET LOCAL idle_in_transaction_session_timeout = '10min'"
                )
            yield PostgresSession(connection)

    @contextmanager
    def writing(self) -> Iterator[PostgresSession]:
        with self._connection(self._statements) as connection:
            connection.execute("BEGIN")
            yield PostgresSession(connection)
            try:
                connection.execute("COMMIT")
            except psycopg.OperationalError as error:
                raise CommitUnknownError(
                    f"the database was lost during the commit ({self._url.tell(error)});"
                    " repeat the call with its request_id to learn the outcome"
                ) from None

    @contextmanager
    def turn(self, band: str, timeout_s: float) -> Iterator[bool]:
        with self._connection(self._turns) as connection:
            try:
                connection.execute(
                    f"BEGIN; SET LOCAL lock_timeout = {max(1, round(timeout_s * 1000))};"
                    f" SELECT pg_advisory_xact_lock({_lock_key(self._schema_name, band)})",
                    prepare=False,
                )
                self._turn_holders.add(connection)
            except psycopg.errors.LockNotAvailable:
                pass
            try:
                yield connection in self._turn_holders
            finally:
                self._turn_holders.discard(connection)

    def now_ns(self) -> int:
        return time.time_ns() + self._clock_offset_ns

    def is_up(self) -> bool:
        return time.monotonic() - self._heard_at_s < _PATIENCE_S

    def close(self) -> None:
        self._closed.set()
        self._close_idle()

    def _connect(self) -> Connection:
        connection = psycopg.connect(autocommit=True, **self._url.parameters)
        with self._watchdog.guarding(connection):
            connection.execute(_SESSION_SETUP)
        return connection

    def _connect_if_up(self) -> Connection:
        """Those who were queueing for a connection must not each wait for a timeout."""
        self._check_up()
        return self._connect()

    def _check_up(self) -> None:
        if not self.is_up():
            raise StoreUnavailableError("the database is not answering")

    @contextmanager
    def _connection(self, pool: Pool[Connection]) -> Iterator[Connection]:
        """Rolls back whatever the block leaves open."""
        self._check_up()
        try:
            with pool.connection() as connection, self._watchdog.guarding(connection):
                try:
                    yield connection
                finally:
                    with suppress(psycopg.Error):
                        connection.rollback()
        except psycopg.errors.DiskFull:
            raise StoreFullError("the database's disk is full; nothing changed") from None
        except psycopg.Error as error:
            # What broke one connection has most likely broken those that were idle.
            self._close_idle()
            raise StoreUnavailableError(f"the database failed: {self._url.tell(error)}") from None

    def _prepare(self, connection: Connection) -> str:
        """Creates or migrates the tables, and returns the name of the schema that holds them."""
        session = PostgresSession(connection)
        with connection.transaction():
            [(schema_name,)] = session.run("SELECT current_schema::text")
            session.run("SELECT pg_advisory_xact_lock(?)", _lock_key(schema_name, ""))
            session.run("CREATE TABLE IF NOT EXISTS admitd_schema (version INTEGER NOT NULL)")
            [(version,)] = session.run("SELECT coalesce(max(version), 0) FROM admitd_schema")
            schema.check_version(version, self.name)
            if version < len(schema.MIGRATIONS):
                version = schema.migrate(session, version, "BYTEA")
                session.run("INSERT INTO admitd_schema VALUES (?)", version)
        return str(schema_name)

    def _beat(self) -> None:
        while not self._closed.wait(_HEARTBEAT_S):
            try:
                with self._watchdog.deadline(_PATIENCE_S + 1):
                    for connection in list(self._turn_holders):
                        with suppress(psycopg.Error):
                            connection.execute("SELECT 1")
                    self._probe()
            except psycopg.Error:
                self._heard_at_s = -float("inf")
                self._close_idle()

    def _probe(self) -> None:
        with self._probes.connection() as connection, self._watchdog.guarding(connection):
            session = PostgresSession(connection)
            sent_ns = time.time_ns()
            [(database_us,)] = session.run(
                "SELECT (extract(epoch FROM clock_timestamp()) * 1e6)::bigint"
            )
            # The database read its clock between these two. Move ours no further than that needs.
            least_ns, most_ns = database_us * 1000 - time.time_ns(), database_us * 1000 - sent_ns
            self._clock_offset_ns = min(max(0, least_ns), most_ns)
            self._heard_at_s = time.monotonic()
            session.run(_END_FROZEN_BLOCKERS)

    def _close_idle(self) -> None:
        for pool in (self._statements, self._turns, self._probes):
            pool.close_idle()


def _is_idle(connection: Connection) -> bool:
    return connection.info.transaction_status == TransactionStatus.IDLE


def _lock_key(schema_name: str, band: str) -> int:
    """The number of a band's advisory lock, or for the empty name that of migrations."""
    return int.from_bytes(hashlib.sha256(f"admitd/{schema_name}/{band}".encode()).digest()[:7])
