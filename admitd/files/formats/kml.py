"""Reads KML and KMZ, as Google Earth and GIS programs save them. A placemark is a row."""

import html
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from admitd.escapes import unescaped
from admitd.files.formats.features import (
    Feature,
    GeometryError,
    feature_grid,
    is_exported,
    outlined,
    placed,
)
from admitd.files.formats.grid import Exact, Grid, Request, trim
from admitd.files.formats.limits import MOST_MARKUP_CELLS, check_cells, check_rows
from admitd.files.formats.markup import CHUNK_BYTES, Archive, elements
from admitd.files.input_error import InputError
from admitd.files.text import decode
from admitd.files.values.polygons import as_text
from admitd.notices import note, tracked
from admitd.wording import some

_EXTRAS = "name", "folder", "geometry"
_HEIGHT_COLUMNS = {"absolute": "height_amsl_m", "relativeToGround": "height_agl_m"}
_NOT_A_LINK = "LinearRing", "Model", "Track"
_ONE_SHAPE = "it must be one point, one line or polygons; pick those with --where geometry="
# ArcGIS puts a feature's attributes in its description, as a table of names and values.
_ATTRIBUTE = re.compile(r"(?i)<tr[^<>]*>\s*<t[dh][^<>]*>([^<]+)</t[dh]>\s*<td[^<>]*>([^<]*)</td>")
_ESCAPED_AGAIN = re.compile("&amp;(?=(amp;)*lt;)")


def read_kmz(archive: Archive, request: Request) -> Grid:
    """Reads a KMZ's main document: its first KML file, preferably one in the top folder."""
    documents = [m for m in archive.members if m.endswith(".kml") and not m.startswith("__macosx")]
    main, *others = sorted(documents or ["doc.kml"], key=lambda member: "/" in member)
    if others:
        note(f"{request.name}: only {main} is read, and not {some(others)}.")
    data = bytearray()
    for chunk in archive.chunks(main):
        data += chunk
    return read_kml(data, request)


def read_kml(data: bytes | bytearray, request: Request) -> Grid:
    """The placemarks as a grid, with the further columns `name`, `folder` and `geometry`."""
    count = data.count(b"Placemark>") - data.count(b"<Placemark>")
    check_rows(request.name, count, request.most_rows)
    check_cells(request.name, data.count(b"<") // 2, MOST_MARKUP_CELLS)
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']((?!(?i:utf))[\w-]+)""", data[:200])
    encoding = request.encoding or (declared[1].decode() if declared else None)
    text = decode(bytes(data), request.name, encoding).lstrip()
    if not re.search(r"<(\w+:)?(kml|Placemark)\b", text):
        raise InputError(f"{request.name} is XML or HTML, but not KML. Save it as CSV or XLSX")
    features = tracked(_features(text, request), f"Opening {request.name}", count)
    return feature_grid(features, request, "placemark", _EXTRAS)


def _features(text: str, request: Request) -> Iterator[Feature]:
    chunks = (text[start : start + CHUNK_BYTES] for start in range(0, len(text), CHUNK_BYTES))
    folders: dict[int, str] = {}
    for parents, element in elements(chunks, request.name, "Placemark", "name", "NetworkLink"):
        if element.tag == "Placemark":
            yield _feature(element, folders.get(len(parents), ""), request)
        elif element.tag == "NetworkLink":
            target = element.findtext(".//href", "").strip()
            note(f"{request.name}: its link to {target} is not followed, so nothing there is read.")
        elif parents[-1:] in (("Folder",), ("Document",)):
            folders[len(parents)] = trim(element.text or "")


def _feature(placemark: Element, folder: str, request: Request) -> Feature:
    name = trim(placemark.findtext("name", ""))
    cells = {"name": name, "folder": folder} | _properties(placemark)
    try:
        if parts := _polygons(placemark):
            wkt = as_text(parts, is_flat=False)
            return outlined(cells | {"geometry": "polygon"}, name, wkt, request)
        shape = _shape(placemark)
        points, height_column = ([], "") if shape is None else _points(shape)
    except GeometryError as error:
        return cells | {"id": cells.get("id") or name, "geometry": "other"}, str(error)
    cells["geometry"] = ("none", "point", "line")[len(points)]
    return placed(cells, name, points, ("lon", "lat", height_column), request)


def _properties(placemark: Element) -> dict[str, str]:
    described = _ATTRIBUTE.findall(placemark.findtext("description", ""))
    pairs = [(html.unescape(name), html.unescape(value)) for name, value in described]
    pairs += [
        (data.get("name", ""), _as_shown(data.findtext("value", "")))
        for data in placemark.iter("Data")
    ]
    pairs += [(data.get("name", ""), data.text or "") for data in placemark.iter("SimpleData")]
    if is_exported(dict(pairs)):
        return {name: unescaped(trim(value)) for name, value in pairs}
    return {trim(name): "" if value == "<Null>" else trim(value) for name, value in pairs if name}


def _as_shown(value: str) -> str:
    """A value as a viewer shows it. Viewers take values for HTML, so `&lt;` stands for `<`."""
    return _ESCAPED_AGAIN.sub("&", value.replace("&lt;", "<"))


def _polygons(placemark: Element) -> list[list[list[list[str]]]]:
    """The outline and then the holes of each polygon. A point beside polygons is a label."""
    parts = []
    for polygon in placemark.iter("Polygon"):
        outlines = polygon.findall("outerBoundaryIs/LinearRing")
        if len(outlines) != 1 or placemark.find(".//LineString") is not None:
            raise GeometryError(_ONE_SHAPE if outlines else "its polygon has no outer boundary")
        rings = *outlines, *polygon.findall("innerBoundaryIs/LinearRing")
        parts.append(list(map(_positions, rings)))
    return parts


def _positions(shape: Element) -> list[list[str]]:
    written = re.sub(r"\s*,\s*", ",", shape.findtext("coordinates", "")).split()
    points = [point.split(",") for point in written]
    if not all(len(point) in (2, 3) and all(point) for point in points):
        raise GeometryError("a position must be longitude,latitude with an optional height")
    return points


def _shape(placemark: Element) -> Element | None:
    """A placemark's one line or, if it has none, its one point. Points beside a line are labels."""
    shapes = list(placemark.iter("LineString")) or list(placemark.iter("Point"))
    if len(shapes) > 1 or any(element.tag in _NOT_A_LINK for element in placemark.iter()):
        raise GeometryError(_ONE_SHAPE)
    return shapes[0] if shapes else None


def _points(shape: Element) -> tuple[list[list[str]], str]:
    """The longitude, latitude and any height of each end, and the column for those heights."""
    points = _positions(shape)
    if len(points) != (1 if shape.tag == "Point" else 2):
        raise GeometryError(f"it has {len(points)} positions, and a link runs between two")
    mode = shape.findtext("altitudeMode", "").strip()
    # In any other mode, and with none, KML lays the shape on the ground whatever its altitudes.
    has_heights = mode in _HEIGHT_COLUMNS
    exact: list[list[str]] = [
        list(map(Exact, point[: 3 if has_heights else 2])) for point in points
    ]
    return exact, _HEIGHT_COLUMNS.get(mode, "")
