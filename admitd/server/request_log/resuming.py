"""Finds the next entry to write to a request log after a restart, crash, rotation or restore.

The store saves a cursor for each log. The saved cursor lags behind the file after a crash, and is
wrong for a new file that has replaced the old one, so the files are read too.
"""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import structlog

from admitd.server.request_log.lines import LineEnd, line_end
from admitd.store.store import Store

_log = structlog.get_logger()

# By band, the sequence number of the last entry that need not be written.
Cursor = dict[str, int]


class _File(NamedTuple):
    """The last whole line of a log file, and the last of each band in it."""

    last: LineEnd | None
    by_band: dict[str, LineEnd]


def resume_at(path: Path, store: Store, noted: Cursor, written: Cursor) -> Cursor:
    """The cursor at which the log resumes, given the store's (`noted`) and this process's."""
    current, rotated = _read(path), _read(Path(f"{path}.1"))
    if rotated.last and _is_undone(rotated.last, store):
        rotated = _File(None, {})
    if not (written or current.last or _reaches(rotated, noted, store)):
        return {}
    if current.last and _is_undone(current.last, store):
        _log.warning("request log is of another history; move it aside and restart", path=str(path))
    cursor = noted | written
    # A saved cursor of 0 means that the band is being logged again from the start, so ignore its
    # lines in the rotated file.
    lines = {band: line for band, line in rotated.by_band.items() if noted.get(band) != 0}
    for band, line in (lines | current.by_band).items():
        if _time_of(line, store) == line.time_ns:
            cursor[band] = max(cursor.get(band, 0), line.sequence)
    return cursor


def _read(path: Path) -> _File:
    last, by_band = None, {}
    with suppress(FileNotFoundError, PermissionError), path.open("rb") as file:
        for last in filter(None, map(line_end, file)):
            by_band[last.band] = last
    return _File(last, by_band)


def _time_of(line: LineEnd, store: Store) -> int | None:
    """The time of the store's entry with the line's sequence number, if it has one."""
    entries = store.entries(line.band, line.sequence - 1)
    return entries[0].time_ns if entries and entries[0].sequence == line.sequence else None


def _is_undone(line: LineEnd, store: Store) -> bool:
    """Whether the store lacks the line's commit: it was restored, or is another store."""
    is_ahead = line.sequence > store.head(line.band).sequence
    return is_ahead or _time_of(line, store) not in (None, line.time_ns)


def _reaches(rotated: _File, noted: Cursor, store: Store) -> bool:
    """Whether the rotated file ends at the saved cursor, so that an empty log continues it."""
    if rotated.last is None:
        return False
    for band, last_sequence in noted.items():
        sequence = rotated.by_band[band].sequence if band in rotated.by_band else 0
        while sequence < last_sequence and (entries := store.entries(band, sequence)):
            logged = (e for e in entries if e.method and e.sequence <= last_sequence)
            if any(entry.time_ns > rotated.last.time_ns for entry in logged):
                return False
            sequence = entries[-1].sequence
    return True
