"""Reads what an earlier plan decided, from a table or the JSON that it wrote."""

from pathlib import Path
from typing import NamedTuple

from google.protobuf import json_format

from admitd.files.columns import DECISIONS
from admitd.files.input_error import InputError
from admitd.files.links.channel_plans import Span
from admitd.files.links.spectrum import read_edges
from admitd.files.row_errors import read_all
from admitd.files.source import read_bytes
from admitd.files.tables.layout import Layout
from admitd.files.tables.row import Row
from admitd.files.tables.table import Table, TableSource
from admitd.v1 import admission_pb2 as pb

_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Earlier(NamedTuple):
    """One link's decision in an earlier plan. What the plan does not tell is None."""

    admitted: bool
    span_hz: Span | None
    power_dbm: float | None
    weight: float | None = None


def read_earlier_plan(source: TableSource) -> dict[str, Earlier]:
    """Each link's decision by its id. Of rows with one id, an admitted one counts."""
    if isinstance(source, Path) and source.suffix.lower() == ".json":
        decisions = _from_json(source)
    else:
        decisions = _from_table(source)
    return dict(sorted(decisions, key=lambda pair: pair[1].admitted))


def _from_table(source: TableSource) -> list[tuple[str, Earlier]]:
    table = Table(source, DECISIONS, Layout())
    if not {"id", "admitted"} <= table.sources.keys():
        raise InputError(
            f"{table.name} is no earlier plan, as it lacks the column id or admitted. Its headers"
            f" are: {', '.join(table.headers)}"
        )
    decided = read_all(table, lambda row: [(row, _decision(row))])
    return [(row.text("id"), decision) for row, decision in decided]


def _decision(row: Row) -> Earlier:
    text = row.text("admitted")
    if (admitted := _TRUTHS.get(text.casefold())) is None:
        raise row.error("admitted", f"{text!r} is neither true nor false")
    return Earlier(admitted, read_edges(row), row.number("power_dbm"), row.number("weight"))


def _from_json(path: Path) -> list[tuple[str, Earlier]]:
    try:
        response = json_format.Parse(read_bytes(path), pb.AdmitResponse())
    except (json_format.ParseError, UnicodeDecodeError) as error:
        cause = str(error).splitlines()[0][:200]
        raise InputError(f"{path} is no earlier plan: {cause}") from None
    return [
        (each.link_id, Earlier(each.admitted, _span_hz(each), _power_dbm(each)))
        for each in response.decisions
    ]


def _span_hz(decision: pb.Decision) -> Span | None:
    frequency = decision.frequency
    return (frequency.low_hz, frequency.high_hz) if decision.HasField("frequency") else None


def _power_dbm(decision: pb.Decision) -> float | None:
    return decision.power_dbm if decision.HasField("power_dbm") else None
