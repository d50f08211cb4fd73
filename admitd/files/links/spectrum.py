"""Reads a row's frequencies: its range, or the channels that it could be granted."""

import re
from collections.abc import Callable

from admitd.files.links.channel_plans import ChannelPlan, Span
from admitd.files.links.context import Context
from admitd.files.quantities import format_range
from admitd.files.tables.row import Row, RowError
from admitd.files.values.numbers import Convention, normalised
from admitd.files.values.units import FREQUENCY, PLAIN, Measure
from admitd.v1 import admission_pb2 as pb

_RANGE = re.compile(r"([0-9]+(?:[.,][0-9]+)?)([kmg]?hz)?-([0-9]+(?:[.,][0-9]+)?)([kmg]?hz)?")
# How far rounding may move an edge or a centre, as a share of the width.
_ROUNDING = 0.05
# The least share of its channel that a signal fills: 16 kHz of 25 is usual.
_LEAST_OCCUPIED = 0.6


def read_span(row: Row, context: Context) -> Span | None:
    """A row's frequency range, from its edges, centre or channel. Cells override defaults."""
    plan = context.channel_plan
    for gives in row.filled, row.has:
        has_edges = gives("low_mhz") or gives("high_mhz")
        if plan and row.filled("channel") and (has_edges or gives("center_mhz")):
            return _with_channel(row, plan, context)
        if has_edges and (edges := read_edges(row)):
            return edges
        if gives("center_mhz") and (centred := _centred(row)):
            return centred
        if plan and gives("channel"):
            return _numbered(row, "channel", row.text("channel"), plan, context)
    if row.filled("bandwidth_mhz") and not row.has("channels"):
        raise row.lacks("center_mhz", "bandwidth_mhz")
    return None


def read_edges(row: Row) -> Span | None:
    """A row's low and high frequency. Any centre or bandwidth in the row must agree with them."""
    edges = row.pair("low_mhz", "high_mhz")
    if edges and edges[0] < edges[1] and row.filled("low_mhz"):
        if row.filled("center_mhz") and not _is_centre(row.number("center_mhz") or 0, edges):
            raise _disagreement(row, "center_mhz", edges, "low_mhz", "high_mhz")
        _check_width(row, edges, "low_mhz", "high_mhz")
    return edges


def _centred(row: Row) -> Span | None:
    given = row.pair("center_mhz", "bandwidth_mhz")
    return given and (given[0] - given[1] / 2, given[0] + given[1] / 2)


def _with_channel(row: Row, plan: ChannelPlan, context: Context) -> Span | None:
    """The range of a row that has both a channel's number and frequencies."""
    has_edges = row.filled("low_mhz") or row.filled("high_mhz")
    edges = read_edges(row) if has_edges else None
    try:
        channel = plan.span(row.text("channel"), context.band)
    except ValueError as error:
        if not plan.has(row.text("channel")):
            raise row.error(
                "channel", f"{error}. To go by frequency, use --column channel="
            ) from None
        return edges or _centred(row)  # The frequency tells which Wi-Fi band it is.
    # Wi-Fi's tools give the centre of the primary channel, however many are bonded with it.
    if not edges and _is_centre(row.number("center_mhz") or 0, channel):
        return _numbered(row, "channel", row.text("channel"), plan, context)
    own = edges or (_centred(row) if row.has("bandwidth_mhz") else None)
    if own and _within(own, channel):
        return own
    if own and _within(channel, own):
        try:
            block = plan.widened(channel, round(own[1] - own[0]))
        except ValueError:
            return own
        if _within(own, block):
            return own
    raise _disagreement(row, "low_mhz" if edges else "center_mhz", channel, "channel")


def _within(inner: Span, outer: Span) -> bool:
    slack_hz = _ROUNDING * (outer[1] - outer[0])
    return outer[0] - slack_hz <= inner[0] and inner[1] <= outer[1] + slack_hz


def _is_centre(frequency_hz: float, span: Span) -> bool:
    return abs(frequency_hz - sum(span) / 2) <= max(_ROUNDING * (span[1] - span[0]), 500)


def _check_width(row: Row, span: Span, *columns: str) -> None:
    """Raises if the row's bandwidth does not fit its frequency range."""
    if row.filled("bandwidth_mhz") and span[0] < span[1]:
        share = (row.number("bandwidth_mhz") or 0) / (span[1] - span[0])
        if not _LEAST_OCCUPIED <= share <= 1 + _ROUNDING:
            raise _disagreement(row, "bandwidth_mhz", span, *columns)
        if share < 1 - _ROUNDING:
            names = " and ".join(map(row.name_of, columns))
            row.reading.say_once(f"a narrower {row.name_of('bandwidth_mhz')} gives way to {names}.")


def _disagreement(row: Row, column: str, span: Span, *others: str) -> RowError:
    return row.error(
        column,
        f"{row.text(column)!r} disagrees with the {format_range(*span)} of "
        f"{' and '.join(map(row.name_of, others))}. Correct one, or leave it unread, as in "
        f"--column {column}=",
    )


