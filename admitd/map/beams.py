"""The half-power beams that the page draws for the chosen link."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from admitd.map.projection import Point
from admitd.map.scene import MapLink, Scene
from admitd.v1 import admission_pb2 as pb

_HALF_POWER_DB = 3.0
# A dish's main lobe falls by this many dB times (diameter in wavelengths * degrees) squared.
_DISH_ROLL_OFF = 0.0025


class Beam(NamedTuple):
    """An antenna's main lobe, seen from above."""

    # 0 for the link's first end on the map, and 1 for its second.
    end: int
    # The bearing of the beam's middle, clockwise from the top of the map.
    bearing_deg: float
    width_deg: float


def beams_of(link: MapLink, ends_m: tuple[Point, ...], scene: Scene) -> Iterator[Beam]:
    """A beam for each end of the link that has a directional antenna with a known direction."""
    for end, radio in enumerate(link.radios):
        antenna = radio.antenna
        turn_deg, width_deg = _main_lobe(antenna, scene.band)
        if antenna.HasField("azimuth_deg"):
            boresight_deg = antenna.azimuth_deg + _north_deg(link.ends[end], scene)
        elif len(set(ends_m)) == 2:
            boresight_deg = _bearing_deg(ends_m[end], ends_m[1 - end])
        else:
            continue
        if 0 < width_deg < 360 and math.isfinite(boresight_deg):
            yield Beam(end, round((boresight_deg + turn_deg) % 360, 2), round(width_deg, 2))


def _main_lobe(antenna: pb.Antenna, band: pb.Band) -> tuple[float, float]:
    """How far clockwise of the boresight the lobe's middle is, and its width, in degrees."""
    if antenna.envelope and abs(antenna.gain_dbi) < 1000:
        wavelengths = 10 ** ((antenna.gain_dbi - 7.7) / 20)
        return 0.0, 2 * math.sqrt(_HALF_POWER_DB / _DISH_ROLL_OFF) / wavelengths
    if antenna.pattern not in band.antenna_patterns:
        return 0.0, antenna.beamwidth_deg
    pattern = band.antenna_patterns[antenna.pattern]
    cut = pattern.off_axis if pattern.HasField("off_axis") else pattern.horizontal
    points = list(zip(cut.angles_deg, cut.attenuations_db, strict=True))
    if pattern.HasField("off_axis"):
        points += [(360 - angle, db) for angle, db in reversed(points) if 0 < angle < 180]
    peak = min(range(len(points)), key=lambda index: points[index][1])
    right_deg, left_deg = (_half_power_deg(points, peak, step) for step in (1, -1))
    return points[peak][0] + (right_deg - left_deg) / 2, right_deg + left_deg


def _half_power_deg(points: list[tuple[float, float]], peak: int, step: int) -> float:
    """The degrees from a pattern's peak to its 3 dB point, clockwise if `step` is 1."""
    (peak_deg, peak_db), last_deg, last_db = points[peak], 0.0, 0.0
    for taken in range(1, len(points)):
        angle_deg, attenuation_db = points[(peak + step * taken) % len(points)]
        away_deg, down_db = step * (angle_deg - peak_deg) % 360, attenuation_db - peak_db
        if down_db >= _HALF_POWER_DB:
            return last_deg + (away_deg - last_deg) * (_HALF_POWER_DB - last_db) / (
                down_db - last_db
            )
        last_deg, last_db = away_deg, down_db
    return 180.0


def _north_deg(place: Point, scene: Scene) -> float:
    """The bearing of true north on the map, which is 0 only along its middle."""
    if scene.projection is None:
        return 0.0
    longitude, latitude = place
    return _bearing_deg(*(scene.projection((longitude, latitude + by)) for by in (0, 1e-4)))


def _bearing_deg(start: Point, end: Point) -> float:
    return math.degrees(math.atan2(end[0] - start[0], end[1] - start[1]))
