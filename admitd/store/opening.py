"""Opens the store that a `--store` value names."""

from pathlib import Path

import platformdirs

from admitd.errors import SetupError
from admitd.store.sqlite import SqliteDatabase
from admitd.store.store import Store


def is_postgres(location: str) -> bool:
    return location.startswith(("postgresql://", "postgres://"))


def sqlite_path(location: str | None) -> Path:
    """The file that `location` names, or the default one in the user's data directory."""
    if not location:
        return platformdirs.user_data_path("admitd", appauthor=False) / "admitd.db"
    # The value is not quoted: a mistyped URL may hold a password.
    if "://" in location or "password=" in location or location == ":memory:":
        raise SetupError("a store must be a file or a postgresql:// URL")
    try:
        return Path(location).expanduser().resolve()
    except (RuntimeError, OSError) as error:
        raise SetupError(f"cannot open the store {location}: {error}") from None


def open_store(location: str | None) -> Store:
    """Opens a PostgreSQL URL or a SQLite file, creating or migrating its tables if need be."""
    if location and is_postgres(location):
        try:
            from admitd.store.postgres import PostgresDatabase
        except ImportError:
            raise SetupError("a PostgreSQL store needs admitd's extra 'postgres'") from None
        return Store(PostgresDatabase(location))
    path = sqlite_path(location)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(f"cannot create the directory of {path}: {error.strerror}") from None
    return Store(SqliteDatabase(path))
