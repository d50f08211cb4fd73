"""Reads a table of known path losses, or of the measurements that imply them."""

import math
from collections.abc import Callable

from admitd.files.columns import RADIO_PAIRS
from admitd.files.input_error import InputError
from admitd.files.row_errors import by_kind, read_all
from admitd.files.tables.row import Row, RowError
from admitd.files.tables.table import Table
from admitd.notices import note
from admitd.v1 import admission_pb2 as pb
from admitd.wording import some

_LIGHT_M_PER_S = 299_792_458
_AT_A_WAVELENGTH_DB = 22
# How far the two directions of one path may differ in a survey.
_RECIPROCITY_DB = 3


def read_losses(table: Table, band: Callable[[], pb.Band]) -> list[tuple[Row, pb.PathLoss]]:
    """Reads each row as a PathLoss. Under RADIO_PAIRS `loss_db` is unset, to clear the loss."""
    for column in RADIO_PAIRS:
        if not table.gives(column):
            raise table.lacks(f"column {column}", column)
    if "loss_db" in table.schema and not table.gives("loss_db", "rssi_dbm"):
        raise table.lacks("column loss_db or rssi_dbm", "loss_db")
    losses = read_all(
        table,
        lambda row: [(row, _loss(row, band))],
        lambda loss: (loss.from_radio_id, loss.to_radio_id),
        "its pair of radios is in {} too, so pick rows with --where",
    )
    if "rssi_dbm" in table.sources:
        _check_close_pairs(table.name, losses, band())
    return losses


def _loss(row: Row, band: Callable[[], pb.Band]) -> pb.PathLoss:
    for column in RADIO_PAIRS:
        if not row.text(column):
            raise row.error(column, "it is empty")
    loss = pb.PathLoss(from_radio_id=row.text("from_radio_id"), to_radio_id=row.text("to_radio_id"))
    if "loss_db" not in row.reading.schema:
        return loss
    loss.loss_db = loss_db = read_loss_db(row)
    if (spread_db := row.number("spread_db")) is not None:
        loss.spread_db = spread_db
    if _has_stated_loss(row) or loss_db >= _at_1_m_db(band()):
        return loss
    # Programs write a whole number for "not heard", and radios are at least a wavelength apart.
    if row.level("rssi_dbm")[0].is_integer() or loss_db < _AT_A_WAVELENGTH_DB:
        raise _too_strong(row, loss_db, band())
    return loss


def read_loss_db(row: Row, *, needs_power: bool = True) -> float:
    """The row's `loss_db`, or the loss that its `rssi_dbm` implies. Raises RowError.

    Unless it `needs_power`, a row without the power that was sent counts as sending 0 dBm.
    """
    if _has_stated_loss(row):
        if (loss_db := row.number("loss_db") or 0.0) < 0:
            cause = f"{row.text('loss_db')!r} is negative, and a loss is not. Is it an RSSI?"
            raise row.error("loss_db", cause)
        return loss_db
    if row.filled("loss_db"):
        raise row.clash("rssi_dbm", "loss_db")
    rssi_dbm, power_dbm = row.number("rssi_dbm"), row.number("power_dbm")
    if rssi_dbm is None:
        empty = "rssi_dbm" if "rssi_dbm" in row.reading.sources else "loss_db"
        raise row.error(empty, "it is empty")
    if power_dbm is None and needs_power:
        raise row.error("rssi_dbm", "it needs the power that was sent, as in --default power_dbm=0")
    gains_dbi = row.number("rx_gain_dbi") or 0
    # A radiated power has the transmitter's gain in it.
    if power_dbm is None or row.measured("power_dbm")[1].is_erp is None:
        gains_dbi += row.number("tx_gain_dbi") or 0
    return (power_dbm or 0.0) + gains_dbi - rssi_dbm


def _has_stated_loss(row: Row) -> bool:
    return row.has("loss_db") and not row.filled("rssi_dbm")


def _check_close_pairs(name: str, losses: list[tuple[Row, pb.PathLoss]], band: pb.Band) -> None:
    """Raises for an RSSI that implies less loss than at 1 m, unless the reverse path agrees."""
    least_db = _at_1_m_db(band)
    strong = {
        (loss.from_radio_id, loss.to_radio_id): (row, loss.loss_db)
        for row, loss in losses
        if row.filled("rssi_dbm") and loss.loss_db < least_db + _RECIPROCITY_DB
    }
    close = {pair: entry for pair, entry in strong.items() if entry[1] < least_db}
    if doubted := [
        str(_too_strong(row, loss_db, band))
        for pair, (row, loss_db) in close.items()
        if pair[::-1] not in strong or abs(strong[pair[::-1]][1] - loss_db) > _RECIPROCITY_DB
    ]:
        raise InputError(f"{name}, {'; '.join(by_kind(doubted))}")
    if close:
        note(
            f"Warning: {name}: {some([row.place for row, _ in close.values()])}: less loss than "
            "free space at 1 m. The way back agrees, so the radios are taken to be that close."
        )


def _at_1_m_db(band: pb.Band) -> float:
    return 20 * math.log10(max(4 * math.pi * band.frequency.low_hz / _LIGHT_M_PER_S, 1))


def _too_strong(row: Row, loss_db: float, band: pb.Band) -> RowError:
    is_positive = (row.number("rssi_dbm") or 0) > 0
    meaning = "Has it lost its sign?" if is_positive else 'Does it stand for "not heard"?'
    return row.error(
        "rssi_dbm",
        f"{row.text('rssi_dbm')!r} implies a loss of {loss_db:.1f} dB, less than the "
        f"{_at_1_m_db(band):.1f} dB of free space at 1 m. {meaning}",
    )
