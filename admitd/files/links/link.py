"""Builds the link that a row describes, or both directions of a two-way row.

Whether the values make sense is for the daemon to say.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from admitd.band.state.noise import THERMAL_DBM_PER_HZ
from admitd.files.columns import POWER_COLUMNS
from admitd.files.links.channel_plans import Span
from admitd.files.links.context import Context
from admitd.files.links.radios import read_radios
from admitd.files.links.spectrum import read_channels, read_span
from admitd.files.tables.row import Row
from admitd.files.values.numbers import sign_of
from admitd.files.values.switches import yes_or_no
from admitd.v1 import admission_pb2 as pb

RECEIVER_LIMITS = "max_interference_dbm", "min_sinr_db", "noise_dbm", "cap_probability"

# How far rounding may put an EIRP above the power plus the gain.
_ROUNDING_DB = 1
_NOISE = "noise_dbm", "noise_figure_db"
_TERMS = frozenset([*RECEIVER_LIMITS, *_NOISE, "duty_cycle", "emission_mask", "receiver_mask"])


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
    ends = read_radios(row, "tx_", context), read_radios(row, "rx_", context)
    # Cells are shared by a band's callers, as ids are.
    cell = row.text("cell") and context.prefix + row.text("cell")
    if len(ids) == 1:
        return [_direction(row, _between(ids[0], *ends, cell), spans[0])]
    if not all(ends):
        raise row.error("two_way", "a link needs both ends to run both ways")
    cell = cell or hop_name(ids[0])
    out, back = _between(ids[0], ends[0], ends[1], cell), _between(ids[1], ends[1], ends[0], cell)
    return [_direction(row, out, spans[0]), _direction(replace(row, backward=True), back, spans[1])]


def is_yes(row: Row, column: str) -> bool:
    """The value of a column of yes and no, in which an empty cell is no."""
    if not (text := row.text(column)):
        return False
    if (answer := yes_or_no(text)) is None:
        raise row.error(column, f"{text!r} is neither yes nor no")
    return answer


def _between(link_id: str, senders: list[pb.Radio], hearers: list[pb.Radio], cell: str) -> pb.Link:
    return pb.Link(
        id=link_id,
        transmitter=senders[0] if senders else None,
        receiver=hearers[0] if hearers else None,
        more_transmitters=senders[1:] or None,
        more_receivers=hearers[1:] or None,
        cell=cell,
    )


def _direction(row: Row, link: pb.Link, spans: list[Span]) -> Direction:
    """Adds the remaining fields of a row to a link whose transmitter and receiver are set."""
    channels = [pb.FrequencyRange(low_hz=low_hz, high_hz=high_hz) for low_hz, high_hz in spans]
    if channels and not row.has("channels"):
        link.frequency.CopyFrom(channels.pop())
    if not row.reading.columns.isdisjoint(_TERMS):
        _set_terms(row, link, spans)
    return Direction(row, link, channels, _set_power(row, link, spans))


def _set_terms(row: Row, link: pb.Link, spans: list[Span]) -> None:
    """Sets the fields that the columns in `_TERMS` give: limits, duty cycle, noise and masks."""
    sends, listens = link.HasField("transmitter"), link.HasField("receiver")
    # A default is only for the links that have a use for it.
    for column, applies in (
        ("min_sinr_db", sends and listens),
        ("max_interference_dbm", listens),
        ("cap_probability", listens and row.has("max_interference_dbm")),
        ("duty_cycle", sends),
    ):
        if row.has(column) and (applies or row.filled(column)):
            setattr(link, column, _total(row, column, spans))
    if link.HasField("max_interference_dbm") and row.level("max_interference_dbm")[1]:
        row.reading.say_once(
            "a cap given as a density holds only on average over its row's range, so a narrower "
            "link may exceed it. To hold it on each channel, give each channel a row."
        )
    _set_noise(row, link, spans)
    for column, applies in ("emission_mask", sends), ("receiver_mask", listens):
        if row.has(column) and (applies or row.filled(column)):
            setattr(link, column, row.text(column))


def _set_power(row: Row, link: pb.Link, spans: list[Span]) -> float | None:
    """Sets the link's power, and returns the least that it may be turned down to."""
    gain_dbi = link.transmitter.antenna.gain_dbi
    if column := power_column(row, sends=link.HasField("transmitter")):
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
    if row.backward and row.has("back_power_dbm"):
        link.power_dbm = _into_antenna_dbm(row, "back_power_dbm", spans, gain_dbi)
        least_dbm = None if least_dbm is None else min(least_dbm, link.power_dbm)
    return least_dbm


def _set_noise(row: Row, link: pb.Link, spans: list[Span]) -> None:
    """Sets a total or a noise figure. A cell goes before a default, and then a total first."""
    defaulted = filter(row.has, _NOISE if link.HasField("receiver") else ())
    given = [*filter(row.filled, _NOISE)] or [*defaulted]
    if len(given) > 1:
        row.reading.say_once(f"{row.name_of(given[1])} gives way to {row.name_of(given[0])}.")
    if not given:
        return
    value, per_hz = row.level(given[0])
    if given[0] == "noise_figure_db":
        link.noise_figure_db = value
    elif per_hz and len({round(high_hz - low_hz) for low_hz, high_hz in spans}) != 1:
        # As a figure, a density suits whichever width the link turns out to have.
        link.noise_figure_db = value - 10 * math.log10(per_hz) - THERMAL_DBM_PER_HZ
    else:
        link.noise_dbm = _total(row, "noise_dbm", spans)


def power_column(row: Row, *, sends: bool = True) -> str:
    """The column that gives the row's power, such as `eirp_dbm`. Empty if none does."""
    given = [column for column in POWER_COLUMNS if column in row.cells]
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
