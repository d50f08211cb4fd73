"""`admitd map`: a band as a picture in a file, or live in a browser."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from admitd.cli.flags.arguments import At, BandName
from admitd.cli.flags.connection import Connection
from admitd.cli.report.maps import report_map
from admitd.files.input_error import InputError
from admitd.files.times import optional_past_time
from admitd.planning.maps.base_map import BaseMap
from admitd.planning.maps.drawing import check_map
from admitd.planning.settings.terrain import TerrainData
from admitd.terminal import note, say

# A daemon that is silent for this long counts as lost.
_LIVE_TIMEOUT = "10s"


def draw(
    band: BandName,
    *,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .html, .svg, .geojson, .kml or .kmz file."
        ),
    ] = None,
    at: At = None,
    live: Annotated[
        bool, typer.Option("--live", help="Serve the map on 127.0.0.1, and keep it current.")
    ] = False,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=65535, help="The port for --live.  [default: a free one]"
        ),
    ] = None,
    base_map: BaseMap,
    terrain: TerrainData,
    connection: Connection,
) -> None:
    """Draw a band's links. The HTML page works offline, except for its background map.

    \b
    Examples:
      admitd map town --output town.html
      admitd map hills --output hills.html --terrain srtm=tiles/
      admitd map town --output town.geojson --at 14:05
      admitd map town --live
    """
    if live:
        if output or at is not None:
            raise InputError("--live serves the band as it is, so it takes no --output or --at")
        _serve(band, port or 0, base_map, terrain, connection)
        return
    if output is None:
        raise InputError("give --output FILE, or --live")
    if port is not None:
        raise InputError("--port needs --live")
    check_map(output)
    time = optional_past_time(at, "--at")
    with connection.client() as client:
        report_map(output, client, band, base_map, terrain.paths(), time=time)


def _serve(
    band: str, port: int, base_map: BaseMap, terrain: TerrainData, connection: Connection
) -> None:
    from admitd.planning.maps.live_server import LiveMap

    with (
        replace(connection, timeout=connection.timeout or _LIVE_TIMEOUT).client() as client,
        LiveMap(client, band, port, base_map, terrain.paths()) as server,
    ):
        say(server.url)
        sys.stdout.flush()
        note(f"Open that address to see {band} live. Stop with Ctrl-C.")
        server.run()
