"""Builds a link from a row of a table."""

import math

from admitd.files.row import Row
from admitd.v1 import admission_pb2 as pb

_ANTENNA = ("gain_dbi", "beamwidth_deg", "azimuth_deg", "front_to_back_db")
_POWERS = ("power_dbm", "eirp_dbm", "eirp_dbm_per_mhz")


def link_id(row: Row, prefix: str) -> str:
    """A row's link id: its `id` cell or, in a table without that column, its number."""
    if "id" not in row.reading.sources:
        return f"{prefix}{row.ordinal}"
    if not row.filled("id"):
        raise row.error("id", "it is empty")
    return prefix + row.text("id")


def read_link(row: Row, prefix: str) -> pb.Link:
    """The link that a row describes. Whether its values make sense is for the daemon to say."""
    row.check_shape()
    link = pb.Link(
        id=link_id(row, prefix),
        transmitter=_radio(row, "tx"),
        receiver=_radio(row, "rx"),
        frequency=_frequency(row),
    )
    sends, listens = link.HasField("transmitter"), link.HasField("receiver")
    # A default is only for the links that have a use for it.
    for column, applies in (
        ("min_sinr_db", sends and listens),
        ("noise_dbm", listens),
        ("max_interference_dbm", listens),
    ):
        if (applies or row.filled(column)) and (value := row.number(column)) is not None:
            setattr(link, column, value)
    if (power_dbm := _power_dbm(row, link)) is not None:
        link.power_dbm = power_dbm
    return link


def _radio(row: Row, end: str) -> pb.Radio | None:
    radio = pb.Radio(id=row.text(f"{end}_id"))
    flat, geographic = (
        _pair(row, f"{end}_x_m", f"{end}_y_m"),
        _pair(row, f"{end}_lat", f"{end}_lon"),
    )
    heights = f"{end}_z_m", f"{end}_height_m"
    if flat and geographic:
        raise row.error(f"{end}_lat", f"give either this or {end}_x_m, not both")
    if flat:
        radio.local.x_m, radio.local.y_m = flat
        radio.local.z_m = _either(row, *heights) or 0
    elif geographic:
        radio.geo.latitude_deg, radio.geo.longitude_deg = geographic
        radio.geo.height_m = _either(row, *reversed(heights)) or 0
    elif not radio.id:
        for column in (*heights, *(f"{end}_{name}" for name in _ANTENNA)):
            if row.filled(column):
                raise row.error(column, f"it is given, but {end} has no position and no id")
        return None
    for name in _ANTENNA:
        if (value := row.number(f"{end}_{name}")) is not None:
            setattr(radio.antenna, name, value)
    return radio


def _pair(row: Row, first: str, second: str) -> tuple[float, float] | None:
    one, other = row.number(first), row.number(second)
    if one is not None and other is not None:
        return one, other
    if row.filled(first) or row.filled(second):
        missing, given = (first, second) if one is None else (second, first)
        raise row.error(missing, f"it is missing, though {given} is given")
    return None


def _either(row: Row, *columns: str) -> float | None:
    """The first that the row gives, or else the first default."""
    values = (row.number(column) for column in sorted(columns, key=lambda c: not row.filled(c)))
    return next((value for value in values if value is not None), None)


def _frequency(row: Row) -> pb.FrequencyRange | None:
    has_edges = row.filled("low_mhz") or row.filled("high_mhz")
    if (has_edges or not row.filled("center_mhz")) and (edges := _pair(row, "low_mhz", "high_mhz")):
        return pb.FrequencyRange(low_hz=edges[0], high_hz=edges[1])
    if centred := _pair(row, "center_mhz", "bandwidth_mhz"):
        center_hz, half_hz = centred[0], centred[1] / 2
        return pb.FrequencyRange(low_hz=center_hz - half_hz, high_hz=center_hz + half_hz)
    return None


def _power_dbm(row: Row, link: pb.Link) -> float | None:
    """The total into the antenna, from whichever measure of power the row has."""
    given = [column for column in _POWERS if row.filled(column)]
    if len(given) > 1:
        raise row.error(given[1], f"give either this or {given[0]}, not both")
    if not given and link.HasField("transmitter"):
        given = [column for column in _POWERS if column in row.reading.defaults]
    if not given or (value := row.number(given[0])) is None:
        return None
    if given[0] == "power_dbm":
        return value
    if given[0] == "eirp_dbm_per_mhz":
        width_mhz = (link.frequency.high_hz - link.frequency.low_hz) / 1e6
        if not width_mhz > 0:
            raise row.error(given[0], "it needs the link's own low_mhz, and a high_mhz above it")
        value += 10 * math.log10(width_mhz)
    return value - link.transmitter.antenna.gain_dbi
