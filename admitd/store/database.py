"""The interface that SQLite and PostgreSQL implement, its errors, and a connection pool."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from enum import Enum
from itertools import chain
from typing import Any, Generic, Protocol, TypeVar

from admitd.errors import ResourceExhaustedError, UnavailableError

Row = Sequence[Any]

# A commit that has lasted this long counts as hanging.
STUCK_AFTER_S = 5
# The longest that a write waits for another writer's transaction to end.
LOCK_WAIT_S = 15


class Condition(Enum):
    """A database's health. Each value is the message that the daemon logs on entering it."""

    UP = "database is back"
    # Reads still work while FAILING or STUCK.
    FAILING = "database cannot be written"
    STUCK = "a commit is hanging"
    AWAY = "database is away"


class StoreFullError(ResourceExhaustedError):
    """The disk had no room for a write, which therefore changed nothing."""


class StoreUnavailableError(UnavailableError):
    """The database failed or is away."""


class CommitUnknownError(StoreUnavailableError):
    """A commit was not confirmed. Only the database can tell whether it happened."""


STORE_ERRORS = (StoreFullError, StoreUnavailableError)


class Session(Protocol):
    """A connection on which to run SQL. Statements mark their parameters with `?`."""

    def run(self, statement: str, *parameters: Any) -> list[Any]: ...

    def run_many(self, statement: str, rows: Iterable[Row]) -> None: ...

    def run_for_keys(
        self, statement: str, columns: Mapping[str, str], keys: Sequence[Row], *parameters: Any
    ) -> list[Any]:
        """Runs `statement` with an added WHERE: the rows whose `columns` equal one of `keys`.

        `columns` maps each column's name to the name of its type in PostgreSQL.
        """

    def insert_many(
        self, table: str, types: Sequence[str], rows: Iterable[Row], on_conflict: str = ""
    ) -> None:
        """Inserts whole rows. `types` are PostgreSQL's names for the types of the columns."""


def insert_values(session: Session, table: str, rows: Sequence[Row], on_conflict: str) -> None:
    """Inserts a few whole rows with one statement."""
    marks = ", ".join([f"({', '.join('?' * len(rows[0]))})"] * len(rows))
    session.run(f"INSERT INTO {table} VALUES {marks} {on_conflict}", *chain(*rows))


class Database(Protocol):
    """SQLite or PostgreSQL: sessions, transactions, locks between replicas, and a clock."""

    # The database's name in logs and errors, without any password.
    name: str
    # Whether other daemons may write to it too.
    shared: bool
    # The clause that makes a SELECT lock its rows until the transaction ends, if one is needed.
    for_update: str

    def reading(self, *, snapshot: bool = False) -> AbstractContextManager[Session]:
        """A session for reading. With `snapshot`, all of its statements see the same commits."""

    def writing(self) -> AbstractContextManager[Session]:
        """A transaction, durable once the block has ended without an error."""

    def turn(self, band: str, timeout_s: float) -> AbstractContextManager[bool]:
        """Holds the band's write lock between daemons. Yields False if waiting for it timed out.

        The lock only makes writers take turns fairly. Safety does not depend on it, because each
        commit checks that the band has not changed since it was read.
        """

    def now_ns(self) -> int:
        """The time, by a clock that all daemons of this store share."""

    def condition(self) -> Condition: ...

    def is_up(self) -> bool:
        return self.condition() is Condition.UP

    def check_not_stuck(self) -> None:
        """Refuses a write that could only queue behind a hanging commit."""
        if self.condition() is Condition.STUCK:
            raise StoreUnavailableError(
                "a commit is hanging: the store's disk or its synchronous standby is not answering"
            )

    def close(self) -> None: ...


class _Closable(Protocol):
    """A connection, of which a pool needs only `close`."""

    def close(self) -> None: ...


_Connection = TypeVar("_Connection", bound=_Closable)


class Pool(Generic[_Connection]):
    """A bounded set of database connections that are used again.

    It connects on demand, so that a call fails and recovers as soon as its database does.
    """

    def __init__(
        self, connect: Callable[[], _Connection], is_clean: Callable[[_Connection], bool], size: int
    ) -> None:
        self._connect, self._is_clean = connect, is_clean
        self._slots = threading.BoundedSemaphore(size)
        self._idle: list[_Connection] = []

    @contextmanager
    def connection(self) -> Iterator[_Connection]:
        """Lends a connection, waiting if all are in use. Closes it afterwards unless `is_clean`."""
        with self._slots:
            connection = self._take_idle() or self._connect()
            try:
                yield connection
            finally:
                if self._is_clean(connection):
                    self._idle.append(connection)
                else:
                    connection.close()

    def close_idle(self) -> None:
        while connection := self._take_idle():
            connection.close()

    def _take_idle(self) -> _Connection | None:
        try:
            return self._idle.pop()
        except IndexError:
            return None
