"""Reads a row's frequencies: its range, or the channels that it could be granted."""

import re
from collections.abc import Callable

from admitd.files.links.channel_plans import ChannelPlan, Span
from admitd.files.links.context import Context
from admitd.files.tables.row import Row
from admitd.files.values.numbers import Convention, normalised
from admitd.files.values.units import FREQUENCY, Measure
from admitd.v1 import admission_pb2 as pb

_RANGE = re.compile(r"([0-9]+(?:[.,][0-9]+)?)([kmg]?hz)?-([0-9]+(?:[.,][0-9]+)?)([kmg]?hz)?")


def read_span(row: Row, context: Context) -> Span | None:
    """From its edges, its centre or its channel. The row's own cells go before defaults."""
    for gives in row.filled, row.has:
        has_edges = gives("low_mhz") or gives("high_mhz")
        if has_edges and (edges := row.pair("low_mhz", "high_mhz")):
            return edges
        if gives("center_mhz") and (centred := row.pair("center_mhz", "bandwidth_mhz")):
            return centred[0] - centred[1] / 2, centred[0] + centred[1] / 2
        if context.channel_plan and gives("channel"):
            return _numbered(row, "channel", row.text("channel"), context.channel_plan, context)
    if row.filled("bandwidth_mhz") and not row.has("channels"):
        raise row.lacks("center_mhz", "bandwidth_mhz")
    return None


def read_channels(row: Row, context: Context) -> list[Span]:
    """The `channels` cell: ranges, channel numbers, or runs of numbers such as `21-30`."""
    if not row.has("channels"):
        return []
    text = normalised(row.text("channels")).lower().strip("[]()")
    text = re.sub(r"\s*(?:-|\.\.|\bto\b)\s*", "-", re.sub(r"\s+(?=[kmg]?hz)", "", text))
    plan, spans = context.channel_plan, []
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
    if not spans:
        raise row.error("channels", f"{row.text('channels')!r} names no channel")
    return list(dict.fromkeys(spans))


def numbers_in(item: str, plan: ChannelPlan, band: Callable[[], pb.Band]) -> list[str]:
    """The channels of a plan that an item names. A run has those as wide as its first."""
    run = re.fullmatch(r"([0-9]{1,4})-([0-9]{1,4})", item)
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
