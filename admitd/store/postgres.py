"""A store in PostgreSQL, which any number of daemons may share."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psycopg
from psycopg.pq import TransactionStatus

from admitd.errors import SetupError
from admitd.store import schema
from admitd.store.database import (
    LOCK_WAIT_S,
    CommitUnknownError,
    Condition,
    Database,
    Pool,
    StoreFullError,
    StoreUnavailableError,
)
from admitd.store.postgres_heartbeat import COMMIT_WAIT_S, PATIENCE_S, Heartbeat
from admitd.store.postgres_session import Connection, PostgresSession
from admitd.store.postgres_url import PostgresUrl
from admitd.store.postgres_watchdog import Watchdog

_POOL_SIZE = 12
# Every level of synchronous_commit below `on` answers before the standby's disk has the commit.
_SESSION_SETUP = f"""
    SET idle_in_transaction_session_timeout = '{PATIENCE_S}s';
    SET lock_timeout = '{LOCK_WAIT_S}s';
    SET default_transaction_isolation = 'read committed';
    SET extra_float_digits = 3;
    SET client_min_messages = warning;
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') <> 'remote_apply'"""
# Another replica may be migrating a large store, and this one may be about to.
_BEGIN_MIGRATION = """
    BEGIN;
    SET LOCAL lock_timeout = '5min';
    SET LOCAL idle_in_transaction_session_timeout = '1min'"""


class PostgresDatabase(Database):
    """The `Database` that replicas share."""

    shared = True
    for_update = "FOR UPDATE"

    def __init__(self, url: str) -> None:
        self._url = PostgresUrl(url)
        self.name = self._url.name
        # Separate pools, so that writers waiting for a band's lock cannot use up the connections
        # that its holder needs to commit.
        self._statements = Pool(self._connect_if_up, _is_idle, _POOL_SIZE)
        self._turns = Pool(self._connect_if_up, _is_idle, _POOL_SIZE)
        self._probes = Pool(self._connect, _is_idle, 1)
        self._watchdog = Watchdog()
        self._heartbeat = Heartbeat(self._probes, self._watchdog, self._close_idle)
        try:
            with self._probes.connection() as connection:
                self._schema_name = self._prepare(connection)
            self._heartbeat.start()
        except psycopg.Error as error:
            self._probes.close_idle()
            raise SetupError(
                f"cannot open the store {self.name}: {self._url.tell(error)}"
            ) from None

    @contextmanager
    def reading(self, *, snapshot: bool = False) -> Iterator[PostgresSession]:
        with self._connection(self._statements) as connection:
            if snapshot:
                # A read-only transaction blocks nobody, and may idle while a large band is decoded.
                connection.execute(
                    "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;"
                    " SET LOCAL idle_in_transaction_session_timeout = '10min'"
                )
            yield PostgresSession(connection)

    @contextmanager
    def writing(self) -> Iterator[PostgresSession]:
        self.check_not_stuck()
        with (
            self._connection(self._statements) as connection,
            self._heartbeat.tending(connection) as session,
        ):
            session.run("BEGIN")
            yield session
            try:
                session.commit()
            except psycopg.OperationalError as error:
                raise CommitUnknownError(
                    f"the database did not confirm the commit ({self._url.tell(error)});"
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
            except psycopg.errors.LockNotAvailable:
                yield False
            else:
                with self._heartbeat.tending(connection):
                    yield True

    def now_ns(self) -> int:
        return self._heartbeat.now_ns()

    def condition(self) -> Condition:
        return self._heartbeat.condition()

    def close(self) -> None:
        self._heartbeat.stop()
        self._close_idle()

    def _connect(self) -> Connection:
        connection = psycopg.connect(autocommit=True, **self._url.parameters)
        with self._watchdog.guarding(connection):
            connection.execute(_SESSION_SETUP)
        return connection

    def _connect_if_up(self) -> Connection:
        """Connects, but fails at once during an outage, so that queued calls do not each wait."""
        self._check_up()
        return self._connect()

    def _check_up(self) -> None:
        if self.condition() is Condition.AWAY:
            raise StoreUnavailableError("the database is not answering")

    @contextmanager
    def _connection(self, pool: Pool[Connection]) -> Iterator[Connection]:
        """Lends a connection, rolls back any open transaction, and translates psycopg's errors."""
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
            # The fault that broke this connection has most likely broken the idle ones too.
            self._close_idle()
            raise StoreUnavailableError(f"the database failed: {self._url.tell(error)}") from None

    def _prepare(self, connection: Connection) -> str:
        """Creates or migrates the tables, and returns the name of the schema that holds them."""
        session = PostgresSession(connection)
        connection.execute(_BEGIN_MIGRATION)
        [(schema_name,)] = session.run("SELECT current_schema::text")
        session.run("SELECT pg_advisory_xact_lock(?)", _lock_key(schema_name, ""))
        session.run("CREATE TABLE IF NOT EXISTS admitd_schema (version INTEGER NOT NULL)")
        [(version,)] = session.run("SELECT coalesce(max(version), 0) FROM admitd_schema")
        schema.check_version(version, self.name)
        if version < len(schema.MIGRATIONS):
            version = schema.migrate(session, version, "BYTEA")
            session.run("INSERT INTO admitd_schema VALUES (?)", version)
        try:
            with self._watchdog.guarding(connection), self._watchdog.deadline(COMMIT_WAIT_S):
                session.commit()
        except psycopg.OperationalError as error:
            raise psycopg.OperationalError(
                f"the commit of its tables was not confirmed; is a standby away? ({error})"
            ) from None
        return str(schema_name)

    def _close_idle(self) -> None:
        for pool in (self._statements, self._turns, self._probes):
            pool.close_idle()


def _is_idle(connection: Connection) -> bool:
    return connection.info.transaction_status == TransactionStatus.IDLE


def _lock_key(schema_name: str, band: str) -> int:
    """The key of a band's advisory lock. The empty band name gives the lock for migrations."""
    return int.from_bytes(hashlib.sha256(f"admitd/{schema_name}/{band}".encode()).digest()[:7])
