"""The layer of `admitd room --map`: a grid of places, coloured by the power that fits at each."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, NamedTuple

from admitd.map.projection import Point, Projection
from admitd.map.raster import Raster

# From the least power to the most. They darken evenly, so that they read in grey too.
_COLOURS = "#fdf0a8", "#d3e79a", "#9fd897", "#6ac4a0", "#45aaa8", "#3f8aa8"
_NO_ROOM_COLOUR = "#e9a8a0"
_STEPS_DB = 1, 2, 3, 5, 10, 20, 50, 100, 200


@dataclass(frozen=True)
class Grid:
    """A square of square cells on a flat map. They are counted by rows, from the north-west."""

    # None for a band whose positions are flat already.
    projection: Projection | None
    west_m: float
    north_m: float
    side_m: float
    cells_a_side: int

    def corners_m(self) -> list[Point]:
        return [
            (self.west_m, self.north_m),
            (self.west_m + self.side_m, self.north_m - self.side_m),
        ]

    def points(self, within: Point = (0.5, 0.5), offset_m: Point = (0, 0)) -> list[Point]:
        """A point in each cell, at the shares `within` across and down it, plus `offset_m`."""
        import numpy as np

        steps, cell_m = np.arange(self.cells_a_side), self.side_m / self.cells_a_side
        xs, ys = np.meshgrid(
            self.west_m + offset_m[0] + (steps + within[0]) * cell_m,
            self.north_m + offset_m[1] - (steps + within[1]) * cell_m,
        )
        if self.projection:
            xs, ys = self.projection.inverse(xs, ys)
        return list(zip(xs.ravel().tolist(), ys.ravel().tolist(), strict=True))


class Place(NamedTuple):
    """The powers at which a link would be admitted in one cell, on one channel."""

    fitting_channels: int
    low_mhz: float
    high_mhz: float
    # None where there is no limit.
    min_power_dbm: float | None
    max_power_dbm: float | None
    blocking_link_id: str
    # Why it does not fit.
    detail: str
    # How far above the channel a two-way link's way back is.
    duplex_spacing_mhz: float = 0


@dataclass(frozen=True)
class Shade:
    """One colour of the layer, and its row in the legend."""

    label: str
    colour: str


@dataclass(frozen=True)
class RoomLayer:
    """Where one link would be admitted, with a place for each cell of the grid."""

    # What the map calls the link, and its end that is in the cell: `transmitter` or `receiver`.
    name: str
    end: str
    grid: Grid
    # For each cell, the result on the channel that allows the most power there.
    places: Sequence[Place]
    # Where the link is before it is moved, on the grid's flat map.
    own_m: Point
    # If several channels were tried, the results of all cells on each channel.
    by_channel: Sequence[Sequence[Place]] = ()

    @cached_property
    def shades(self) -> list[Shade]:
        """The legend's rows: "No room", and then the ranges of power from low to high."""
        floors = self._floors_dbm
        labels = [f"{low} to {high} dBm" for low, high in pairwise(floors)]
        labels = [f"Under {floors[0]} dBm", *labels, f"{floors[-1]} dBm or more"] if floors else []
        classes = zip(reversed(labels or ["Any power"]), reversed(_COLOURS), strict=False)
        return [Shade("No room", _NO_ROOM_COLOUR), *reversed([Shade(*each) for each in classes])]

    def shade_number(self, place: Place) -> int:
        most_dbm = math.inf if place.max_power_dbm is None else place.max_power_dbm
        return 1 + bisect_right(self._floors_dbm, most_dbm) if place.fitting_channels else 0

    def page_data(self) -> dict[str, Any]:
        """The layer's data for the page's scripts: `RoomData` in assets/types.d.ts."""
        grid = self.grid
        return {
            "title": f"Most power for {self.name}, with its {self.end} here",
            "west_m": grid.west_m,
            "north_m": grid.north_m,
            "side_m": grid.side_m,
            "cells_a_side": grid.cells_a_side,
            "own_m": self.own_m,
            "positions": [
                f"{y:.5f}°, {x:.5f}°" if grid.projection else f"{x:.1f} m, {y:.1f} m"
                for x, y in grid.points()
            ],
            "shades": [asdict(shade) for shade in self.shades],
            "best": self._sheet(self.places),
            "by_channel": [self._sheet(places) for places in self.by_channel],
        }

    def _sheet(self, places: Sequence[Place]) -> dict[str, Any]:
        """The grid's image for these places, each colour's share of it, and each cell's data."""
        grid, numbers = self.grid, bytes(map(self.shade_number, places))
        size, counts = grid.cells_a_side, Counter(numbers)
        rows = [numbers[start : start + size] for start in range(0, len(numbers), size)]
        palette = [(*bytes.fromhex(shade.colour[1:]), 255) for shade in self.shades]
        raster = Raster(grid.west_m, grid.north_m, grid.side_m, rows, palette)  # type: ignore[arg-type]
        return {
            "image": raster.data_url(),
            "shares": [counts[number] / len(numbers) for number in range(len(palette))],
            "places": dict(zip(Place._fields, zip(*places, strict=True), strict=True)),
        }

    def features(self) -> Iterator[dict[str, Any]]:
        """A GeoJSON polygon for each cell."""
        anticlockwise = (0, 0), (0, 1), (1, 1), (1, 0), (0, 0)
        rings = zip(*map(self.grid.points, anticlockwise), strict=True)
        for place, middle, ring in zip(self.places, self.grid.points(), rings, strict=True):
            corners = [
                _beside(middle, corner) if self.grid.projection else corner for corner in ring
            ]
            fill = self.shades[self.shade_number(place)].colour
            yield {
                "type": "Feature",
                "geometry": {"type": "Polygon", "coordinates": [corners]},
                "properties": {
                    "fits": bool(place.fitting_channels),
                    **place._asdict(),
                    "fill": fill,
                },
            }

    @cached_property
    def _floors_dbm(self) -> list[int]:
        """The round powers between the colours, chosen to span all but the extreme cells."""
        # One scale serves every channel, so that their pictures can be compared.
        places = chain(self.places, *self.by_channel)
        fitting = (place.max_power_dbm for place in places if place.fitting_channels)
        if not (powers := sorted(power for power in fitting if power is not None)):
            return []
        low_dbm, high_dbm = powers[len(powers) // 50], powers[-1 - len(powers) // 20]
        count = len(_COLOURS) - 1
        step = next(step for step in _STEPS_DB if step * (count + 1) >= high_dbm - low_dbm)
        top = step * math.floor(high_dbm / step)
        return list(range(top - step * (count - 1), top + 1, step))


def _beside(middle: Point, corner: Point) -> Point:
    """A cell's corner, clipped to the side of the antimeridian on which its middle lies."""
    longitude, latitude = corner
    if abs(longitude - middle[0]) > 180:
        longitude = math.copysign(180, middle[0])
    return round(longitude, 7), round(latitude, 7)
