"""Turns the radios of Link messages into the records that the physics reads."""

import math
from collections.abc import Sequence

import numpy as np

from admitd.radio.antenna import DEFAULT_FRONT_TO_BACK_DB, aim
from admitd.radio.ends import END, as_vectors, radio_code
from admitd.radio.geometry import locate
from admitd.radio.units import Records
from admitd.v1 import admission_pb2 as pb

_NOWHERE = (math.nan, math.nan, math.nan, False)
_ISOTROPIC = (0.0, 0.0, math.nan, 0.0)


def link_ends(links: Sequence[pb.Link]) -> tuple[Records, Records]:
    """The transmitters and the receivers of valid links, with their `link` numbers left at 0."""
    count = len(links)
    radios = [link.transmitter for link in links] + [link.receiver for link in links]
    points = np.array([_point(radio) for radio in radios], float).reshape(-1, 4)
    antennas = np.array([_antenna(radio) for radio in radios], float).reshape(-1, 4)
    gain_dbi, beamwidth_deg, azimuth_deg, front_to_back_db = antennas.T
    sites = locate(points[:, :3], points[:, 3] > 0)

    ends = np.zeros(2 * count, END)
    ends["radio"] = [radio_code(radio.id) for radio in radios]
    ends["position_m"] = as_vectors(sites.position_m)
    ends["gain_dbi"] = gain_dbi
    ends["front_to_back_db"] = front_to_back_db
    aim(ends, sites, beamwidth_deg, azimuth_deg, np.roll(sites.position_m, count, axis=0))

    present = [link.HasField(end) for end in ("transmitter", "receiver") for link in links]
    frequencies = [link.frequency for link in links]
    ends["low_hz"] = np.where(present, [frequency.low_hz for frequency in frequencies] * 2, 0)
    ends["high_hz"] = np.where(present, [frequency.high_hz for frequency in frequencies] * 2, 0)
    ends["power_dbm"][:count] = [link.power_dbm for link in links]
    return ends[:count], ends[count:]


def _point(radio: pb.Radio) -> tuple[float, float, float, bool]:
    kind = radio.WhichOneof("position")
    if kind == "local":
        local = radio.local
        return local.x_m, local.y_m, local.z_m, False
    if kind == "geo":
        geo = radio.geo
        return geo.latitude_deg, geo.longitude_deg, geo.height_m, True
    return _NOWHERE


def _antenna(radio: pb.Radio) -> tuple[float, float, float, float]:
    if not radio.HasField("antenna"):
        return _ISOTROPIC
    antenna = radio.antenna
    return (
        antenna.gain_dbi,
        antenna.beamwidth_deg,
        antenna.azimuth_deg if antenna.HasField("azimuth_deg") else math.nan,
        antenna.front_to_back_db
        if antenna.HasField("front_to_back_db")
        else DEFAULT_FRONT_TO_BACK_DB,
    )
