"""Draws a band's links as an HTML page, an SVG picture, or a GeoJSON or KML layer."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from admitd.map.geojson import render_geojson
from admitd.map.kml import render_kml, render_kmz
from admitd.map.notes import Notes
from admitd.map.page import render_page
from admitd.map.room import RoomLayer
from admitd.map.scene import Caption, Scene, build_scene
from admitd.map.svg import render_svg
from admitd.map.tiles import OPENSTREETMAP, TileSource
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.radio.terrain import ElevationData

__all__ = ["check_map_path", "is_map", "is_page", "write_map"]

_RENDERERS: dict[str, Callable[[Scene], str | bytes]] = {
    ".svg": render_svg,
    ".geojson": render_geojson,
    ".kml": render_kml,
    ".kmz": render_kmz,
}


def is_page(path: Path) -> bool:
    """Whether `path` names an HTML page, the one format with cards, a base map and terrain."""
    return path.suffix.lower() in (".html", ".htm")


def is_map(path: Path) -> bool:
    """Whether the suffix of `path` names one of the formats of a map."""
    return is_page(path) or path.suffix.lower() in _RENDERERS


def check_map_path(path: Path) -> None:
    """Raises ValueError if no map can be written to `path`, before any work is spent on it."""
    if not is_map(path):
        raise _unwritable(path, "its name must end in .html, .svg, .geojson, .kml or .kmz")
    try:
        if path.is_dir():
            raise _unwritable(path, "it is a directory")
        if not path.parent.is_dir():
            raise _unwritable(path, f"there is no directory {path.parent}")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise _unwritable(path, "it may not be written")
    except OSError as error:
        raise _unwritable(path, error.strerror) from error


def write_map(
    path: Path,
    band: pb.Band,
    links: Sequence[pb.LinkStatus],
    refused: Sequence[tuple[pb.Candidate, pb.Decision]] = (),
    *,
    notes: Sequence[Notes] = (),
    caption: Caption | None = None,
    tiles: TileSource | None = OPENSTREETMAP,
    ground: "ElevationData | None" = None,
    room: RoomLayer | None = None,
) -> None:
    """Writes the format that the suffix of `path` names, or raises ValueError.

    `notes`, if given, has an entry for each of `links` and then each of `refused`. A page shows
    `room` under the links, and GeoJSON shows it in their place.
    """
    check_map_path(path)
    scene = build_scene(band, links, refused, notes, room, caption)
    text = (
        render_page(scene, tiles, ground)
        if is_page(path)
        else _RENDERERS[path.suffix.lower()](scene)
    )
    try:
        path.write_bytes(text.encode() if isinstance(text, str) else text)
    except OSError as error:
        raise _unwritable(path, error.strerror) from error


def _unwritable(path: Path, cause: str | None) -> ValueError:
    return ValueError(f"cannot write a map to {path}: {cause}")
