"""Reads whole tables of candidates, incumbents, path losses and ids."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TypeVar

from admitd.files.columns import RADIO_PAIRS
from admitd.files.input_error import InputError
from admitd.files.links import link_id, read_link
from admitd.files.row import Row, RowError
from admitd.files.row_errors import by_kind
from admitd.files.table import Table
from admitd.terminal import note, some
from admitd.v1 import admission_pb2 as pb

_Record = TypeVar("_Record")


@dataclass(frozen=True)
class CandidateRow:
    """A row of candidates. One with a `problem` could not be read, and has an id at most."""

    row: Row
    candidate: pb.Candidate
    problem: str = ""


def read_candidates(table: Table, prefix: str) -> list[CandidateRow]:
    """Every row as a candidate. A bad row keeps its place, with its problem."""
    _check_link_columns(table, "tx")
    candidate_rows = [_candidate_row(row, prefix) for row in table.rows()]
    if short := [
        candidate_row.row.place
        for candidate_row in candidate_rows
        if _has_no_length(candidate_row.candidate.link)
    ]:
        note(
            f"{table.name}: both ends are in one spot, so the link gets the least loss that the "
            f"band allows, in {some(short)}."
        )
    return candidate_rows


def read_incumbents(table: Table, prefix: str) -> list[tuple[Row, pb.Link]]:
    """Every row as an incumbent. One bad row raises InputError."""
    _check_link_columns(table, "tx", "rx")
    return _read_all(table, lambda row: read_link(row, prefix), lambda link: link.id, "its id")


def read_losses(table: Table) -> list[tuple[Row, pb.PathLoss]]:
    """Every row as a path loss. With the schema RADIO_PAIRS they have no loss, and so clear it."""
    for column in RADIO_PAIRS:
        if not table.gives(column):
            raise table.lacks(f"column {column}", column)
    if "loss_db" in table.schema and not table.gives("loss_db", "rssi_dbm"):
        raise table.lacks("column loss_db or rssi_dbm", "loss_db")
    return _read_all(
        table,
        _loss,
        lambda loss: (loss.from_radio_id, loss.to_radio_id),
        "its pair of radios",
        hint=", so pick rows with --where",
    )


def read_ids(table: Table, prefix: str) -> list[str]:
    if "id" not in table.sources:
        raise table.lacks("column id", "id")
    ids = _read_all(table, lambda row: link_id(row, prefix))
    return [link_id for _, link_id in ids]


def _check_link_columns(table: Table, *ends: str) -> None:
    if not table.gives(*(f"{end}_{name}" for end in ends for name in ("id", "x_m", "lat"))):
        raise table.lacks("columns tx_lat and tx_lon, tx_x_m and tx_y_m, or tx_id", "tx_lat")
    source = table.sources.get("power_dbm")
    if source and any(word in source.header.lower() for word in ("eirp", "hz")):
        note(
            f"{table.name}: {source.header} is read as power_dbm, the total into the antenna. "
            "If it is not that, use eirp_dbm or eirp_dbm_per_mhz."
        )


def _candidate_row(row: Row, prefix: str) -> CandidateRow:
    candidate = pb.Candidate()
    try:
        candidate.link.id = link_id(row, prefix)
        link, weight = read_link(row, prefix), row.number("weight")
        group = row.text("choice_group")
    except RowError as error:
        return CandidateRow(row, candidate, str(error))
    return CandidateRow(row, pb.Candidate(link=link, weight=weight, choice_group=group))


def _has_no_length(link: pb.Link) -> bool:
    kind = link.transmitter.WhichOneof("position")
    if kind is None or kind != link.receiver.WhichOneof("position"):
        return False
    return bool(getattr(link.transmitter, kind) == getattr(link.receiver, kind))


def _loss(row: Row) -> pb.PathLoss:
    for column in RADIO_PAIRS:
        if not row.text(column):
            raise row.error(column, "it is empty")
    loss = pb.PathLoss(from_radio_id=row.text("from_radio_id"), to_radio_id=row.text("to_radio_id"))
    if "loss_db" in row.reading.schema:
        loss.loss_db = _loss_db(row)
    return loss


def _loss_db(row: Row) -> float:
    if not row.filled("rssi_dbm") and (loss_db := row.number("loss_db")) is not None:
        if loss_db < 0:
            raise row.error("loss_db", "a loss is not negative; a received power is rssi_dbm")
        return loss_db
    if row.filled("loss_db"):
        raise row.error("rssi_dbm", "give either this or loss_db, not both")
    rssi_dbm, power_dbm = row.number("rssi_dbm"), row.number("power_dbm")
    if rssi_dbm is None:
        raise row.error(
            "rssi_dbm" if "rssi_dbm" in row.reading.sources else "loss_db", "it is empty"
        )
    if power_dbm is None:
        raise row.error("rssi_dbm", "it needs the power that was sent, as in --default power_dbm=0")
    gains_dbi = (row.number("tx_gain_dbi") or 0) + (row.number("rx_gain_dbi") or 0)
    return power_dbm + gains_dbi - rssi_dbm


def _read_all(
    table: Table,
    read: Callable[[Row], _Record],
    key: Callable[[_Record], Hashable] | None = None,
    key_name: str = "",
    hint: str = "",
) -> list[tuple[Row, _Record]]:
    """All rows or none. No two may have the same `key`."""
    records = []
    problems: list[str] = []
    first_rows: dict[Hashable, Row] = {}
    for row in table.rows():
        try:
            row.check_shape()
            record = read(row)
            if key and (first := first_rows.setdefault(key(record), row)) is not row:
                raise row.error(None, f"{key_name} is in {first.place} too{hint}")
            records.append((row, record))
        except RowError as error:
            problems.append(str(error))
    if problems:
        raise InputError(f"{table.name}, {'; '.join(by_kind(problems))}")
    return records
