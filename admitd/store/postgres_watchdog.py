"""Breaks the connections to a database that has fallen silent, so that no call waits for ever."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg


class Watchdog:
    """Tracks the connections in use, and shuts their sockets when a deadline passes.

    TCP's own timeouts miss a frozen server or a paused pooler, whose kernel still answers.
    """

    def __init__(self) -> None:
        self._guard = threading.Lock()
        self._in_use: set[psycopg.Connection[Any]] = set()

    @contextmanager
    def guarding(self, connection: psycopg.Connection[Any]) -> Iterator[None]:
        """Counts the connection as in use during the block."""
        with self._guard:
            self._in_use.add(connection)
        try:
            yield
        finally:
            with self._guard:
                self._in_use.discard(connection)

    @contextmanager
    def deadline(self, patience_s: float) -> Iterator[None]:
        """Breaks every guarded connection if the block lasts longer than `patience_s`."""
        timer = threading.Timer(patience_s, self._break_all)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def _break_all(self) -> None:
        with self._guard:
            for connection in self._in_use:
                hang_up(connection)


def hang_up(connection: psycopg.Connection[Any]) -> None:
    """Shuts the socket, failing any waiting call. The server may still finish the statement."""
    with (
        suppress(OSError, psycopg.Error),
        socket.socket(fileno=os.dup(connection.fileno())) as line,
    ):
        line.shutdown(socket.SHUT_RDWR)
