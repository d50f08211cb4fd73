"""Reads when each incumbent of a table is on air."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import NamedTuple

from admitd.files.formats.grid import Dated
from admitd.files.tables.row import Row
from admitd.files.tables.table import Table
from admitd.files.values.times import (
    DateOrderError,
    NoZoneError,
    has_clock,
    has_date,
    parse_time,
    parse_zone,
)
from admitd.notices import note

_DATE_ORDERS = {"": None, "dmy": True, "mdy": False}
_ZONE_IN_HEADER = re.compile(r"(?i)(?<![a-z])(?:(?:utc|gmt)(?: ?[+-][0-9:]+)?|z\b)|\w+/\w+(?=\))")


class Period(NamedTuple):
    """When an incumbent is on air. With no start it is so at once, and with no end for good."""

    start: datetime | None = None
    end: datetime | None = None


@dataclass(frozen=True)
class Calendar:
    """Reads rows' periods. `usual` fills in the times that a row lacks, and `zone` its zone."""

    usual: Period = Period()  # noqa: RUF009 (a tuple)
    zone: tzinfo | None = None

    def choose_columns(self, table: Table) -> None:
        """Leaves unread the columns that only sound like times, as a `start` that names a site.

        A register's dates of licence are no schedule either, unless the user gives them a zone.
        """
        has_zone = self.zone is not None or table.gives("time_zone")
        for edge in "start", "end":
            time, day = f"{edge}_time", f"{edge}_date"
            cells = list(map(_text, table.sample(time)))
            is_time = has_zone or any(map(has_date, cells)) or any(map(has_clock, cells))
            if cells and not (is_time or _is_meant(table, time)):
                table.leave_unread(time)
            days = list(map(_text, table.sample(day)))
            is_dated = has_zone or table.gives(time) or any(map(has_clock, days))
            if days and not (is_dated or table.is_named_by_a_flag(day)):
                header = table.sources[day].header
                note(f"{table.name}: to read {header} as a schedule, give --time-zone.")
                table.leave_unread(day)
        if not table.gives("start_time", "end_time"):
            table.leave_unread("date")
            if not table.gives("start_date", "end_date"):
                table.leave_unread("time_zone")

    def period(self, row: Row) -> Period:
        start = self._time(row, "start") or self.usual.start
        end = self._time(row, "end") or self.usual.end
        if start and end and end <= start:
            raise row.error(None, f"it ends at {end:%F %T} UTC, which is not after its start")
        return Period(start, end)

    def _time(self, row: Row, edge: str) -> datetime | None:
        """From the edge's column of times and, for a time of day alone, a column of dates."""
        column, own_day = f"{edge}_time", f"{edge}_date"
        text, day = _cell(row, column), _cell(row, own_day)
        if not text:
            column, text = own_day, day
        elif not has_date(text) and (day := day or _cell(row, "date")):
            text = f"{re.sub('[T ]00:00(:00)?$', '', day)} {text}"
        if not text:
            return None
        if (order := row.text("date_order").lower()) not in _DATE_ORDERS:
            raise row.error("date_order", f"{order!r} is neither dmy nor mdy")
        try:
            zone = self._zone(row, column)
            moment = parse_time(text, zone, day_first=_DATE_ORDERS[order], is_end=edge == "end")
        except NoZoneError as error:
            raise row.error(column, f"{error}. Give one, as in --time-zone UTC") from None
        except DateOrderError as error:
            raise row.error(column, f"{error}. Use --default date_order=dmy, or mdy") from None
        except ValueError as error:
            raise row.error(column, str(error)) from None
        if moment.is_whole_day:
            row.reading.say_once(
                f"a date alone in {row.name_of(column)} is the {edge} of that day."
            )
        return moment.time

    def _zone(self, row: Row, column: str) -> tzinfo | None:
        """The zone of a time that states none: its header's, its row's, or else the command's."""
        if row.filled(column) and (found := _ZONE_IN_HEADER.search(row.name_of(column))):
            with suppress(ValueError):
                return parse_zone(found[0])
        try:
            return parse_zone(row.text("time_zone")) if row.has("time_zone") else self.zone
        except ValueError as error:
            raise row.error("time_zone", str(error)) from None


def _is_meant(table: Table, column: str) -> bool:
    return table.is_named_by_a_flag(column) or "time" in table.sources[column].header.lower()


def _cell(row: Row, column: str) -> str:
    cell = row.cells.get(column)
    return cell.iso if isinstance(cell, Dated) else row.text(column)


def _text(cell: str) -> str:
    return cell.iso if isinstance(cell, Dated) else cell
