"""Builds the link that a row describes, or both directions of a two-way row.

Whether the values make sense is for the daemon to say.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from admitd.files.columns import POWER_COLUMNS
from admitd.files.links.channel_plans import Span
from admitd.files.links.context import Context
from admitd.files.links.radios import read_radio
from admitd.files.links.spectrum import read_channels, read_span
from admitd.files.tables.row import Row
from admitd.files.values.numbers import sign_of
from admitd.v1 import admission_pb2 as pb

RECEIVER_LIMITS = "max_interference_dbm", "min_sinr_db", "noise_dbm"

# How far rounding may put an EIRP above the power plus the gain.
_ROUNDING_DB = 1
_YES = {"yes", "y", "true", "t", "1", "x", "on", "ja", "oui", "si", "sí", "wahr", "vrai", "both"}
_NO = {"", "no", "n", "false", "f", "0", "off", "nein", "non", "falsch", "faux"}


class Direction(NamedTuple):
    """One link of a row, with the channels and least power that it has as a candidate."""

    row: Row
    link: pb.Link
    channels: list[pb.FrequencyRange]
    min_power_dbm: float | None


def link_ids(row: Row, prefix: str) -> list[str]:
    """The ids of a row's one or two links: its `id` cell or, with no such column, its number."""
    if "id" in row.reading.sources and not row.filled("id"):
        raise row.error("id", "it is empty")
    own = prefix + (row.text("id") if row.filled("id") else str(row.ordinal))
    return [own, f"{own}/back"] if is_yes(row, "two_way") else [own]


def hop_name(link_id: str) -> str:
    """The name that a two-way row gets as its cell and bundle, if it states none."""
    return f"{link_id}/hop"


def read_spans(row: Row, context: Context) -> list[list[Span]]:
    """The frequency ranges that each direction of a row may use. None means the whole band."""
    spans = read_channels(row, context) or list(filter(None, [read_span(row, context)]))
    if not is_yes(row, "two_way"):
        return [spans]
    spacing_hz = duplex_spacing_hz(row)
    if spacing_hz and not spans:
        raise row.error("duplex_spacing_mhz", "it needs the link's own frequency")
    return [spans, [(low_hz + spacing_hz, high_hz + spacing_hz) for low_hz, high_hz in spans]]


def duplex_spacing_hz(row: Row) -> float:
    """The reverse direction's frequency minus the forward one's, signed by any `duplex_sign`."""
    spacing_hz = row.number("duplex_spacing_mhz") or 0.0
    if not spacing_hz or not (row.has("duplex_sign") or "duplex_sign" in row.reading.sources):
        return spacing_hz
    if not (sign := sign_of(text := row.text("duplex_sign"))):
        if not text and spacing_hz < 0:
            return spacing_hz
        raise row.error("duplex_sign", f"{text!r} is neither + nor -, and the spacing is not 0")
    if sign > 0 > spacing_hz or (sign < 0 and row.text("duplex_spacing_mhz").startswith("+")):
        raise row.disagreement("duplex_spacing_mhz", "duplex_sign")
    return sign * abs(spacing_hz)


def read_directions(row: Row, spans: list[list[Span]], context: Context) -> list[Direction]:
    """Builds a row's one or two links. `spans` comes from `read_spans`."""
    ids = link_ids(row, context.prefix)
    row.check_twins()
    ends = read_radio(row, "tx_", context), read_radio(row, "rx_", context)
    # Cells are shared by a band's callers, as ids are.
    cell = row.text("cell") and context.prefix + row.text("cell")
    if len(ids) == 1:
        link = pb.Link(id=ids[0], transmitter=ends[0], receiver=ends[1], cell=cell)
        return [_direction(row, link, spans[0])]
    if None in ends:
        raise row.error("two_way", "a link needs both ends to run both ways")
    cell = cell or hop_name(ids[0])
    out = pb.Link(id=ids[0], transmitter=ends[0], receiver=ends[1], cell=cell)
    back = pb.Link(id=ids[1], transmitter=ends[1], receiver=ends[0], cell=cell)
    return [_direction(row, out, spans[0]), _direction(replace(row, backward=True), back, spans[1])]


