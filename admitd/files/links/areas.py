"""Reads the area in which one end of a link may be: a circle, or one or more polygons."""

from itertools import accumulate, pairwise

from admitd.files.columns import POWER_COLUMNS
from admitd.files.links.context import Context
from admitd.files.links.end import End, Given
from admitd.files.tables.row import Row
from admitd.files.values.polygons import OTHER_GEOMETRY, Corner, inner_point, parse_polygons
from admitd.v1 import admission_pb2 as pb

_END_NAMES = {"tx_": "transmitter", "rx_": "receiver"}
_OTHER_END = {"tx_": "rx_", "rx_": "tx_"}


def unprefixed_columns(row: Row, prefix: str, context: Context) -> dict[str, str]:
    """The row's `wkt` and `radius_m`, which name no end, if they are for this one.

    Each is keyed by its name among an end's columns.
    """
    columns: dict[str, str] = {}
    if row.has("wkt") and not OTHER_GEOMETRY.match(row.text("wkt")):
        owner = _owner_of_polygon(row, context)
        row.reading.say_once(f"a polygon is read as the area of a {_END_NAMES[owner]}.")
        columns |= {"area": "wkt"} if owner == prefix else {}
    if row.has("radius_m"):
        if len(placed := _placed_ends(row, context)) > 1:
            row.reading.say_once(
                f"{row.name_of('radius_m')} is not used in rows with two ends. To say whose it "
                "is, read it as tx_radius_m or rx_radius_m."
            )
        elif placed == [prefix]:
            columns["radius_m"] = "radius_m"
    return columns


def read_areas(radio: pb.Radio, end: End) -> list[pb.Radio]:
    """A position and an area for each part of the end's area; none if it has no area.

    `radio` has the end's own position, if the row gives one. That is then the first part's.
    """
    if end.names.isdisjoint(("area", "radius_m")):
        return []
    given, *others = next(end.layers("area", "radius_m"))
    if others and others[0].number():
        raise given.row.clash(given.column, others[0].column)
    parts = _polygons(radio, end, given) if given.name == "area" else _circle(radio, given)
    if spacing := end.first("spacing_m"):
        for part in parts:
            part.area.spacing_m = spacing.number()
    return parts


def _placed_ends(row: Row, context: Context) -> list[str]:
    return [
        prefix
        for prefix in _END_NAMES
        if any(row.has(prefix + name) for name in ("lat", "x_m", "area"))
        or context.site(row.text(f"{prefix}id"))
    ]


def _owner_of_polygon(row: Row, context: Context) -> str:
    """The only end that the row describes, or else the only one that it does not place."""
    is_incumbent = "incumbents" in row.reading.schema.roles
    sends = any(column.startswith("tx_") or column in POWER_COLUMNS for column in row.cells)
    listens = any(column.startswith("rx_") for column in row.cells) or (
        is_incumbent and row.has("max_interference_dbm")
    )
    placed = _placed_ends(row, context)
    if is_incumbent and not sends and "tx_" not in placed:
        return "rx_"
    if sends and not listens:
        return "tx_"
    if len(placed) == 1:
        return _OTHER_END[placed[0]]
    header = row.name_of("wkt")
    raise row.error(
        None,
        f"its polygon may be either end's area. Say which with --column tx_area={header} or "
        f"rx_area={header}",
    )


def _circle(radio: pb.Radio, radius: Given) -> list[pb.Radio]:
    has_centre = radio.WhichOneof("position")
    if not radius.number() or not (has_centre or radius.is_a_cell):
        return []
    if not has_centre:
        raise radius.error("it needs a position, for the circle's centre")
    part = pb.Radio(area=pb.Area(radius_m=radius.number()))
    part.MergeFrom(radio)
    return [part]


def _polygons(radio: pb.Radio, end: End, given: Given) -> list[pb.Radio]:
    try:
        polygons = parse_polygons(given.text())
    except ValueError as error:
        raise given.error(str(error)) from None
    say_once = given.row.reading.say_once
    if polygons.holes:
        say_once("a polygon's holes are filled, so they count as part of its area.")
    if polygons.has_heights:
        say_once(f"the heights of a polygon's corners are not read. Give {end.prefix}height_m.")
    kind = radio.WhichOneof("position")
    is_flat = polygons.is_flat
    if is_flat is None:
        is_flat = kind == "local" if kind else _is_on_a_flat_map(end)
    if kind and is_flat != (kind == "local"):
        raise given.error("the polygon and the position must both be in degrees, or both in metres")
    parts = [
        _flat_part(outline) if is_flat else _geographic_part(outline, given)
        for outline in polygons.outlines
    ]
    if kind == "geo" and _looks_swapped(radio.geo, polygons.outlines[0]):
        raise given.error(
            "its corners seem to have the latitude first. WKT has the longitude first"
        )
    if kind:
        parts[0].ClearField("geo" if kind == "geo" else "local")
        parts[0].MergeFrom(radio)
    return parts


def _is_on_a_flat_map(end: End) -> bool:
    """For a polygon with no position beside it: whether the row's other cells are in metres."""
    if any(end.row.has(f"{prefix}lat") for prefix in _END_NAMES):
        return False
    return "z_m" in end.names or any(
        f"{prefix}x_m" in end.row.reading.sources for prefix in _END_NAMES
    )


def _flat_part(outline: list[Corner]) -> pb.Radio:
    x_m, y_m = inner_point(outline)
    corners = [pb.LocalPoint(x_m=x, y_m=y) for x, y in outline]
    return pb.Radio(local=pb.LocalPoint(x_m=x_m, y_m=y_m), area=pb.Area(local_corners=corners))


def _geographic_part(outline: list[Corner], given: Given) -> pb.Radio:
    for longitude, latitude in outline:
        if abs(latitude) > 90 or abs(longitude) > 360:
            raise given.error(
                f"'{longitude:g} {latitude:g}' is not a longitude and then a latitude. For metres "
                "on a flat map, give the end a z_m"
            )
    steps_deg = [after[0] - before[0] for before, after in pairwise(outline)]
    if any(abs(step) > 180 for step in steps_deg):
        given.row.reading.say_once(
            "an edge over 180 degrees of longitude is taken the short way, across the antimeridian."
        )
    unwrapped = accumulate(map(_wrapped, steps_deg), initial=outline[0][0])
    x, y = inner_point([(x, y) for x, (_, y) in zip(unwrapped, outline, strict=True)])
    corners = [pb.GeoPoint(latitude_deg=lat, longitude_deg=_wrapped(lon)) for lon, lat in outline]
    middle = pb.GeoPoint(latitude_deg=y, longitude_deg=_wrapped(x))
    return pb.Radio(geo=middle, area=pb.Area(geo_corners=corners))


def _wrapped(longitude_deg: float) -> float:
    return longitude_deg if abs(longitude_deg) <= 180 else (longitude_deg + 180) % 360 - 180


def _looks_swapped(position: pb.GeoPoint, outline: list[Corner]) -> bool:
    """Whether the position is within the outline's box only once its axes are exchanged."""
    xs, ys = zip(*outline, strict=True)

    def holds(x: float, y: float) -> bool:
        return bool(min(xs) <= x <= max(xs) and min(ys) <= y <= max(ys))

    longitude, latitude = position.longitude_deg, position.latitude_deg
    is_far = abs(longitude - latitude) > max(max(xs) - min(xs), max(ys) - min(ys))
    return is_far and holds(latitude, longitude) and not holds(longitude, latitude)
