"""Reads the tables that link files refer to: sites, channel plans and masks."""

from pathlib import Path

from admitd.files.columns import CHANNELS, MASK
from admitd.files.input_error import InputError
from admitd.files.links.channel_plans import (
    PLAN_NAMES,
    ChannelPlan,
    Span,
    built_in_plan,
    channel_key,
)
from admitd.files.links.spectrum import read_edges
from admitd.files.links.spellings import look
from admitd.files.row_errors import read_all
from admitd.files.tables.layout import Layout
from admitd.files.tables.row import Row
from admitd.files.tables.table import Table
from admitd.v1 import admission_pb2 as pb


def read_sites(table: Table) -> dict[str, Row]:
    """Each site's row, by its id as `look` normalises it. Cells are parsed only when needed."""
    if "id" not in table.sources:
        raise table.lacks("column id", "sites:id")
    if not table.gives("lat", "x_m", "area"):
        raise table.lacks("columns lat and lon, or x_m and y_m", "sites:lat")
    named = read_all(
        table,
        lambda row: [(row, look(row.text("id")))] if row.filled("id") else [],
        lambda name: name,
        "its name is in {} too",
    )
    if not named:
        raise InputError(f"{table.name} has no sites")
    return {name: row for row, name in named}


def read_channel_plan(name: str, layout: Layout) -> ChannelPlan:
    """One of the plans that are built in, or else a file of channels and their frequencies."""
    if plan := built_in_plan(name):
        return plan
    if not Path(name).exists():
        raise InputError(
            f"--channel-plan {name} is neither a file nor one of {', '.join(PLAN_NAMES)}"
        )
    table = Table(
        Path(name), CHANNELS, Layout(encoding=layout.encoding, decimal_mark=layout.decimal_mark)
    )
    if "channel" not in table.sources or not table.gives("low_mhz", "center_mhz"):
        raise InputError(
            f"{name} needs the columns channel, low_mhz and high_mhz, or channel, center_mhz and "
            f"bandwidth_mhz. Its headers are: {', '.join(table.headers)}"
        )
    channels = read_all(
        table, lambda row: [(row, _channel(row))], lambda c: c[0], "its channel is in {} too"
    )
    return ChannelPlan(name, {key: [span] for _, (key, span) in channels})


def read_mask(path: Path) -> pb.Mask:
    """The mask in a table of offsets from the channel's edge, and their attenuations."""
    table = Table(path, MASK, Layout())
    if not all(column in table.sources for column in MASK):
        raise InputError(
            f"{table.name} needs the columns offset_mhz and attenuation_db. Its headers are: "
            f"{', '.join(table.headers)}"
        )
    return pb.Mask(steps=[step for _, step in read_all(table, lambda row: [(row, _step(row))])])


def _step(row: Row) -> pb.MaskStep:
    if not (step := row.pair("offset_mhz", "attenuation_db")):
        raise row.error(None, "it has no offset and no attenuation")
    return pb.MaskStep(offset_hz=step[0], attenuation_db=step[1])


def _channel(row: Row) -> tuple[str, Span]:
    if not row.filled("channel"):
        raise row.error("channel", "it is empty")
    if not (span := read_edges(row)):
        if (center_hz := row.number("center_mhz")) is None:
            raise row.error(None, "it has no frequency")
        half_hz = (row.number("bandwidth_mhz") or 0) / 2
        span = center_hz - half_hz, center_hz + half_hz
    if span[0] > span[1]:
        raise row.error(None, "its range must run from the lower frequency to the higher")
    return channel_key(row.text("channel")), span
