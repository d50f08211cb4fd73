"""Shaded relief: the ground around a band's links, tinted by height and lit from the north-west."""

from typing import TYPE_CHECKING

import numpy as np

from admitd.map.projection import Point, Projection
from admitd.map.raster import Colour, Raster
from admitd.radio.units import Floats

if TYPE_CHECKING:
    from admitd.radio.terrain import ElevationData

_PIXELS = 1000
# Bounds the memory that reading heights takes.
_ROWS_AT_ONCE = 100
# The picture's side, over the longer side of the links' extent: enough to fill a wide window.
_SURROUND = 1.8
_LEAST_SIDE_M, _MOST_SIDE_M = 4e3, 1e7
# From the lowest ground to the highest. They are pale, so that the links stand out.
_TINTS = "dcebd3", "e3eed3", "ebf0d3", "f2efd2", "f3e9cf", "f0e1ca", "eee0d3", "f4eeea"
_SHADES = np.linspace(0.58, 1.05, 31)
_GAP = len(_TINTS) * len(_SHADES)


def shaded_relief(
    ground: "ElevationData", projection: Projection, places_m: list[Point]
) -> tuple[Raster, float, float] | None:
    """The picture around `places_m`, and its least and greatest height. None if it has no data."""
    low_m, high_m = np.min(places_m, axis=0), np.max(places_m, axis=0)
    side_m = float(np.clip(_SURROUND * max(high_m - low_m), _LEAST_SIDE_M, _MOST_SIDE_M))
    west_m, north_m = ((low_m + high_m) / 2 + (-side_m / 2, side_m / 2)).tolist()
    offsets_m = (np.arange(_PIXELS) + 0.5) * side_m / _PIXELS
    strips = []
    for down_m in np.split(offsets_m, _PIXELS // _ROWS_AT_ONCE):
        longitudes, latitudes = projection.inverse(
            *np.meshgrid(west_m + offsets_m, north_m - down_m)
        )
        strips.append(ground.ground_m(latitudes, longitudes))
    heights_m = np.concatenate(strips)
    if (is_gap := np.isnan(heights_m)).all():
        return None
    least_m, most_m = float(np.nanmin(heights_m)), float(np.nanmax(heights_m))
    tints = np.digitize(heights_m, np.linspace(least_m, most_m + 1, len(_TINTS) + 1)[1:-1])
    shades = np.digitize(_brightness(heights_m), _SHADES[1:])
    pixels = np.where(is_gap, _GAP, tints * len(_SHADES) + shades).astype(np.uint8)
    raster = Raster(west_m, north_m, side_m, [row.tobytes() for row in pixels], _palette())
    return raster, least_m, most_m


def _brightness(heights_m: Floats) -> Floats:
    """Each pixel's brightness from its slope, scaled so that gentle hills show as mountains do."""
    southward, eastward = np.nan_to_num(np.gradient(heights_m))
    facing_light = southward + eastward
    typical = np.sqrt(np.mean(facing_light[~np.isnan(heights_m)] ** 2)) or 1.0
    brightness: Floats = 0.93 + np.where(facing_light > 0, 0.06, 0.12) * facing_light / typical
    return brightness


def _palette() -> list[Colour]:
    lit = np.multiply.outer([list(bytes.fromhex(tint)) for tint in _TINTS], _SHADES)
    colours = np.minimum(lit, 255).astype(int).transpose(0, 2, 1).reshape(-1, 3).tolist()
    return [*((red, green, blue, 255) for red, green, blue in colours), (0, 0, 0, 0)]
