"""Writes the request log from the store's committed history, so that a crash leaves no hole."""

import heapq
import os
import socket
import threading
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path

import structlog

from admitd.errors import SetupError
from admitd.server.live.registry import BandRegistry
from admitd.server.request_log.lines import format_line
from admitd.server.request_log.resuming import resume_at
from admitd.store.database import STORE_ERRORS
from admitd.store.rows import Entry

_log = structlog.get_logger()

# Commits that come faster than this share one flush to disk.
_PAUSE_S = 0.02
_RETRY_S = 1.0
_FLUSH_BYTES = 2**20


class RequestLog:
    """A thread that appends each committed call to the log's file.

    Its cursor holds, for each band, the sequence number of the last entry written or skipped. The
    store keeps a copy of the cursor, under the file's name.
    """

    def __init__(self, path: Path, bands: BandRegistry) -> None:
        self._path, self._store = path.absolute(), bands.store
        try:
            with self._path.open("ab"):
                if not self._path.is_file():
                    raise SetupError(f"the request log {path} must be a regular file")
        except OSError as error:
            raise SetupError(f"cannot write the request log {path}: {error.strerror}") from None
        host = socket.gethostname() if self._store.database.shared else ""
        self._name = f"{host}:{self._path}"
        # By band, the last entry that is safely in the log. Empty until it has been worked out.
        self._cursor: dict[str, int] = {}
        self._news, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="request-log", daemon=True)
        bands.listeners.append(lambda _: self._news.set())

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Returns once the log is up to date, or cannot be written."""
        self._stopping.set()
        self._news.set()
        self._thread.join()

    def logged(self, band: str) -> int:
        """The band's last sequence number in the log. The store must keep the entries after it."""
        return self._cursor.get(band, 0)

    def _run(self) -> None:
        """Copies new history to the file until stopped. A failure resets the cursor."""
        in_step, complained = False, False
        while True:
            last_round = self._stopping.is_set()
            self._news.clear()
            try:
                if not in_step:
                    self._cursor = self._find_cursor()
                self._write_new_entries()
                in_step, complained = True, False
            except (OSError, *STORE_ERRORS) as error:
                if not complained:
                    _log.error("request log is behind", path=str(self._path), error=str(error))
                in_step, complained = False, True
            if last_round:
                return
            self._stopping.wait(_PAUSE_S if in_step else _RETRY_S)
            self._news.wait(_RETRY_S)

    def _find_cursor(self) -> dict[str, int]:
        """The cursor at which to resume. A new log begins with the oldest history that is kept."""
        noted = self._store.log_cursor(self._name)
        cursor = resume_at(self._path, self._store, noted, self._cursor)
        if rewound := {
            band: cursor.get(band, 0) for band in noted if cursor.get(band, 0) < noted[band]
        }:
            self._store.save_log_cursor(self._name, rewound)
        return cursor

    def _write_new_entries(self) -> None:
        behind = [self._unlogged(band, head.sequence) for band, head in self._store.heads().items()]
        lines, reached = bytearray(), {}
        for entry in heapq.merge(*behind, key=attrgetter("time_ns")):
            # An expiry has no method, and needs no line: replay derives it from the times.
            if entry.method:
                lines += format_line(entry)
            reached[entry.band] = entry.sequence
            if len(lines) > _FLUSH_BYTES:
                self._flush(lines, reached)
                lines, reached = bytearray(), {}
        if reached:
            self._flush(lines, reached)

    def _unlogged(self, band: str, last_sequence: int) -> Iterator[Entry]:
        """The band's entries after the cursor, up to `last_sequence`."""
        sequence = self.logged(band)
        while sequence < last_sequence and (entries := self._store.entries(band, sequence)):
            if entries[0].sequence != sequence + 1:
                _log.warning("request log lacks pruned history", band=band, after=sequence)
            yield from (entry for entry in entries if entry.sequence <= last_sequence)
            sequence = entries[-1].sequence
        if sequence < last_sequence:
            _log.warning("request log lacks pruned history", band=band, after=sequence)
            self._cursor[band] = last_sequence

    def _flush(self, lines: bytearray, reached: dict[str, int]) -> None:
        """Appends the lines durably, and only then moves the cursor to `reached`."""
        # The file is opened for each write, so that the log follows any kind of rotation.
        with self._path.open("a+b") as file:
            if (size := file.tell()) and os.pread(file.fileno(), 1, size - 1) not in (b"\n", b""):
                _log.warning("request log ends in a torn line", path=str(self._path))
                file.write(b"\n")
            file.write(lines)
            file.flush()
            os.fsync(file.fileno())
        self._cursor |= reached
        self._store.save_log_cursor(self._name, reached)
