"""`admitd backup` and `admitd copy-store`: copy a store, with no call to a daemon."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from admitd.errors import SetupError
from admitd.terminal import note

_Store = Annotated[
    str | None,
    typer.Option(
        "--store",
        envvar="ADMITD_STORE",
        metavar="FILE",
        help="The SQLite store. Default: the one that `admitd serve` uses.",
    ),
]


def backup(
    target: Annotated[Path, typer.Argument(metavar="TARGET", help="The file to create.")],
    store: _Store = None,
) -> None:
    """Copy a SQLite store, even while a daemon uses it. The copy is itself a store.

    \b
    Examples:
      admitd backup monday.db
      admitd backup --store town.db monday.db
    """
    from admitd.store.opening import is_postgres, sqlite_path
    from admitd.store.sqlite_file import back_up

    if store and is_postgres(store):
        raise SetupError("back a PostgreSQL store up with PostgreSQL's own tools, such as pg_dump")
    back_up(path := sqlite_path(store), target)
    note(f"Copied {path} to {target}.")


def copy_store(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="The SQLite store.")],
    target: Annotated[str, typer.Argument(metavar="URL", help="An empty PostgreSQL database.")],
) -> None:
    """Copy a SQLite store into PostgreSQL, with its history and request ids. Stop its daemon first.

    \b
    Example:
      admitd copy-store town.db postgresql://admitd@db.example/admitd
    """
    from admitd.store import copying
    from admitd.store.opening import is_postgres, open_store, sqlite_path
    from admitd.store.sqlite_file import check_exists

    if is_postgres(str(source).replace(":/", "://", 1)) or not is_postgres(target):
        raise SetupError("give the SQLite file first, then a postgresql:// URL")
    check_exists(sqlite_path(str(source)))
    with closing(open_store(str(source))) as old, closing(open_store(target)) as new:
        copying.copy_store(old, new)
        note(f"Copied {source} to {new.database.name}; bands: {len(new.settings_sizes())}.")
