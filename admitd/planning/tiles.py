"""Finds the elevation tiles that paths between links can cross, and downloads them."""

import fcntl
import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from urllib.parse import urlsplit

from admitd.files.columns import CANDIDATES, INCUMBENTS
from admitd.files.input_error import InputError
from admitd.files.links.context import Context
from admitd.files.links.radios import read_positions
from admitd.files.row_errors import by_kind
from admitd.files.tables.row import RowError
from admitd.files.tables.table import Table
from admitd.notices import listener, note, show_progress, working
from admitd.places import outline_of
from admitd.planning.inputs.tables import LinkOptions
from admitd.v1 import admission_pb2 as pb
from admitd.wording import count

SOURCES = (
    "https://copernicus-dem-30m.s3.amazonaws.com",
    "https://copernicus-dem-90m.s3.amazonaws.com",
)
_STEPS_A_TILE = 1000


def tiles_crossed(
    files: Sequence[Path], incumbents: Path | None, layout: LinkOptions
) -> list[tuple[int, int]]:
    """The south-west corner, in degrees, of each tile under a path between the files' radios."""
    with working("Reading"):
        named = [(CANDIDATES, file) for file in files]
        named += [(INCUMBENTS, incumbents)] if incumbents else []
        tables, context = layout.open_all(named, pb.Band)
        places = [place for table in tables for place in _places(table, context)]
    with working("Finding the tiles"):
        import numpy as np

        from admitd.radio.terrain.crossed import cells_between

        return cells_between(np.array(places), listener().progress)


def fetch_tiles(
    corners: Sequence[tuple[int, int]],
    urls: Sequence[str],
    folder: Path,
    on_fetched: Callable[[str, int, int], None],
) -> tuple[int, list[str]]:
    """Downloads the tiles that `folder` lacks, each from the first of `urls` that has it.

    `on_fetched` gets each new tile's name, its number and how many were lacking. Returns how many
    were lacking, and the names of those that no source has.
    """
    from admitd.radio.terrain.fetch import copernicus

    with _held(folder):
        sources = [copernicus.Source(url) for url in urls]
        wanted, absent = (
            [corner for corner in corners if not copernicus.is_held(corner, folder)],
            [],
        )
        with working(f"Fetching {count(len(wanted), 'tile')}"):
            for done, corner in enumerate(wanted):

                def progress(share: float, done: int = done) -> None:
                    show_progress(int((done + share) * _STEPS_A_TILE), len(wanted) * _STEPS_A_TILE)

                if not any(source.fetch(corner, folder, progress) for source in sources):
                    absent.append(copernicus.place_name(corner))
                else:
                    on_fetched(copernicus.place_name(corner), done + 1, len(wanted))
        if len(absent) == len(corners):
            copernicus.check_sea(sources)
    return len(wanted), absent


def checked_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        is_good = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_good = False
    if not (is_good and url.isascii()) or set(url) & set(" ?#@"):
        raise InputError(f"--source must be an address like {SOURCES[0]}: {url!r}")
    return url


def _places(table: Table, context: Context) -> list[tuple[float, float]]:
    """The latitude and longitude of each radio. Unreadable rows are left out, with a warning."""
    places, problems = [], []
    for row in table.rows():
        try:
            row.check_shape()
            radios = (r for end in ("tx_", "rx_") for r in read_positions(row, end, context))
            ends = [place for radio in radios if radio.HasField("geo") for place in _reach(radio)]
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


def _reach(radio: pb.Radio) -> list[pb.GeoPoint]:
    """A radio's position, and a place in each tile of the box round any area."""
    outline = [(x, y) for x, y in outline_of(radio) if abs(x) <= 540 and abs(y) <= 90]
    axes = [
        {min(degrees), *range(math.ceil(min(degrees)), math.ceil(max(degrees))), max(degrees)}
        for degrees in zip(*outline, strict=True)
    ]
    box = product(*axes) if axes else ()
    return [
        radio.geo,
        *(pb.GeoPoint(longitude_deg=(x + 180) % 360 - 180, latitude_deg=y) for x, y in box),
    ]


@contextmanager
def _held(folder: Path) -> Iterator[None]:
    """Creates and locks the folder, so that two fetches cannot write to the same partial files."""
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
