"""Reads GeoJSON: a feature is a row, and its geometry gives the columns of position."""

import json
import re
from collections.abc import Callable
from typing import Any

from admitd.files.grid import Exact, Grid, Line, Unreadable, header_key, trim
from admitd.files.input_error import InputError
from admitd.files.text import parse_json

__all__ = ["parse_json", "read_geojson"]

_GEOGRAPHIC = ("lon", "lat", "height_m")
_FLAT = ("x_m", "y_m", "z_m")


class _GeometryError(Exception):
    """A geometry that is neither one radio nor one link."""


def read_geojson(text: str, name: str, columns_of: Callable[[str], list[str]]) -> Grid:
    """The features as a grid. `columns_of` gives the columns that a property stands for."""
    document = parse_json(text, name, parse_int=Exact, parse_float=Exact, parse_constant=str)
    features = _features(document, name)
    axes = _axes(document.get("crs"), name)
    headers: dict[str, str] = {}
    rows: list[tuple[dict[str, str], str]] = []
    for feature in features:
        cells, problem = _row(feature, axes, columns_of)
        for header in cells:
            headers.setdefault(header_key(header), header)
        rows.append(({header_key(header): cell for header, cell in cells.items()}, problem))
    lines = [
        Line(number, [cells.get(key, "") for key in headers], problem)
        for number, (cells, problem) in enumerate(rows, 1)
    ]
    header_line = Line(0, list(headers.values()) or ["tx_lon", "tx_lat"])
    return Grid([header_line, *lines], line_word="feature", usual_decimal=".")


def _features(document: Any, name: str) -> list[Any]:
    match document:
        case {"features": list(features)}:
            return features
        case {"type": "Feature"}:
            return [document]
    raise InputError(f"{name} is JSON, but not a GeoJSON FeatureCollection")


def _axes(crs: Any, name: str) -> tuple[str, ...]:
    if crs is None:
        return _GEOGRAPHIC
    described = json.dumps(crs)
    if re.search(r"CRS:?84|\b(4326|4979)\b", described):
        return _GEOGRAPHIC
    if "LOCAL_CS" in described and "metre" in described:
        return _FLAT
    raise InputError(f"{name} is not in WGS 84: export it as EPSG:4326. Its crs is {described}")


def _row(
    feature: Any, axes: tuple[str, ...], columns_of: Callable[[str], list[str]]
) -> tuple[dict[str, str], str]:
    if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
        return {}, "it is not a GeoJSON feature"
    cells = {key: _text(value) for key, value in (feature.get("properties") or {}).items()}
    filled = {column for key, cell in cells.items() if cell for column in columns_of(key)}
    if "id" not in filled and feature.get("id") is not None:
        cells["id"] = _text(feature["id"])
    try:
        points = _points(feature.get("geometry"))
    except _GeometryError as error:
        return cells, str(error)
    for end, point in zip(_ends(len(points), filled), points, strict=False):
        for axis, value in zip(axes, point, strict=False):
            # Editors give new vertices a height of 0, so a stated height goes first.
            if axis != axes[2] or f"{end}_{axis}" not in filled:
                cells[f"{end}_{axis}"] = value
    return cells, "" if any(cells.values()) else "it has no geometry and no properties"


def _ends(point_count: int, filled: set[str]) -> tuple[str, ...]:
    """A lone point is a transmitter, unless its properties are those of a receiver alone."""
    sends = any(column.startswith(("tx_", "power", "eirp")) for column in filled)
    listens = any(column.startswith(("rx_", "max_interference")) for column in filled)
    return ("rx",) if point_count == 1 and listens and not sends else ("tx", "rx")


def _points(geometry: Any) -> list[list[str]]:
    match geometry:
        case None:
            return []
        case {"type": "Point", "coordinates": point} | {
            "type": "MultiPoint",
            "coordinates": [point],
        }:
            points = [point]
        case (
            {"type": "LineString", "coordinates": [start, end]}
            | {"type": "MultiLineString", "coordinates": [[start, end]]}
            # A line that is cut at the antimeridian.
            | {"type": "MultiLineString", "coordinates": [[start, _], [_, end]]}
        ) if _joined(geometry):
            points = [start, end]
        case _:
            raise _GeometryError("the geometry must be a Point, or a LineString of two points")
    if not all(isinstance(point, list) and len(point) >= 2 for point in points):
        raise _GeometryError("a position must be [longitude, latitude] with an optional height")
    return [[_text(value) for value in point] for point in points]


def _joined(geometry: dict[str, Any]) -> bool:
    match geometry["coordinates"]:
        case [[_, [Exact(east), *_]], [[Exact(west), *_], _]]:
            return abs(float(east)) == abs(float(west)) == 180
    return True


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, Exact):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return Unreadable("it holds a list or an object, not one value")
    if re.search("[\ud800-\udfff]", value):
        return Unreadable("it is not valid Unicode")
    return trim(value)
