"""How finely a link's areas and sweeps are covered, by patches and by pointings."""

import math
from functools import lru_cache

import numpy as np

from admitd.radio.antennas.patterns import Patterns
from admitd.radio.loss.path_loss import PathLoss
from admitd.radio.places import polygons
from admitd.radio.places.areas import Area, Patches, one_disc
from admitd.radio.units import Floats
from admitd.v1 import admission_pb2 as pb

# About how many patches an area gets by default: off terrain, and on it. A link that only listens
# is an incumbent, of which a band has few.
_LISTENER_PATCHES, _SWEEPING_PATCHES, _OTHER_PATCHES = (2000, 600), (600, 400), (250, 60)
# Terrain has no finer detail to show.
_LEAST_TERRAIN_EDGE_M = 100.0
# How much wider than at the outline a patch may be inside. Hills matter wherever they are.
_GROWTH, _FLAT_DEFAULT_GROWTH = 2, 8
# How far apart pointings are, in beamwidths: at best, and if they would be too many. The bound for
# a probability gives away more room than a coarser pointing does.
_FINEST, _FINEST_WITH_PROBABILITY, _COARSEST, _ENOUGH_ROWS = 1 / 24, 1 / 8, 1 / 2, 100_000
_LEAST_STEP_DEG, _MOST_STEP_DEG = 0.05, 1.0
# The beamwidth of a dish that is one wavelength across.
_DISH_WIDTH_DEG = 69.3


def is_extended(link: pb.Link) -> bool:
    """Whether the link is more than a radio at each end, each on one spot with one pointing."""
    tx, rx = link.transmitter, link.receiver
    return bool(
        link.more_receivers
        or link.more_transmitters
        or link.cap_probability
        or tx.HasField("area")
        or rx.HasField("area")
        or tx.antenna.sweep_deg
        or rx.antenna.sweep_deg
    )


def radios_of(link: pb.Link, end: str) -> list[pb.Radio]:
    """All radios at the link's "transmitter" or "receiver" end; none if it lacks that end."""
    return [getattr(link, end), *getattr(link, f"more_{end}s")] if link.HasField(end) else []  # type: ignore[arg-type]


def is_several(link: pb.Link, end: str) -> bool:
    """Whether an end has several radios, an area or a sweep."""
    radios = radios_of(link, end)
    return len(radios) > 1 or any(
        each.HasField("area") or each.antenna.sweep_deg for each in radios
    )


def is_directional(antenna: pb.Antenna) -> bool:
    """Whether its gain depends on its azimuth."""
    return bool(0 < antenna.beamwidth_deg < 360 or antenna.pattern or antenna.envelope)


def area_of(radio: pb.Radio) -> Area:
    """Of a radio whose area has valid numbers."""
    area, is_geo = radio.area, radio.HasField("geo")
    if area.radius_m:
        return Area.circle(_centre(radio), area.radius_m, is_geo=is_geo)
    corners = [(corner.x_m, corner.y_m) for corner in area.local_corners]
    corners += [(corner.latitude_deg, corner.longitude_deg) for corner in area.geo_corners]
    return Area.polygon(np.array(corners), is_geo=is_geo)


def patches_of(link: pb.Link, end: str, radio: pb.Radio, path_loss: PathLoss) -> Patches:
    """The patches of one radio of a valid link. Without an area, its one spot."""
    if _is_one_disc(end, radio, path_loss):
        return one_disc(_centre(radio), radio.area.radius_m, is_geo=radio.HasField("geo"))
    return _patches(radio.SerializeToString(), *_fineness(link, radio, path_loss))


def patch_count(link: pb.Link, end: str, radio: pb.Radio, path_loss: PathLoss) -> int:
    """About how many patches `patches_of` gives, at no cost however many those are."""
    if _is_one_disc(end, radio, path_loss):
        return 1
    count, on_terrain = _fineness(link, radio, path_loss)
    if not radio.area.HasField("spacing_m"):
        return count
    plane_m = area_of(radio).plane_m
    size = polygons.area_m2(plane_m), polygons.perimeter_m(plane_m)
    return math.ceil(polygons.disc_count(*size, *_cells(radio.area, *size, count, on_terrain)))


