"""The map as a GeoJSON layer: a feature for each link, or for each cell of a room map."""

import json
import math
from typing import Any

from admitd.map.drawings import Drawing, drawings_of
from admitd.map.projection import Point
from admitd.map.scene import MapLink, Scene

# RFC 7946 knows only WGS 84. GDAL, and so QGIS, still reads this member of the 2008 format.
_FLAT_CRS = {"type": "name", "properties": {"name": 'LOCAL_CS["Flat map",UNIT["metre",1]]'}}


def render_geojson(scene: Scene) -> str:
    links = (_feature(link, scene.geographic) for link in scene.links)
    drawings = (_drawing(each, scene.geographic) for each in drawings_of(scene))
    collection = {
        "type": "FeatureCollection",
        "name": scene.band.name,
        **({} if scene.geographic else {"crs": _FLAT_CRS}),
        "features": list(scene.room.features()) if scene.room else [*links, *drawings],
    }
    return json.dumps(collection, allow_nan=False) + "\n"


def _feature(link: MapLink, geographic: bool) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": _geometry(link.ends, geographic),
        "properties": link.facts | {"stroke": link.style.colour},
    }


def _drawing(drawing: Drawing, geographic: bool) -> dict[str, Any]:
    geometry, colour = _geometry(drawing.ends, geographic), drawing.link.style.colour
    if len(parts := [[ring] for ring in drawing.rings]) > 1:
        geometry = {"type": "MultiPolygon", "coordinates": parts}
    elif parts:
        geometry = {"type": "Polygon", "coordinates": parts[0]}
    colours = {"stroke": colour, **({"fill": colour} if parts else {})}
    return {"type": "Feature", "geometry": geometry, "properties": drawing.properties | colours}


def _geometry(ends: tuple[Point, ...], geographic: bool) -> dict[str, Any] | None:
    """A link's GeoJSON geometry: a point, a line, two lines across the antimeridian, or none."""
    if not ends:
        return None
    start, end = ends[0], ends[-1]
    if geographic and abs(end[0] - start[0]) > 180:
        # A position on the antimeridian is written on the side of the link's other end.
        if abs(start[0]) == 180:
            start = (-start[0], start[1])
        elif abs(end[0]) == 180:
            end = (-end[0], end[1])
        else:
            return {"type": "MultiLineString", "coordinates": _cut_at_antimeridian(start, end)}
    if start == end:
        return {"type": "Point", "coordinates": start}
    return {"type": "LineString", "coordinates": [start, end]}


def _cut_at_antimeridian(start: Point, end: Point) -> list[list[Point]]:
    edge = math.copysign(180, start[0])
    share = (edge - start[0]) / (end[0] + 2 * edge - start[0])
    latitude = start[1] + share * (end[1] - start[1])
    return [[start, (edge, latitude)], [(-edge, latitude), end]]
