"""The times of incumbents, and the columns of adaptive links."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from admitd.files.columns import CANDIDATES, SCHEDULED_INCUMBENTS
from admitd.files.input_error import InputError
from admitd.files.periods import Calendar, Period
from admitd.files.records import read_candidates, read_incumbents, read_periods
from admitd.files.values.times import parse_time
from admitd.planning.inputs.tables import LinkOptions
from tests.support import builders

OSLO = ZoneInfo("Europe/Oslo")
AT_TWO, AT_FOUR = (datetime(2031, 6, 14, hour, tzinfo=UTC) for hour in (14, 16))


@pytest.mark.parametrize(
    "text",
    [
        "2031-06-14T14:00:00Z",
        "2031-06-14t14:00:00.000z",
        "2031-06-14 16:00 +02:00",
        "2031-06-14T09:00\u221205",
        "2031-06-14T19:30+0530",
        "2031-06-14T16:00+02:00[Europe/Oslo]",
        "2031/6/14 14:00 UTC",
        "20310614T140000Z",
        "14.06.2031 16.00 Europe/Oslo",
        "14/06/2031 14:00 GMT",
        "6/14/2031 4:00 PM UTC+2",
        "Sat, 14 Jun 2031 16:00:00 +0200 (CEST)",
        "June 14th, 2031 at 2 p.m. UTC",
        "14-Jun-2031 1400Z",
        "1939212000",
        "1939212000000",
    ],
)
def test_the_usual_spellings_of_one_time(text):
    assert parse_time(text).time == parse_time(text, ZoneInfo("Asia/Tokyo")).time == AT_TWO


@pytest.mark.parametrize(
    ("text", "zone", "cause"),
    [
        ("2031-06-14 14:00", None, "no time zone"),
        ("2031-06-14", None, "no time zone"),
        ("2031-06-14 14:00 CST", OSLO, "not a time zone"),
        ("2031-06-14 14:00 CET", OSLO, "not a time zone"),
        ("2031-06-14 14:00 ../../etc/passwd", OSLO, "not a time zone"),
        ("01/02/2031 14:00Z", None, "day first or the month first"),
        ("2031-10-26 02:30", OSLO, "twice or never"),
        ("2031-03-30 02:30", OSLO, "twice or never"),
        ("2031-02-30 14:00Z", None, "no day"),
        ("2031-06-14 14:00 PM UTC", None, "no time of day"),
        ("2031-06-14 24:01Z", None, "no time of day"),
        ("14/06/31 14:00Z", None, "not a time"),
        ("48013.58", UTC, "not a time"),
        ("9999-12-31", UTC, "1970 to 2199"),
    ],
)
def test_an_uncertain_time_is_refused(text, zone, cause):
    with pytest.raises(ValueError, match=cause):
        parse_time(text, zone)


def test_an_abbreviation_tells_the_two_readings_of_a_repeated_hour_apart():
    hours = [parse_time(f"2031-10-26 02:30 {name}", OSLO).time.hour for name in ("CEST", "CET")]
    assert hours == [0, 1]


def opened(path, schema, **options):
    tables, context = LinkOptions(**options).open({schema: path}, lambda: builders.band("b"))
    return tables[schema], context


def periods(path, zone=None, **options):
    table, context = opened(path, SCHEDULED_INCUMBENTS, **options)
    calendar = Calendar(zone=zone)
    calendar.choose_columns(table)
    return read_periods(table, read_incumbents(table, context), calendar)


@pytest.fixture
def table(tmp_path):
    def write(headers, cells):
        (path := tmp_path / "t.csv").write_text(f"id,tx_x_m,tx_y_m,{headers}\na,0,0,{cells}\n")
        return path

    return write


@pytest.mark.parametrize(
    ("headers", "cells", "zone"),
    [
        ("start_time,end_time", "2031-06-14T14:00Z,2031-06-14T16:00Z", OSLO),
        ("Begins,Until", "2031-06-14 16:00,2031-06-14 18:00", OSLO),
        ("Start (UTC),stop_utc", "2031-06-14 14:00,2031-06-14 16:00", OSLO),
        ("start,end,Time Zone", "2031-06-14 10:00,2031-06-14 12:00,America/New_York", OSLO),
        ("Start Date,Start Time,End Date,End Time", "6/14/2031,2:00 PM,6/14/2031,4:00 PM", UTC),
        ("date,start,end", "14.06.2031,14:00,16:00", UTC),
        ("start_date,end_date", "2031-06-14T14:00Z,2031-06-14T16:00Z", None),
    ],
)
def test_the_usual_columns_of_one_period(table, headers, cells, zone):
    assert periods(table(headers, cells), zone) == [(AT_TWO, AT_FOUR)]


@pytest.mark.parametrize(
    ("headers", "cells"),
    [("start,end", "Hill 7,Harbour"), ("Start date,End date", "2019-01-01,2021-12-31")],
)
def test_columns_that_are_no_schedule_leave_an_incumbent_on_air_for_good(table, headers, cells):
    assert periods(table(headers, cells)) == [Period()]


def test_whole_days_are_protected_to_their_end(table):
    path = table("start,end", "01/02/2031,01/02/2031")
    assert periods(path, UTC, default=["date_order=dmy"]) == [
        (datetime(2031, 2, 1, tzinfo=UTC), datetime(2031, 2, 2, tzinfo=UTC))
    ]


@pytest.mark.parametrize(
    ("headers", "cells", "told"),
    [
        ("start", "2031-06-14 14:00", "row 2, column start: .* --time-zone"),
        ("start,time_zone", "48013.58,UTC", "format it as a date"),
        ("end_time", "soon", "row 2, column end_time: 'soon' is not a time"),
        ("start,end", "2031-06-14T16:00Z,2031-06-14T14:00Z", "not after its start"),
        ("start", "01/02/2031 14:00Z", "date_order=dmy"),
    ],
)
def test_a_bad_time_names_its_cell(table, headers, cells, told):
    with pytest.raises(InputError, match=told):
        periods(table(headers, cells))


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
def test_a_spreadsheets_own_dates_and_times(tmp_path, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["id", "tx_x_m", "tx_y_m", "start", "end date", "end time"])
    book.active.append(["a", 0, 0, AT_TWO.replace(tzinfo=None), AT_FOUR.date(), AT_FOUR.time()])
    book.save(path := tmp_path / "t.xlsx")
    assert periods(path, UTC) == [(AT_TWO, AT_FOUR)]


@pytest.mark.parametrize(
    ("cell", "weights"),
    [("5;2.5", [5, 2.5]), ('"5, 2"', [5, 2]), ('"5,2"', [5, 2]), ("5", None), ("5 x", None)],
)
def test_channel_weights_are_one_for_each_channel(table, cell, weights):
    path = table("channels,channel_weights,adaptive", f"3550-3560 3560-3570,{cell},yes")
    [row] = read_candidates(*opened(path, CANDIDATES, default=["weight=3"]))
    if weights:
        assert (row.candidate.channel_weights, row.candidate.adaptive) == (weights, True)
        assert not row.candidate.HasField("weight")
    else:
        assert row.problem.startswith("row 2, column channel_weights:")
