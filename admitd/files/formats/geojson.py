"""Reads GeoJSON: a feature is a row, and its geometry gives the columns of position."""

import json
import re
from typing import Any

from admitd.files.formats.features import (
    Feature,
    GeometryError,
    feature_grid,
    is_exported,
    outlined,
    placed,
)
from admitd.files.formats.grid import AboveEllipsoid, Exact, Grid, Request, Unreadable, trim
from admitd.files.formats.limits import MOST_MARKUP_CELLS, check_cells, check_rows
from admitd.files.input_error import InputError
from admitd.files.text import decode, parse_json
from admitd.files.values.polygons import WGS_84_CODES, as_text
from admitd.notices import tracked

_GEOGRAPHIC = ("lon", "lat", "height_m")
_FLAT = ("x_m", "y_m", "z_m")


def read_geojson(data: bytes, request: Request) -> Grid:
    """The features of a FeatureCollection, or one Feature, as a grid."""
    name = request.name
    check_rows(name, data.count(b'"Feature"'), request.most_rows)
    check_cells(name, data.count(b","), MOST_MARKUP_CELLS)
    text = decode(data, name, request.encoding)
    document = parse_json(text, name, parse_int=Exact, parse_float=Exact, parse_constant=str)
    features = _features(document, name)
    check_rows(name, len(features), request.most_rows)
    axes = _axes(document.get("crs"), name)
    shown = tracked(features, f"Opening {name}", len(features))
    return feature_grid((_row(feature, axes, request) for feature in shown), request, "feature")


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
    if re.search(rf"CRS:?84|\b({'|'.join(WGS_84_CODES)})\b", described):
        return _GEOGRAPHIC
    if "LOCAL_CS" in described and "metre" in described:
        return _FLAT
    raise InputError(f"{name} is not in WGS 84: export it as EPSG:4326. Its crs is {described}")


def _row(feature: Any, axes: tuple[str, ...], request: Request) -> Feature:
    if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
        return {}, "it is not a GeoJSON feature"
    properties = feature.get("properties") or {}
    exact = is_exported(properties)
    cells = {key: _text(value, exact=exact) for key, value in properties.items()}
    own_id = _text(feature.get("id"))
    try:
        if parts := _polygons(feature.get("geometry")):
            return outlined(cells, own_id, as_text(parts, is_flat=axes is _FLAT), request)
        points = _points(feature.get("geometry"))
        for point in points if axes is _GEOGRAPHIC else ():
            point[2:] = [AboveEllipsoid(z) if isinstance(z, Exact) else z for z in point[2:]]
        return placed(cells, own_id, points, axes, request)
    except GeometryError as error:
        return placed(cells, own_id, [], axes, request)[0], str(error)


def _polygons(geometry: Any) -> list[Any]:
    """The rings of each part of an area; none for any other geometry."""
    match geometry:
        case {"type": "Polygon", "coordinates": rings}:
            parts = [rings]
        case {"type": "MultiPolygon", "coordinates": parts}:
            pass
        case _:
            return []
    if not _is_nested(parts, 4):
        raise GeometryError("a polygon must be a list of rings of [longitude, latitude]")
    return parts


def _is_nested(value: Any, depth: int) -> bool:
    """Whether it is numbers in `depth` levels of lists, none of them empty."""
    if not depth:
        return isinstance(value, str) and bool(re.fullmatch(r"[-+.0-9eE]+", value))
    return bool(value) and isinstance(value, list) and all(_is_nested(v, depth - 1) for v in value)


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
            raise GeometryError(
                "the geometry must be a Point, a LineString of two points, or a Polygon"
            )
    if not all(isinstance(point, list) and len(point) >= 2 for point in points):
        raise GeometryError("a position must be [longitude, latitude] with an optional height")
    return [[_text(value) for value in point] for point in points]


def _joined(geometry: dict[str, Any]) -> bool:
    match geometry["coordinates"]:
        case [[_, [Exact(east), *_]], [[Exact(west), *_], _]]:
            return abs(float(east)) == abs(float(west)) == 180
    return True


def _text(value: Any, *, exact: bool = False) -> str:
    if value is None:
        return ""
    if isinstance(value, Exact):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return Unreadable("it holds a list or an object, not one value")
    if not value.isascii() and re.search("[\ud800-\udfff]", value):
        return Unreadable("it is not valid Unicode")
    return value if exact else trim(value)
