"""Draws a band's links as an HTML page, an SVG picture or a GeoJSON layer."""

import os
from collections.abc import Sequence
from pathlib import Path

from admitd.map.geojson import render_geojson
from admitd.map.page import render_page
from admitd.map.scene import build_scene
from admitd.map.svg import render_svg
from admitd.v1 import admission_pb2 as pb

__all__ = ["check_map_path", "write_map"]

_RENDERERS = {
    ".html": render_page,
    ".htm": render_page,
    ".svg": render_svg,
    ".geojson": render_geojson,
}


def check_map_path(path: Path) -> None:
    """Raises ValueError if no map can be written to `path`, before any work is spent on it."""
    if path.suffix.lower() not in _RENDERERS:
        raise _unwritable(path, "its name must end in .html, .svg or .geojson")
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
) -> None:
    """Writes the format that the suffix of `path` names, or raises ValueError."""
    check_map_path(path)
    text = _RENDERERS[path.suffix.lower()](build_scene(band, links, refused))
    try:
        path.write_bytes(text.encode())
    except OSError as error:
        raise _unwritable(path, error.strerror) from error


def _unwritable(path: Path, cause: str | None) -> ValueError:
    return ValueError(f"cannot write a map to {path}: {cause}")
