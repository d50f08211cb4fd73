"""Turns the radios of Link messages into the records that the physics reads."""

import math
from collections.abc import Sequence

import numpy as np

from admitd.radio.antennas import shapes
from admitd.radio.antennas.aiming import Angles, aim
from admitd.radio.antennas.beams import DEFAULT_FRONT_TO_BACK_DB
from admitd.radio.antennas.patterns import Patterns
from admitd.radio.ends import END, as_vectors, radio_code
from admitd.radio.geometry import Sites, locate
from admitd.radio.model import Model
from admitd.radio.units import Floats, Records
from admitd.v1 import admission_pb2 as pb

_NOWHERE = (math.nan, math.nan, math.nan, False, False)
_NO_RANGE = pb.FrequencyRange()
_ISOTROPIC = (0.0, 0.0, shapes.FLAT_BEAM, 0, 0.0, 0.0, math.nan, math.nan)
_ENVELOPES = {
    pb.ENVELOPE_F699: shapes.F699,
    pb.ENVELOPE_F1245: shapes.F1245,
    pb.ENVELOPE_S465: shapes.S465,
}


def link_ends(links: Sequence[pb.Link], model: Model) -> tuple[Records, Records]:
    """The first transmitter and receiver of valid links, with their `cell` numbers left at 0."""
    count = len(links)
    radios = [link.transmitter for link in links] + [link.receiver for link in links]
    angles, ends = angles_and_ends(radios, model)
    sites = placed(ends, points_of(radios), model)
    if angles:
        aim(ends, sites, angles, np.roll(sites.position_m, count, axis=0))

    frequencies = [
        link.frequency if link.HasField(end) else _NO_RANGE
        for end in ("transmitter", "receiver")
        for link in links
    ]
    ends["low_hz"] = [frequency.low_hz for frequency in frequencies]
    ends["high_hz"] = [frequency.high_hz for frequency in frequencies]
    ends["power_dbm"][:count] = [link.power_dbm for link in links]
    ends["duty_cycle"][:count] = [link.duty_cycle or 1.0 for link in links]
    if len(numbers := model.masks.numbers) > 1:
        ends["mask"][:count] = [numbers[link.emission_mask] for link in links]
        ends["mask"][count:] = [numbers[link.receiver_mask] for link in links]
    return ends[:count], ends[count:]


def angles_and_ends(
    radios: Sequence[pb.Radio], model: Model, *, always: bool = False
) -> tuple[Angles | None, Records]:
    """The antennas' stated angles, unless none needs aiming, and records without a position."""
    ends = np.zeros(len(radios), END)
    ends["radio"] = [radio_code(radio.id) for radio in radios]
    for row, radio in enumerate(radios):
        if radio.HasField("indoors"):
            ends["indoor_db"][row] = radio.indoors.loss_db
            # The prefix keeps a building without a name apart from outdoors.
            ends["building"][row] = radio_code(f"in {radio.indoors.building}")
    antennas = [
        _antenna(radio, model.patterns) if radio.HasField("antenna") else None for radio in radios
    ]
    if not (always or any(antennas) or model.co_siting):
        return None, ends
    columns = np.array([each or _ISOTROPIC for each in antennas], float).reshape(-1, 8).T
    ends["gain_dbi"], ends["front_to_back_db"], ends["shape"], ends["pattern"] = columns[:4]
    return Angles(*columns[4:]), ends


def placed(ends: Records, points: Floats, model: Model) -> Sites:
    """Sets the positions of `ends`. On terrain, `points` get their heights above the sea."""
    if heights_m := model.path_loss.heights_m(points[:, :3], points[:, 4] > 0):
        ends["place"] = as_vectors(np.column_stack([points[:, :2], heights_m[1]]))
        points[:, 2] = heights_m[0]
    sites = locate(points[:, :3], points[:, 3] > 0)
    ends["position_m"] = as_vectors(sites.position_m)
    return sites


def points_of(radios: Sequence[pb.Radio]) -> Floats:
    """Rows of three coordinates, 1 if they are WGS 84, and 1 if the height is from the ground."""
    return np.array([_point(radio) for radio in radios], float).reshape(-1, 5)


def _point(radio: pb.Radio) -> tuple[float, ...]:
    kind = radio.WhichOneof("position")
    if kind == "local":
        local = radio.local
        return local.x_m, local.y_m, local.z_m, False, False
    if kind == "geo":
        geo = radio.geo
        from_ground = geo.height_reference == pb.HEIGHT_REFERENCE_GROUND
        return geo.latitude_deg, geo.longitude_deg, geo.height_m, True, from_ground
    return _NOWHERE


def _antenna(radio: pb.Radio, patterns: Patterns) -> tuple[float, ...]:
    """Its gain, front-to-back ratio, shape and pattern, then its `Angles`."""
    antenna, pattern = radio.antenna, 0
    shape = shapes.TILTED_BEAM if antenna.vertical_beamwidth_deg else shapes.FLAT_BEAM
    if antenna.pattern:
        pattern = patterns.numbers[antenna.pattern]
        shape = patterns.shape(pattern)
    has = antenna.HasField
    return (
        antenna.gain_dbi,
        antenna.front_to_back_db if has("front_to_back_db") else DEFAULT_FRONT_TO_BACK_DB,
        _ENVELOPES.get(antenna.envelope, shape),
        pattern,
        antenna.beamwidth_deg,
        antenna.vertical_beamwidth_deg,
        antenna.azimuth_deg if has("azimuth_deg") else math.nan,
        antenna.elevation_deg if has("elevation_deg") else math.nan,
    )
