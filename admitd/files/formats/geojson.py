"""Reads GeoJSON: a feature is a row, and its geometry gives the columns of position."""

import json
import re
from typing import Any

from admitd.files.formats.features import Feature, GeometryError, feature_grid, is_exported, placed
from admitd.files.formats.grid import AboveEllipsoid, Exact, Grid, Request, Unreadable, trim
from admitd.files.formats.limits import MOST_MARKUP_CELLS, check_cells, check_rows
from admitd.files.input_error import InputError
from admitd.files.text import decode, parse_json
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
    # NAD83, ETRS89 and GDA are within a few metres of WGS 84.
    if re.search(r"CRS:?84|\b(4326|4979|4269|4258|4283|7844)\b", described):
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
        points = _points(feature.get("geometry"))
        for point in points if axes is _GEOGRAPHIC else ():
            point[2:] = [AboveEllipsoid(z) if isinstance(z, Exact) else z for z in point[2:]]
        return placed(cells, own_id, points, axes, request)
    except GeometryError as error:
        return placed(cells, own_id, [], axes, request)[0], str(error)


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
            raise GeometryError("the geometry must be a Point, or a LineString of two points")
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
    if re.search("[\ud800-\udfff]", value):
        return Unreadable("it is not valid Unicode")
    return value if exact else trim(value)
