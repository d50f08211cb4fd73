"""Probes PostgreSQL regularly, for its availability, hanging commits and its clock."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import psycopg

from admitd.store.database import STUCK_AFTER_S, Condition, Pool
from admitd.store.postgres_session import Connection, PostgresSession
from admitd.store.postgres_watchdog import Watchdog

# After this much silence, a replica loses its locks, or the database counts as unavailable.
PATIENCE_S = 3
# Seconds to wait for a COMMIT. The connection is then dropped, but the commit is not cancelled.
COMMIT_WAIT_S = 10
_EVERY_S = 0.25

_REPLICAS_SESSIONS = """pg_stat_activity
    WHERE datname = current_database() AND usename = current_user
      AND application_name = current_setting('application_name')"""
# The query also sees other replicas' COMMITs, and those whose connections were dropped.
_TIME_AND_LONGEST_COMMIT = f"""
    SELECT (extract(epoch FROM clock_timestamp()) * 1e6)::bigint,
           coalesce(extract(epoch FROM clock_timestamp() - min(query_start)), 0)::float8
    FROM {_REPLICAS_SESSIONS} AND state = 'active' AND query = 'COMMIT'"""
# The idle timeout misses a replica that froze halfway through sending or receiving a statement.
_END_FROZEN_BLOCKERS = f"""
    SELECT pg_terminate_backend(pid) FROM {_REPLICAS_SESSIONS}
      AND wait_event_type = 'Client'
      AND state_change < clock_timestamp() - interval '{PATIENCE_S}s'
      AND pid IN (SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity
                  WHERE wait_event_type = 'Lock')"""


class Heartbeat:
    """A thread that probes the database, and keeps this replica's open transactions alive.

    `probes` is the pool of the probing connection. `on_failure` is called after each failed probe.
    """

    def __init__(
        self, probes: Pool[Connection], watchdog: Watchdog, on_failure: Callable[[], None]
    ) -> None:
        self._probes, self._watchdog, self._on_failure = probes, watchdog, on_failure
        self._transactions: set[PostgresSession] = set()
        # The database's time minus our monotonic clock, so setting this machine's clock has no
        # effect.
        self._offset_ns = 0
        self._heard_at_s, self._longest_commit_s = -float("inf"), 0.0
        self._stopped = threading.Event()

    def start(self) -> None:
        """Raises psycopg's error if the first probe fails."""
        self._probe()
        threading.Thread(target=self._beat, name="postgres-heartbeat", daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def now_ns(self) -> int:
        return time.monotonic_ns() + self._offset_ns

    def condition(self) -> Condition:
        if time.monotonic() - self._heard_at_s >= PATIENCE_S:
            return Condition.AWAY
        return Condition.STUCK if self._longest_commit_s > STUCK_AFTER_S else Condition.UP

    @contextmanager
    def tending(self, connection: Connection) -> Iterator[PostgresSession]:
        """A session that is kept from idle timeouts, and whose wait for a COMMIT is bounded."""
        self._transactions.add(session := PostgresSession(connection))
        try:
            yield session
        finally:
            self._transactions.discard(session)
            session.finish()

    def _beat(self) -> None:
        while not self._stopped.wait(_EVERY_S):
            try:
                with self._watchdog.deadline(PATIENCE_S + 1):
                    for session in list(self._transactions):
                        session.keep_alive()
                        # Hang up rather than cancel: a cancelled COMMIT becomes visible before the
                        # standby has it.
                        if session.committing_s > COMMIT_WAIT_S:
                            session.hang_up()
                    self._probe()
            except psycopg.Error:
                self._heard_at_s = -float("inf")
                self._on_failure()

    def _probe(self) -> None:
        with self._probes.connection() as connection, self._watchdog.guarding(connection):
            session = PostgresSession(connection)
            sent_ns = time.monotonic_ns()
            [(database_us, longest_commit_s)] = session.run(_TIME_AND_LONGEST_COMMIT)
            # The database read its clock between the query and the answer. Change the offset only
            # as far as that requires.
            least_ns = database_us * 1000 - time.monotonic_ns()
            self._offset_ns = min(max(self._offset_ns, least_ns), database_us * 1000 - sent_ns)
            # This replica's COMMITs may be stuck in the network, unseen by the database.
            ours_s = [each.committing_s for each in list(self._transactions)]
            self._longest_commit_s = max([longest_commit_s, *ours_s])
            self._heard_at_s = time.monotonic()
            session.run(_END_FROZEN_BLOCKERS)