def read_channels(row: Row, context: Context) -> list[Span]:
    """The `channels` cell: ranges, channel numbers, or runs of numbers such as `21-30`."""
    if not row.has("channels"):
        return []
    text = normalised(row.text("channels")).lower().strip("[]()")
    plan, spans = context.channel_plan, []
    if plan and re.search(r"\s-[0-9]", text) and any(key[0] == "-" for key in plan.channels):
        text = re.sub(r"\s+(?=-[0-9])", ";", text)  # `1 -2` is two channels, and no run.
    text = re.sub(r"\s*(?:-|\.\.|\bto\b)\s*", "-", re.sub(r"\s+(?=[kmg]?hz)", "", text))
    for word in re.split(r"[\s;|/]+", text):
        # A comma parts channels, unless it is the decimal mark of a range.
        is_range = _RANGE.fullmatch(word) and not (
            plan and all(map(plan.has, re.split("[-,]", word)))
        )
        for item in [word] if is_range else filter(None, word.split(",")):
            if plan and (numbers := numbers_in(item, plan, context.band)):
                spans += [_numbered(row, "channels", n, plan, context) for n in numbers]
            else:
                spans.append(_range(row, item, plan))
                if row.filled("channels"):
                    _check_width(row, spans[-1], "channels")
    if not spans:
        raise row.error("channels", f"{row.text('channels')!r} names no channel")
    _check_own_range(row, spans, context)
    return list(dict.fromkeys(spans))


def read_channel_weights(row: Row, count: int) -> list[float]:
    """The `channel_weights` cell, such as `5;5;2`: a weight for each of `count` channels."""
    if not row.has("channel_weights") or not (count or row.filled("channel_weights")):
        return []
    if not count:
        raise row.lacks("channels", "channel_weights")
    if row.filled("weight") and not row.filled("channel_weights"):
        return []
    text = normalised(row.text("channel_weights")).strip("[]()")
    items = re.split(r",?\s*[\s;|/]\s*", text)
    if len(items) == 1 < count:
        items = text.split(",")
    if len(items) != count:
        raise row.error("channel_weights", f"{text!r} is not one for each of {count} channels")
    try:
        weights = [PLAIN.parse(item, row.reading.convention, Measure())[0] for item in items]
    except ValueError as error:
        raise row.error("channel_weights", str(error)) from None
    # An export gives the weight on the link's present channel too.
    if row.filled("weight") and row.number("weight") not in weights:
        raise row.disagreement("weight", "channel_weights")
    return weights


def _check_own_range(row: Row, channels: list[Span], context: Context) -> None:
    """Raises unless a row's own range is one of its `channels`, or contains all of them."""
    if not (column := next(filter(row.filled, ("low_mhz", "center_mhz", "channel")), None)):
        return
    if row.filled("channels"):
        if column == "center_mhz" and not row.has("bandwidth_mhz"):
            own: Span | None = (row.number(column) or 0,) * 2
        else:
            own = read_span(row, context)
        if own and not (
            any(_within(own, each) for each in channels)
            or all(_within(each, own) for each in channels)
        ):
            raise row.disagreement(column, "channels")
    row.reading.say_once(f"{row.name_of(column)} gives way to {row.name_of('channels')}.")


def numbers_in(item: str, plan: ChannelPlan, band: Callable[[], pb.Band]) -> list[str]:
    """The channel numbers in an item such as `36` or `36-48`.

    A run keeps its first channel's width.
    """
    run = re.fullmatch(r"(-?[0-9]{1,4})-(-?[0-9]{1,4})", item)
    if not (run and plan.has(run[1]) and plan.has(run[2])):
        return [item] if plan.has(item) else []

    def width_hz(number: str) -> float | None:
        try:
            low_hz, high_hz = plan.span(number, band)
        except ValueError:
            return None
        return round(high_hz - low_hz)

    numbers = map(str, range(int(run[1]), int(run[2]) + 1))
    return [number for number in numbers if width_hz(number) == width_hz(run[1])]


def _range(row: Row, item: str, plan: ChannelPlan | None) -> Span:
    if not (edges := _RANGE.fullmatch(item)):
        other = f"nor a channel of {plan.name}" if plan else "and numbers need --channel-plan"
        raise row.error("channels", f"{item!r} is not a range such as 3550-3560MHz, {other}")
    low, low_unit, high, high_unit = edges.groups("")
    try:
        low_hz, high_hz = (
            FREQUENCY.parse(edge, Convention(), Measure())[0]
            for edge in (low + (low_unit or high_unit), high + (high_unit or low_unit))
        )
    except ValueError as error:
        raise row.error("channels", str(error)) from None
    return low_hz, high_hz


def _numbered(row: Row, column: str, channel: str, plan: ChannelPlan, context: Context) -> Span:
    try:
        span = plan.span(channel, context.band)
        width_hz = row.number("bandwidth_mhz")
        # A default is for the rows that need one, so it never narrows a channel.
        if width_hz is not None and (row.filled("bandwidth_mhz") or width_hz > span[1] - span[0]):
            span = plan.widened(span, width_hz)
    except ValueError as error:
        raise row.error(column, str(error)) from None
    if span[0] == span[1] and width_hz is None:
        raise row.lacks("bandwidth_mhz", column)
    row.reading.say_once(f"{row.name_of(column)} is converted to frequencies by {plan.name}.")
    return span
