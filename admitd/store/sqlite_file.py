"""Locks, checks and backs up the file of a SQLite store."""

import fcntl
import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from admitd.errors import SetupError
from admitd.store import schema

APPLICATION_ID = int.from_bytes(b"admt")
_MAGIC = b"SQLite format 3\0"
_APPLICATION_ID_BYTES = slice(68, 72)


def connect(path: Path, mode: str) -> sqlite3.Connection:
    """Opens the file in one of SQLite's modes: ro, rw, or rwc, which may create it."""
    uri = f"{path.resolve().as_uri()}?mode={mode}"
    return sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)


def claim(path: Path) -> int:
    """Keeps other daemons off the store until the returned descriptor is closed.

    The lock is on a file of its own, where it cannot disturb SQLite's locks.
    """
    try:
        _check_marks(path)
        descriptor = os.open(f"{path}-lock", os.O_CREAT | os.O_RDWR, 0o644)
    except OSError as error:
        raise SetupError(f"cannot open the store {path}: {error.strerror}") from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        raise SetupError(f"the store {path} is in use by another admitd") from None
    return descriptor


def inspect(path: Path) -> int:
    """The store's schema version, or 0 for a new store. Raises if it is damaged or newer."""
    if _is_new(path):
        return 0
    # A refused store must stay untouched. With a write-ahead log, open it read-only, or closing
    # would merge the log into it. Without one, open it read-write: that writes nothing, leaves no
    # new files, and rolls back an interrupted first start.
    mode = "ro" if Path(f"{path}-wal").exists() else "rw"
    try:
        with closing(connect(path, mode)) as connection:
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            schema.check_version(version, str(path))
            (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.OperationalError as error:
        raise SetupError(f"cannot open the store {path}: {error}") from None
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        detail = " ".join(verdict.split())
        raise SetupError(f"the store {path} is damaged ({detail}); restore it from a backup")
    return int(version)


def check_exists(path: Path) -> None:
    if not path.is_file() or _is_new(path):
        raise SetupError(f"there is no store at {path}")


def back_up(path: Path, target: Path) -> None:
    """Copies a store, live or not, to one new file, which appears only once it is whole."""
    check_exists(path)
    if target.exists():
        raise SetupError(f"{target} exists already; a backup never overwrites")
    try:
        _check_marks(path)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".admitd-backup-") as scratch:
            partial = Path(scratch, "store")
            with closing(connect(path, "ro")) as source, closing(connect(partial, "rwc")) as copy:
                source.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
                if copy.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                    raise SetupError(f"the store {path} is damaged; no backup was made")
            partial.chmod(path.stat().st_mode & 0o777)
            partial.rename(target)
            _sync_directory(target.parent)
    except (OSError, sqlite3.Error) as error:
        reason = getattr(error, "strerror", None) or error
        raise SetupError(f"cannot back up {path} to {target}: {reason}") from None


def _is_new(path: Path) -> bool:
    """Whether the file is missing or empty. Raises if its write-ahead log is there without it."""
    is_new = not path.exists() or (path.is_file() and path.stat().st_size == 0)
    log = Path(f"{path}-wal")
    if is_new and log.exists() and log.stat().st_size:
        raise SetupError(f"the store {path} is damaged: its log {log.name} is there without it")
    return is_new


def _check_marks(path: Path) -> None:
    """Refuses a file whose header is not that of an admitd store, without opening it as one."""
    if _is_new(path):
        return
    with path.open("rb") as file:
        header = file.read(100)
    if not header.startswith(_MAGIC) or header[_APPLICATION_ID_BYTES] != APPLICATION_ID.to_bytes(4):
        raise SetupError(f"{path} is not an admitd store, or its header is damaged")


def _sync_directory(directory: Path) -> None:
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
