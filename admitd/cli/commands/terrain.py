"""`admitd terrain`: gets elevation data."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from admitd.cli.registry import group
from admitd.planning.inputs.tables import LinkOptions
from admitd.planning.tiles import SOURCES, checked_url, fetch_tiles, tiles_crossed
from admitd.terminal import is_on_terminal, note, say
from admitd.wording import count, some

_CREDIT = (
    "Copernicus DEM: © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH 2014-2018 provided "
    "under COPERNICUS by the European Union and ESA; all rights reserved."
)


def fetch(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="The links.")],
    *,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the tiles.")
    ],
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
        bool, typer.Option("--dry-run", help="List the tiles needed, and download nothing.")
    ] = False,
    layout: LinkOptions,
) -> None:
    """Download the elevation tiles under the files' links.

    It covers every path between two of their radios. Run it again to resume.
    Tiles that are already in DIR are kept.

    \b
    Examples:
      admitd terrain fetch links.csv --incumbents incumbents.csv --output tiles
      admitd serve --terrain hills=tiles
    """
    urls = [checked_url(url) for url in source or SOURCES]
    corners = tiles_crossed(files, incumbents, layout)
    if dry_run:
        from admitd.radio.terrain.fetch.copernicus import place_name

        for corner in corners:
            say(place_name(corner))
    else:
        _fetch_all(corners, urls, output)


def _fetch_all(corners: Sequence[tuple[int, int]], urls: Sequence[str], folder: Path) -> None:
    from admitd.radio.terrain.elevation.geotiff import has_reader

    def report(place: str, number: int, total: int) -> None:
        if not is_on_terminal():
            note(f"Fetched {place} ({number} of {total})")

    wanted, absent = fetch_tiles(corners, urls, folder, report)
    fetched, kept = wanted - len(absent), len(corners) - wanted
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