def is_yes(row: Row, column: str) -> bool:
    """The value of a column of yes and no, in which an empty cell is no."""
    text = row.text(column)
    if (word := text.casefold().removesuffix(".0")) not in _YES and word not in _NO:
        raise row.error(column, f"{text!r} is neither yes nor no")
    return word in _YES


def _direction(row: Row, link: pb.Link, spans: list[Span]) -> Direction:
    """Adds the remaining fields of a row to a link whose transmitter and receiver are set."""
    channels = [pb.FrequencyRange(low_hz=low_hz, high_hz=high_hz) for low_hz, high_hz in spans]
    if channels and not row.has("channels"):
        link.frequency.CopyFrom(channels.pop())
    sends, listens = link.HasField("transmitter"), link.HasField("receiver")
    # A default is only for the links that have a use for it.
    for column, applies in (
        ("min_sinr_db", sends and listens),
        ("noise_dbm", listens),
        ("max_interference_dbm", listens),
        ("duty_cycle", sends),
    ):
        if row.has(column) and (applies or row.filled(column)):
            setattr(link, column, _total(row, column, spans))
    for column, applies in ("emission_mask", sends), ("receiver_mask", listens):
        if row.has(column) and (applies or row.filled(column)):
            setattr(link, column, row.text(column))
    gain_dbi = link.transmitter.antenna.gain_dbi
    if column := power_column(row, sends=sends):
        link.power_dbm = _into_antenna_dbm(row, column, spans, gain_dbi)
    for header, eirp_dbm in row.twin("eirp_dbm") if column == "power_dbm" else ():
        # A feeder's loss makes an EIRP lower, but nothing makes it higher.
        if not row.backward and eirp_dbm > link.power_dbm + gain_dbi + _ROUNDING_DB:
            raise row.error(
                column,
                f"with a gain of {gain_dbi:g} dBi it is less than {header} says. Give the gain, or "
                f"choose with --column eirp_dbm='{header}' --column power_dbm=",
            )
    least_dbm = None
    if row.has("min_power_dbm"):
        least_dbm = _into_antenna_dbm(row, "min_power_dbm", spans, gain_dbi)
    return Direction(row, link, channels, least_dbm)


def power_column(row: Row, *, sends: bool = True) -> str:
    """The column that gives the row's power, such as `eirp_dbm`. Empty if none does."""
    given = [column for column in POWER_COLUMNS if row.filled(column)]
    if len(given) > 1:
        raise row.clash(given[1], given[0])
    if not given and sends:
        given = [column for column in POWER_COLUMNS if row.has(column)]
    return given[0] if given else ""


def _into_antenna_dbm(row: Row, column: str, spans: list[Span], gain_dbi: float) -> float:
    """The power fed to the antenna: the cell's value, less the gain if it is EIRP or ERP."""
    is_radiated = column.startswith("eirp") or row.measured(column)[1].is_erp is not None
    return _total(row, column, spans) - (gain_dbi if is_radiated else 0)


def _total(row: Row, column: str, spans: list[Span]) -> float:
    """A power in dBm. A density, such as dBm/MHz, becomes the total over the link's bandwidth."""
    value, per_hz = row.level(column)
    if not per_hz:
        return value
    widths_hz = [high_hz - low_hz for low_hz, high_hz in spans]
    if not widths_hz or min(widths_hz) <= 0:
        raise row.error(column, "it is a density, and needs the link's own range of frequencies")
    if not math.isclose(min(widths_hz), max(widths_hz), rel_tol=1e-6):
        raise row.error(column, "it is a density, and needs channels of one width")
    return value + 10 * math.log10(widths_hz[0] / per_hz)
