"""Surveys where one link of a file could go, by asking for its room in each cell of a grid."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import islice
from typing import Annotated, Final

from admitd.files.input_error import InputError
from admitd.files.records import CandidateRow
from admitd.map.notes import name_of
from admitd.map.projection import Point, azimuthal_projection
from admitd.map.room import Grid, Place, RoomLayer
from admitd.notices import note
from admitd.places import corners_of
from admitd.planning.maps.drawing import notes_of
from admitd.planning.options import About
from admitd.planning.room.finder import RoomFinder, most_dbm, on_channels, powers_dbm
from admitd.planning.room.rows import Tried, retell
from admitd.v1 import admission_pb2 as pb

# The grid's side, over the longer side of the links' extent.
_SURROUND = 1.3
_LEAST_SIDE_M, _MOST_SIDE_M = 100.0, 5e6
# By default the grid is as fine as this many links on a channel allow, within these sizes.
_USUAL_TRIALS, _FEWEST_CELLS, _MOST_CELLS = 40_000, 32, 96
# The most places, over all channels, for which a page has a picture of each channel.
_MOST_BY_CHANNEL = 250_000
_ENDS: Final = "transmitter", "receiver"


class Moved(StrEnum):
    """The values of `--move`."""

    BOTH = "both"
    TRANSMITTER = "transmitter"
    RECEIVER = "receiver"


@dataclass(frozen=True)
class Survey:
    """Which end of a link to move over a map, the map's size, and its number of cells."""

    move: Annotated[Moved, About("Which of the link's ends --map moves.")] = Moved.BOTH
    span_km: Annotated[
        float | None,
        About("The side of a square map around the link.  [default: all links]", "NUMBER"),
    ] = None
    cells: Annotated[
        int | None,
        About(
            "The number of cells along each side of the map. [default: 32 to 96, fewer with"
            " more channels]",
            "N",
            least=2,
            most=500,
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.span_km is not None and not 0 < self.span_km * 1e3 <= _MOST_SIDE_M:
            raise InputError(f"--span-km must be above 0 and at most {_MOST_SIDE_M / 1e3:,.0f}")

    def layer(
        self, finder: RoomFinder, directions: Sequence[Tried], on_air: Sequence[pb.Link]
    ) -> RoomLayer:
        """Tries a link in every cell of a grid, and returns the outcome as a layer for a map.

        `directions` are the one or two links of one row. A cell fits only if all of them do.
        """
        first = directions[0][0]
        link = first.candidate.link
        ends = [end for end in _ENDS if self.move in (end, Moved.BOTH) and link.HasField(end)]
        kind = getattr(link, ends[0]).WhichOneof("position") if ends else None
        if not kind or not all(_position(getattr(link, end), kind) for end in ends):
            moved = " and ".join(ends) or self.move
            raise InputError(f"--map moves the {moved} of {link.id!r}, and needs a position for it")
        for end in ends:
            if getattr(link, f"more_{end}s") or corners_of(getattr(link, end).area):
                raise InputError(
                    f"--map cannot move the {end} of {link.id!r}, which is a polygon or several "
                    "radios. Move only its other end, with --move"
                )
        own = [_position(getattr(link, end), kind) or (0, 0) for end in ends]
        radios = (getattr(each, end) for each in (link, *on_air) for end in _ENDS)
        around = [point for radio in radios if (point := _position(radio, kind))]
        counts = [len(channels) or 1 for _, channels in directions]
        staying = (_position(getattr(link, end), kind) for end in _ENDS if end not in ends)
        grid = self._grid(kind, next(filter(None, staying), own[0]), around, sum(counts))
        (x_m, y_m), *_ = own_m = list(map(grid.projection, own)) if grid.projection else own
        cells = zip(*(grid.points(offset_m=(x - x_m, y - y_m)) for x, y in own_m), strict=True)
        links = (
            each
            for points in cells
            for offered, channels in directions
            for each in on_channels(_moved(offered, dict(zip(ends, points, strict=True))), channels)
        )
        rooms = finder.rooms(links, sum(counts) * grid.cells_a_side**2)
        places, by_channel = _places(directions, rooms, grid.cells_a_side**2)
        name = name_of(link, notes_of(first.row))
        return RoomLayer(name, ends[0], grid, places, (x_m, y_m), by_channel)

    def _grid(self, kind: str, middle: Point, around: list[Point], trials_a_cell: int) -> Grid:
        points = around if self.span_km is None else [middle]
        projection = azimuthal_projection(points) if kind == "geo" else None
        xs, ys = zip(*(map(projection, points) if projection else points), strict=True)
        side_m = _SURROUND * max(max(xs) - min(xs), max(ys) - min(ys))
        side_m = 1e3 * (self.span_km or 0) or min(max(side_m, _LEAST_SIDE_M), _MOST_SIDE_M)
        usual = min(max(math.isqrt(_USUAL_TRIALS // trials_a_cell), _FEWEST_CELLS), _MOST_CELLS)
        west_m, north_m = (min(xs) + max(xs) - side_m) / 2, (min(ys) + max(ys) + side_m) / 2
        return Grid(projection, west_m, north_m, side_m, self.cells or usual)


def _position(radio: pb.Radio, kind: str) -> Point | None:
    if radio.WhichOneof("position") != kind:
        return None
    geo, local = radio.geo, radio.local
    return (geo.longitude_deg, geo.latitude_deg) if kind == "geo" else (local.x_m, local.y_m)


def _moved(offered: CandidateRow, points: dict[str, Point]) -> pb.Link:
    """A copy of the link with its ends moved to `points`, which a reverse direction swaps."""
    link = pb.Link()
    link.CopyFrom(offered.candidate.link)
    for end, point in points.items():
        radio = getattr(link, _ENDS[_ENDS.index(end) ^ offered.row.backward])
        radio.id = ""  # Known losses and a shared mast hold only where it was.
        if radio.HasField("geo"):
            radio.geo.longitude_deg, radio.geo.latitude_deg = point
        else:
            radio.local.x_m, radio.local.y_m = point
    return link


def _places(
    directions: Sequence[Tried], rooms: Iterator[pb.Room], cell_count: int
) -> tuple[list[Place], list[list[Place]]]:
    """For each cell, its best channel's outcome; and for each channel, every cell's outcome.

    The best channel allows the most power. `rooms` come by cell, then direction, then channel.
    """
    channel_count = len(directions[0][1])
    by_channel: list[list[Place]] = [[] for _ in range(channel_count)] if channel_count > 1 else []
    if by_channel and channel_count * cell_count > _MOST_BY_CHANNEL:
        note("A page of so many cells shows only the best channel of each. Try fewer --cells.")
        by_channel = []
    best = []
    for _ in range(cell_count):
        found = [list(islice(rooms, len(channels) or 1)) for _, channels in directions]
        for (offered, _), own_rooms in zip(directions, found, strict=True):
            for room in own_rooms:
                retell(offered, room)
        here = [_place(each) for each in zip(*found, strict=True)]
        fitting = sum(place.fitting_channels for place in here)
        best.append(max(here, key=_generosity)._replace(fitting_channels=fitting))
        for places, place in zip(by_channel, here, strict=False):
            places.append(place)
    return best, by_channel


def _generosity(place: Place) -> tuple[int, float]:
    return place.fitting_channels, math.inf if place.max_power_dbm is None else place.max_power_dbm


def _place(directions: Sequence[pb.Room]) -> Place:
    """A row's outcome in one cell on one channel, labelled with the forward direction's range."""
    shared, out, back = _shared(directions), directions[0].frequency, directions[-1].frequency
    return Place(
        int(shared.fits),
        out.low_hz / 1e6,
        out.high_hz / 1e6,
        *powers_dbm(shared),
        shared.blocking_link_id,
        shared.detail,
        (back.low_hz - out.low_hz) / 1e6,
    )


def _shared(directions: Sequence[pb.Room]) -> pb.Room:
    """The range of powers at which every direction of a row fits, as they share one power."""
    tightest = min(directions, key=lambda room: (room.fits, most_dbm(room)))
    shared = pb.Room()
    shared.CopyFrom(tightest)
    if shared.detail and tightest is not directions[0]:
        shared.detail = f"The way back does not fit. {shared.detail}"
    needs_dbm = [room.min_power_dbm for room in directions if room.HasField("min_power_dbm")]
    if shared.fits and needs_dbm:
        shared.min_power_dbm = max(needs_dbm)
        if shared.min_power_dbm > most_dbm(shared):
            shared.fits = False
            shared.detail = "One direction needs more power than the other may use."
    return shared
