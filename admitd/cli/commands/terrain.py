"""`admitd terrain`: gets elevation data."""

import fcntl
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import typer

from admitd.cli.flags.layout import LinkFlags
from admitd.cli.registry import group
from admitd.files.columns import CANDIDATES, INCUMBENTS
from admitd.files.input_error import InputError
from admitd.files.links.context import Context
from admitd.files.links.radios import read_position
from admitd.files.row_errors import by_kind
from admitd.files.tables.row import RowError
from admitd.files.tables.table import Table
from admitd.terminal import is_on_terminal, note, say, show_progress, working
from admitd.v1 import admission_pb2 as pb
from admitd.wording import count, some

SOURCES = (
    "https://copernicus-dem-30m.s3.amazonaws.com",
    "https://copernicus-dem-90m.s3.amazonaws.com",
)
_CREDIT = (
    "Copernicus DEM: © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH 2014-2018 provided "
    "under COPERNICUS by the European Union and ESA; all rights reserved."
)
_STEPS_A_TILE = 1000


def fetch(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="The links.")],
    *,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="For the tiles.")],
    incumbents: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The links to protect.")
    ] = None,
    source: Annotated[
        list[str] | None,
        typer.Option(
            metavar="URL",
            help="A copy of the Copernicus DEM. If repeated, the first that has a tile gives it. "
            "Default: the 30 m and then the 90 m set on AWS.",
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List the tiles' places, and download nothing.")
    ] = False,
    layout: LinkFlags,
) -> None:
    """Download the elevation tiles that paths between the files' radios can cross.

    Run it again to resume. Tiles that are already in DIR are kept.

    \b
    Examples:
      admitd terrain fetch links.csv --incumbents incumbents.csv --output tiles
      admitd serve --terrain hills=tiles
    """
    urls = [_checked_url(url) for url in source or SOURCES]
    with working("Reading"):
        named = [(CANDIDATES, file) for file in files]
        named += [(INCUMBENTS, incumbents)] if incumbents else []
        tables, context = layout.open_all(named, pb.Band)
        places = [place for table in tables for place in _places(table, context)]
    with working("Finding the tiles"):
        import numpy as np

        from admitd.cli.tiles.copernicus import place_name
        from admitd.radio.terrain.crossed import cells_between

        corners = cells_between(np.array(places), show_progress)
    if dry_run:
        for corner in corners:
            say(place_name(corner))
    else:
        with _held(output):
            _fetch_all(corners, urls, output)


def _checked_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        is_good = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_good = False
    if not (is_good and url.isascii()) or set(url) & set(" ?#@"):
        raise InputError(f"--source must be an address like {SOURCES[0]}: {url!r}")
    return url


def _places(table: Table, context: Context) -> list[tuple[float, float]]:
    """The latitude and longitude of each radio. A row that cannot be read is left out, aloud."""
    places, problems = [], []
    for row in table.rows():
        try:
            row.check_shape()
            radios = (read_position(row, prefix, context) for prefix in ("tx_", "rx_"))
            ends = [radio.geo for radio in radios if radio.HasField("geo")]
            if not all(abs(e.latitude_deg) <= 90 and abs(e.longitude_deg) <= 180 for e in ends):
                raise row.error(None, "it is not on Earth")
            places += [(end.latitude_deg, end.longitude_deg) for end in ends]
        except RowError as error:
            problems.append(str(error))
    if problems:
        note(f"Left out: {table.name}, {'; '.join(by_kind(problems))}")
    if not places:
        raise InputError(f"{table.name} has no radio with a latitude and a longitude")
    return places


@contextmanager
def _held(folder: Path) -> Iterator[None]:
    """Makes the folder, and keeps a second fetch from writing to the same drafts."""
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another fetch is writing to {folder}") from None
        yield
    finally:
        os.close(descriptor)


def _fetch_all(corners: Sequence[tuple[int, int]], urls: Sequence[str], folder: Path) -> None:
    from admitd.cli.tiles import copernicus
    from admitd.radio.terrain.elevation.geotiff import has_reader

    sources = [copernicus.Source(url) for url in urls]
    wanted, absent = [corner for corner in corners if not copernicus.is_held(corner, folder)], []
    with working(f"Fetching {count(len(wanted), 'tile')}"):
        for done, corner in enumerate(wanted):

            def progress(share: float, done: int = done) -> None:
                show_progress(int((done + share) * _STEPS_A_TILE), len(wanted) * _STEPS_A_TILE)

            if not any(source.fetch(corner, folder, progress) for source in sources):
                absent.append(copernicus.place_name(corner))
            elif not is_on_terminal():
                note(f"Fetched {copernicus.place_name(corner)} ({done + 1} of {len(wanted)})")
    if len(absent) == len(corners):
        copernicus.check_sea(sources)
    fetched, kept = len(wanted) - len(absent), len(corners) - len(wanted)
    say(f"{folder}: {count(fetched, 'tile')} fetched, {kept:,} already there.")
    if absent:
        say(
            f"The source has no tile at {some(absent, 20)}, as for open sea. Paths find 0 m there, "
            "and radios there need --gaps-are-sea."
        )
    if fetched:
        note(_CREDIT)
    if not has_reader():
        note("Reading these tiles needs: pip install 'admitd[terrain]'")


app = group(
    """Get elevation data.

    \b
    Example:
      admitd terrain fetch links.csv --output tiles
    """,
    fetch=fetch,
)
# Without a callback, Typer would make a lone subcommand the command itself.
app.callback()(lambda: None)
