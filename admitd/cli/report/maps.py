"""Writes a command's map, and reports the outcome."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from admitd.cli.exits import ExitCode
from admitd.errors import CallError, SetupError
from admitd.map.room import RoomLayer
from admitd.planning.maps.base_map import BaseMap
from admitd.planning.maps.drawing import Decided, draw_band
from admitd.terminal import note

if TYPE_CHECKING:
    from admitd.client._calls import Calls


def report_map(
    path: Path,
    calls: "Calls",
    band: str,
    base_map: BaseMap,
    terrain: Mapping[str, Path],
    decided: Decided | None = None,
    *,
    room: RoomLayer | None = None,
    time: datetime | None = None,
) -> None:
    """Calls `draw_band`. A map that fails after decisions were made does not undo them."""
    try:
        caveat = draw_band(path, calls, band, base_map, terrain, decided, room=room, time=time)
    except (ValueError, CallError, SetupError) as error:
        if isinstance(error, CallError | SetupError) and not decided:
            raise
        note(
            f"admitd: {error}" + (". The decisions stand, but there is no map." if decided else "")
        )
        raise typer.Exit(ExitCode.OUTPUT_FAILED) from None
    note(f"Wrote the map to {path}.{caveat}")
