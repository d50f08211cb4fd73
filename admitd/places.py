"""A link's further radios, areas and walls: as cells of a link file, as outlines and in words.

Tables and maps both write these cells, and both must read back as the same link.
"""

import json
import math
from collections.abc import Iterable

from google.protobuf import json_format

from admitd.v1 import admission_pb2 as pb

Cells = dict[str, str | float | bool]

_EARTH_RADIUS_M, _WIDEST_CIRCLE_M = 6_371_000.0, 1e7
_BEARINGS = [math.radians(degrees) for degrees in range(0, 360, 3)]
_RADIO_COLUMNS = (
    *("area", "radius_m", "spacing_m", "sweep_deg"),
    *("indoor", "indoor_loss_db", "building"),
)
PLACE_COLUMNS = (
    *("noise_figure_db", "cap_probability", "more_transmitters", "more_receivers"),
    *(f"{end}_{name}" for end in ("tx", "rx") for name in _RADIO_COLUMNS),
)
"""The columns of `place_cells`."""


def transmitters(link: pb.Link) -> list[pb.Radio]:
    return [link.transmitter, *link.more_transmitters] if link.HasField("transmitter") else []


def receivers(link: pb.Link) -> list[pb.Radio]:
    return [link.receiver, *link.more_receivers] if link.HasField("receiver") else []


def corners_of(area: pb.Area) -> list[tuple[float, float]]:
    """A polygon's corners as (longitude, latitude) or as (x, y). A circle has none."""
    geo = [(corner.longitude_deg, corner.latitude_deg) for corner in area.geo_corners]
    return geo or [(corner.x_m, corner.y_m) for corner in area.local_corners]


def outline_of(radio: pb.Radio) -> list[tuple[float, float]]:
    """Corners round a radio's area, if any. Longitudes run on past 180, so that no edge jumps."""
    area, geo, local = radio.area, radio.geo, radio.local
    if 0 < area.radius_m <= _WIDEST_CIRCLE_M and radio.HasField("local"):
        offsets_m = ((area.radius_m * math.sin(b), area.radius_m * math.cos(b)) for b in _BEARINGS)
        return [(local.x_m + east_m, local.y_m + north_m) for east_m, north_m in offsets_m]
    corners = corners_of(area)
    if 0 < area.radius_m <= _WIDEST_CIRCLE_M and radio.HasField("geo"):
        centre = geo.longitude_deg, geo.latitude_deg
        corners = [moved(centre, math.degrees(bearing), area.radius_m) for bearing in _BEARINGS]
    for index in range(1, len(corners)) if radio.HasField("geo") else ():
        (before, _), (longitude, latitude) = corners[index - 1 : index + 1]
        if 180 < abs(longitude - before) < math.inf:
            corners[index] = longitude - 360 * round((longitude - before) / 360), latitude
    return corners


def moved(start: tuple[float, float], bearing_deg: float, distance_m: float) -> tuple[float, float]:
    """The (longitude, latitude) at a distance from `start`, to 0.5%, which will do for a map."""
    if not all(map(math.isfinite, start)):
        return start
    latitude, bearing = math.radians(start[1]), math.radians(bearing_deg)
    sine, cosine = math.sin(distance_m / _EARTH_RADIUS_M), math.cos(distance_m / _EARTH_RADIUS_M)
    up = math.sin(latitude) * cosine + math.cos(latitude) * sine * math.cos(bearing)
    out = math.cos(latitude) * cosine - math.sin(latitude) * sine * math.cos(bearing)
    east = sine * math.sin(bearing)
    north_deg = math.degrees(math.atan2(up, math.hypot(out, east)))
    return start[0] + math.degrees(math.atan2(east, out)), north_deg


def place_cells(link: pb.Link) -> Cells:
    """Those of PLACE_COLUMNS that the link has a value for."""
    cells: Cells = {}
    for field, value in link.ListFields():
        if field.name in PLACE_COLUMNS:
            cells[field.name] = value if isinstance(value, float) else _as_json(value)
    for end, radio in ("tx", link.transmitter), ("rx", link.receiver):
        cells |= {f"{end}_{name}": value for name, value in _radio_cells(radio).items()}
    return cells


def place_text(radio: pb.Radio) -> str:
    """For people: a radio's id, position and any pointing, as `mast at 10 m, 20 m, facing 90°`."""
    position = ""
    if radio.HasField("geo"):
        position = f"{radio.geo.latitude_deg:z.5f}, {radio.geo.longitude_deg:z.5f}"
    elif radio.HasField("local"):
        position = f"{radio.local.x_m:z.0f} m, {radio.local.y_m:z.0f} m"
    text = " at ".join(filter(None, (radio.id, position)))
    antenna = radio.antenna
    is_aimed = antenna.pattern or antenna.envelope or 0 < antenna.beamwidth_deg < 360
    if is_aimed and antenna.HasField("azimuth_deg"):
        text += f", facing {antenna.azimuth_deg % 360:.0f}°"
    return text


def _radio_cells(radio: pb.Radio) -> Cells:
    cells: Cells = {}
    if radio.HasField("area"):
        given = radio.area.ListFields()
        cells |= {field.name: value for field, value in given if field.name in _RADIO_COLUMNS}
        if corners := corners_of(radio.area):
            ring = ", ".join(f"{_exact(x)} {_exact(y)}" for x, y in [*corners, corners[0]])
            cells["area"] = f"POLYGON (({ring}))"
    if radio.antenna.sweep_deg:
        cells["sweep_deg"] = radio.antenna.sweep_deg
    if radio.HasField("indoors"):
        cells |= {"indoor": True, "indoor_loss_db": radio.indoors.loss_db}
        cells |= {"building": radio.indoors.building} if radio.indoors.building else {}
    return cells


def _exact(number: float) -> str:
    return repr(number).removesuffix(".0")


def _as_json(radios: Iterable[pb.Radio]) -> str:
    listed = [json_format.MessageToDict(each, preserving_proto_field_name=True) for each in radios]
    return json.dumps(listed, separators=(",", ":"))
