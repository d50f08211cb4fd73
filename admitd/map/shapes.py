"""What a map draws of a link beside its line: areas, sweeps, further radios and its worst place."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from admitd.map.projection import Point
from admitd.places import outline_of, receivers, transmitters
from admitd.v1 import admission_pb2 as pb

_FARTHEST_M = 1e8
# An edge is straight in degrees, and so bends on the map. It is drawn in pieces this long.
_PIECE_DEG = 0.5
# A pointing is carried through a projection as a step this long, in degrees or in metres.
_STEP = 1e-4


class Pointing(NamedTuple):
    """A place, and the bearings that an antenna there covers. It may have none."""

    at: Point
    # Clockwise from north or, once projected, from the top of the map.
    first_deg: float | None = None
    width_deg: float = 0.0


@dataclass(frozen=True)
class Shapes:
    """In a scene's coordinates, where an outline's longitudes may run on past 180."""

    areas: list[list[Point]]
    # From transmitter to receiver, for each further radio. With one end only, both are that radio.
    spokes: list[tuple[Point, Point]]
    sweeps: list[Pointing]
    # On air: the receiver's place that is nearest to its limit. Refused: the place that fails.
    spot: Pointing | None
    # Whether the spot is drawn even when the link is not the chosen one.
    shows_spot: bool

    def points(self) -> list[Point]:
        """All that a map must have room for."""
        return [point for points in (*self.areas, *self.spokes) for point in points]

    def projected(self, project: Callable[[Point], Point] | None) -> "Shapes":
        """On a flat map. Without a projection, the shapes are flat already."""
        if project is None:
            return self

        def turned(pointing: Pointing) -> Pointing:
            (x, y), first_deg, width_deg = pointing
            at, above = project((x, y)), project((x, y + _STEP))
            north_deg = math.degrees(math.atan2(above[0] - at[0], above[1] - at[1]))
            return Pointing(at, None if first_deg is None else first_deg + north_deg, width_deg)

        return Shapes(
            [list(map(project, _in_pieces(outline))) for outline in self.areas],
            [(project(start), project(end)) for start, end in self.spokes],
            list(map(turned, self.sweeps)),
            self.spot and turned(self.spot),
            self.shows_spot,
        )


def has_extent(radio: pb.Radio) -> bool:
    """Whether a radio has many places or pointings."""
    return radio.HasField("area") or bool(radio.antenna.sweep_deg)


def shapes_of(
    link: pb.Link, kind: str | None, spot: pb.Radio | None, *, on_air: bool
) -> Shapes | None:
    """None for a link that is just its two ends. `kind` is the scene's kind of position."""
    is_plain = not (has_extent(link.transmitter) or has_extent(link.receiver))
    if is_plain and not (spot or link.more_receivers or link.more_transmitters):
        return None
    senders, hearers = (
        [(radio, at) for radio in radios if (at := place_of(radio, kind))]
        for radios in (transmitters(link), receivers(link))
    )
    outlines = (outline_of(radio) for radio, _ in senders + hearers)
    spokes = [(senders[0][1] if senders else at, at) for _, at in hearers[1:]]
    spokes += [(at, hearers[0][1] if hearers else at) for _, at in senders[1:]]
    sweeps = [
        sweep
        for own, others in ((senders, hearers), (hearers, senders))
        for radio, at in own
        if (sweep := _sweep(radio, at, others[0][1] if others else at))
    ]
    spot_at = spot and place_of(spot, kind)
    is_wide = any(has_extent(radio) for radio, _ in hearers)
    return Shapes(
        [each for each in outlines if len(each) > 2 and all(_is_drawable(p, kind) for p in each)],
        spokes,
        sweeps,
        Pointing(spot_at, _azimuth_deg(spot)) if spot and spot_at else None,
        on_air and is_wide,
    )


def place_of(radio: pb.Radio, kind: str | None) -> Point | None:
    """Where a radio is drawn. None for a position that is absent, of the other kind, or absurd."""
    if kind is None or radio.WhichOneof("position") != kind:
        return None
    if kind == "geo":
        longitude, latitude = radio.geo.longitude_deg, radio.geo.latitude_deg
        return (longitude, latitude) if abs(longitude) <= 180 and abs(latitude) <= 90 else None
    point = radio.local.x_m, radio.local.y_m
    return point if _is_drawable(point, kind) else None


def _is_drawable(point: Point, kind: str | None) -> bool:
    most_x, most_y = (540, 90) if kind == "geo" else (_FARTHEST_M, _FARTHEST_M)
    return abs(point[0]) <= most_x and abs(point[1]) <= most_y


def _azimuth_deg(radio: pb.Radio) -> float | None:
    is_aimed = radio.antenna.HasField("azimuth_deg") and math.isfinite(radio.antenna.azimuth_deg)
    return radio.antenna.azimuth_deg % 360 if is_aimed else None


def _sweep(radio: pb.Radio, at: Point, other_end: Point) -> Pointing | None:
    """A sweep starts at the azimuth, or else toward the other end. With neither it has no start."""
    if not 0 < (width_deg := radio.antenna.sweep_deg) <= 360:
        return None
    if (first_deg := _azimuth_deg(radio)) is not None:
        return Pointing(at, first_deg, width_deg)
    east, north = other_end[0] - at[0], other_end[1] - at[1]
    if radio.HasField("geo"):
        east = math.remainder(east, 360) * math.cos(math.radians(at[1]))
    return Pointing(at, math.degrees(math.atan2(east, north)), width_deg if east or north else 360)


def _in_pieces(outline: list[Point]) -> Iterator[Point]:
    for (x0, y0), (x1, y1) in pairwise([*outline, outline[0]]):
        east = math.remainder(x1 - x0, 360)
        pieces = max(math.ceil(math.hypot(east, y1 - y0) / _PIECE_DEG), 1)
        yield from ((x0 + east * n / pieces, y0 + (y1 - y0) * n / pieces) for n in range(pieces))
