"""Reads a survey: measured losses or signal strengths, each with the length of its path."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from admitd.files.links.spellings import Spellings
from admitd.files.losses import read_loss_db
from admitd.files.row_errors import read_all
from admitd.files.tables.row import Row
from admitd.files.tables.table import Table
from admitd.notices import note
from admitd.radio.geometry import locate
from admitd.radio.units import Floats
from admitd.wording import count, some

_Position = tuple[float, float, float]

# A power law's reference loss holds here, and nearer radios count as this far apart.
_LEAST_DISTANCE_M = 1.0
_TIME_OF_DAY = re.compile(r"(?i)[T\s,]*\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([ap]m)?\s*(z|[+-][\d:]+)?")
_UNIX_TIME = re.compile(r"(\d{10})(\d{3})?(\.\d+)?")
_SPREADSHEET_TIME = re.compile(r"(\d{5})([.,]\d+)?")
_UNKNOWN = math.nan, math.nan, math.nan


@dataclass(frozen=True)
class Readings:
    """A survey's readings, with an entry for each in every array. A missing label is empty."""

    name: str
    # Such as "row 7", for messages.
    rows: np.ndarray
    distances_m: Floats
    losses_db: Floats
    # False if the power that was sent is unknown, so that all losses are off by that power.
    is_absolute: bool
    # (n, 2, 3): the transmitter and the receiver as points in space. NaN without positions.
    ends_m: Floats
    receivers: np.ndarray
    days: np.ndarray
    places: np.ndarray


class _Reading(NamedTuple):
    loss_db: float
    # NaN if the positions give it.
    distance_m: float
    ends: tuple[_Position, _Position]
    is_geo: bool


def read_readings(table: Table) -> Readings:
    """Every row that has a measurement. One bad row raises InputError."""
    if not table.gives("loss_db", "rssi_dbm"):
        raise table.lacks("column loss_db or rssi_dbm", "rssi_dbm")
    has_ends = all(table.gives(f"{end}_lat", f"{end}_x_m") for end in ("tx", "rx"))
    if not (has_ends or table.gives("distance_m")):
        raise table.lacks("column distance_m, nor positions of both ends", "distance_m")
    is_absolute, unheard = table.gives("loss_db", "power_dbm"), []

    def read(row: Row) -> list[tuple[Row, _Reading]]:
        if row.filled("loss_db") or row.filled("rssi_dbm"):
            return [(row, _reading(row, needs_power=is_absolute))]
        unheard.append(row.place)
        return []

    entries = read_all(table, read)
    if unheard:
        note(
            f"Warning: {table.name}: left out {count(len(unheard), 'row')} with no reading: "
            f"{some(unheard)}. If the signal was too weak there, the fit has too little loss."
        )
    coordinates = np.array([each.ends for _, each in entries], float).reshape(-1, 3)
    is_geo = np.array([each.is_geo for _, each in entries], bool).repeat(2)
    ends_m = locate(coordinates, is_geo).position_m.reshape(-1, 2, 3)
    distances_m = np.array([each.distance_m for _, each in entries])
    apart_m = np.linalg.norm(ends_m[:, 0] - ends_m[:, 1], axis=1)
    distances_m = np.where(np.isnan(distances_m), apart_m, distances_m)
    kept = distances_m >= _LEAST_DISTANCE_M
    if close := [row.place for (row, _), keep in zip(entries, kept, strict=True) if not keep]:
        note(f"{table.name}: left out {count(len(close), 'path')} under 1 m long: {some(close)}.")
    rows = [row for (row, _), keep in zip(entries, kept, strict=True) if keep]
    return Readings(
        table.name,
        np.array([row.place for row in rows], object),
        distances_m[kept],
        np.array([each.loss_db for _, each in entries])[kept],
        is_absolute,
        ends_m[kept],
        receivers=_labels(rows, "rx_id"),
        days=np.array([_day(row.cells.get("date", "")) for row in rows], object),
        places=_labels(rows, "place"),
    )


def _labels(rows: list[Row], column: str) -> np.ndarray:
    spellings = Spellings()
    return np.array([spellings.usual(str(row.cells.get(column, ""))) for row in rows], object)


def _reading(row: Row, *, needs_power: bool) -> _Reading:
    loss_db = read_loss_db(row, needs_power=needs_power)
    (tx, is_geo), (rx, rx_is_geo) = _position(row, "tx_"), _position(row, "rx_")
    if (distance_m := row.number("distance_m")) is not None:
        if distance_m < 0:
            raise row.error("distance_m", f"{row.text('distance_m')!r} is negative")
        return _Reading(loss_db, distance_m, (tx, rx), is_geo or rx_is_geo)
    if _UNKNOWN in (tx, rx):
        raise row.error(None, "it needs a distance, or the positions of both ends")
    if is_geo != rx_is_geo:
        raise row.error(None, "one end has a latitude, and the other is on a flat map")
    return _Reading(loss_db, math.nan, (tx, rx), is_geo)


def _position(row: Row, end: str) -> tuple[_Position, bool]:
    """An end's coordinates, and whether they are a latitude and a longitude."""
    height_m = row.number(f"{end}height_m") or row.number(f"{end}z_m") or 0.0
    if geo := row.pair(f"{end}lat", f"{end}lon"):
        if geo == (0, 0):
            raise row.error(f"{end}lat", "0, 0 stands for no position; leave the row out")
        if abs(geo[0]) > 90 or abs(geo[1]) > 360:
            raise row.error(f"{end}lat", f"{geo[0]:g}, {geo[1]:g} is no latitude and longitude")
        return (*geo, height_m), True
    flat = row.pair(f"{end}x_m", f"{end}y_m")
    return ((*flat, height_m) if flat else _UNKNOWN), False


def _day(text: str) -> str:
    """A date without its time of day. Days are only told apart, so any order of parts will do."""
    if seconds := _UNIX_TIME.fullmatch(text):
        return str(np.datetime64(int(seconds[1]), "s").astype("datetime64[D]"))
    if serial := _SPREADSHEET_TIME.fullmatch(text):
        return str(np.datetime64("1899-12-30") + int(serial[1]))
    return _TIME_OF_DAY.sub("", text).strip()