def beam_deg(antenna: pb.Antenna, patterns: Patterns) -> tuple[float, float]:
    """A directional antenna's beamwidth, and the azimuth beyond which its gain is level, or 180."""
    if antenna.pattern:
        return patterns.beam_deg(patterns.numbers[antenna.pattern])
    if antenna.envelope:
        return _DISH_WIDTH_DEG / 10 ** ((antenna.gain_dbi - 7.7) / 20), 180.0
    most_db = antenna.front_to_back_db if antenna.HasField("front_to_back_db") else 20.0
    return antenna.beamwidth_deg, antenna.beamwidth_deg * math.sqrt(most_db / 12)


def pointing_count(link: pb.Link, antenna: pb.Antenna, patch_count: int, patterns: Patterns) -> int:
    """Into how many equal angles a receiver's sweep is cut."""
    if not (antenna.sweep_deg and is_directional(antenna)):
        return 1
    width_deg, _ = beam_deg(antenna, patterns)
    finest_deg = min(
        width_deg * (_FINEST_WITH_PROBABILITY if link.cap_probability else _FINEST), _MOST_STEP_DEG
    )
    affordable_deg = antenna.sweep_deg * patch_count / _ENOUGH_ROWS
    step_deg = max(min(max(finest_deg, affordable_deg), width_deg * _COARSEST), _LEAST_STEP_DEG)
    return math.ceil(antenna.sweep_deg / step_deg)


def _is_one_disc(end: str, radio: pb.Radio, path_loss: PathLoss) -> bool:
    """A transmitter counts from its worst place alone, and a disc gives that exactly."""
    if not radio.HasField("area"):
        return True
    area = radio.area
    if not area.radius_m or area.HasField("spacing_m"):
        return 0 < 2 * area.radius_m <= area.spacing_m
    if path_loss.free_space_nearby():
        return area.radius_m <= _LEAST_TERRAIN_EDGE_M
    return end == "transmitter"


def _fineness(link: pb.Link, radio: pb.Radio, path_loss: PathLoss) -> tuple[int, bool]:
    """The default number of patches, and whether they lie on terrain."""
    on_terrain, counts = path_loss.free_space_nearby() is not None, _OTHER_PATCHES
    if not link.HasField("transmitter"):
        sweeps = radio.antenna.sweep_deg and is_directional(radio.antenna)
        counts = _SWEEPING_PATCHES if sweeps else _LISTENER_PATCHES
    return counts[on_terrain], on_terrain


def _cells(
    area: pb.Area, area_m2: float, perimeter_m: float, count: int, on_terrain: bool
) -> tuple[float, int]:
    """The width of the cells along the outline, and how many times wider they grow inside."""
    if area.HasField("spacing_m"):
        return area.spacing_m / _GROWTH, _GROWTH
    growth = _GROWTH if on_terrain else _FLAT_DEFAULT_GROWTH
    edge_m = polygons.edge_for_count(area_m2, perimeter_m, count, growth)
    return max(edge_m, _LEAST_TERRAIN_EDGE_M * on_terrain), growth


@lru_cache(maxsize=8)
def _patches(serialized_radio: bytes, count: int, on_terrain: bool) -> Patches:
    """Kept, since a link is tabulated once for each of its channels."""
    radio = pb.Radio.FromString(serialized_radio)
    area = area_of(radio)
    size = polygons.area_m2(area.plane_m), polygons.perimeter_m(area.plane_m)
    return area.patches(*_cells(radio.area, *size, count, on_terrain))


def _centre(radio: pb.Radio) -> Floats:
    if radio.HasField("geo"):
        return np.array([radio.geo.latitude_deg, radio.geo.longitude_deg])
    return np.array([radio.local.x_m, radio.local.y_m])
