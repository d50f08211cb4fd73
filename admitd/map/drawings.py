"""Links' shapes as further features of a GIS layer. A link file's reader skips them."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from admitd.map.facts import Facts
from admitd.map.projection import Point
from admitd.map.scene import MapLink, Scene
from admitd.map.shapes import Pointing
from admitd.places import moved

# A sweep has no length, so its wedge gets this share of the map's width.
_SWEEP_SHARE, _LEAST_SWEEP_M = 0.04, 20.0
_ARC_STEP_DEG = 5


class Drawing(NamedTuple):
    """One shape of a link: polygons, or else the one or two ends of a point or a line."""

    link: MapLink
    properties: Facts
    # Closed and anticlockwise. An outline across the antimeridian is cut in two.
    rings: list[list[Point]]
    ends: tuple[Point, ...] = ()


def drawings_of(scene: Scene) -> Iterator[Drawing]:
    """Each has its link's id as `drawing_of`, and `shape` says what it is."""
    shaped = [(link, link.shapes) for link in scene.links if link.shapes]
    has_sweeps = any(shapes.sweeps for _, shapes in shaped)
    reach_m = _sweep_reach_m(scene) if has_sweeps else 0
    for link, shapes in shaped:
        told = {"drawing_of": link.link.id, "outcome": link.facts["outcome"]}
        for outline in shapes.areas:
            yield Drawing(link, told | {"shape": "area"}, _rings(outline, scene.geographic))
        for sweep in shapes.sweeps:
            wedge = _wedge(sweep, reach_m, scene.geographic)
            yield Drawing(link, told | {"shape": "sweep"}, _rings(wedge, scene.geographic))
        for spoke in shapes.spokes:
            yield Drawing(link, told | {"shape": "further_radio"}, [], spoke)
        if shapes.spot and shapes.shows_spot:
            at, azimuth_deg, _ = shapes.spot
            pointing = {} if azimuth_deg is None else {"azimuth_deg": azimuth_deg}
            yield Drawing(link, told | {"shape": "nearest_limit"} | pointing, [], (at,))


def _sweep_reach_m(scene: Scene) -> float:
    xs, ys = zip(*scene.extent_m(), strict=True)
    return max(_SWEEP_SHARE * max(max(xs) - min(xs), max(ys) - min(ys)), _LEAST_SWEEP_M)


def _wedge(sweep: Pointing, reach_m: float, geographic: bool) -> list[Point]:
    (x, y), steps = sweep.at, math.ceil(sweep.width_deg / _ARC_STEP_DEG)
    bearings_deg = [(sweep.first_deg or 0) + sweep.width_deg * n / steps for n in range(steps + 1)]
    arc = [
        moved(sweep.at, bearing, reach_m)
        if geographic
        else (
            x + reach_m * math.sin(math.radians(bearing)),
            y + reach_m * math.cos(math.radians(bearing)),
        )
        for bearing in bearings_deg
    ]
    return arc[:-1] if sweep.width_deg == 360 else [sweep.at, *arc]


def _rings(outline: list[Point], geographic: bool) -> list[list[Point]]:
    if sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in _edges(outline)) < 0:
        outline = outline[::-1]
    pieces = [outline]
    if geographic and any(abs(x) > 180 for x, _ in outline):
        turns = ([(x + turn, y) for x, y in outline] for turn in (0, -360, 360))
        pieces = [_inside(_inside(each, 180), -180) for each in turns]
    return [[*each, each[0]] for each in pieces if len({x for x, _ in each}) > 1]


def _inside(outline: list[Point], edge_deg: float) -> list[Point]:
    """The part of an outline on Greenwich's side of the longitude 180 or -180."""
    kept = []
    for (x0, y0), (x1, y1) in _edges(outline):
        if x0 / edge_deg <= 1:
            kept.append((x0, y0))
        if (x0 - edge_deg) * (x1 - edge_deg) < 0:
            kept.append((edge_deg, y0 + (y1 - y0) * (edge_deg - x0) / (x1 - x0)))
    return kept


def _edges(outline: list[Point]) -> Iterator[tuple[Point, Point]]:
    return pairwise([*outline, *outline[:1]])
