import time
from datetime import UTC, datetime

import pytest

from admitd.files.input_error import InputError
from admitd.files.times import format_time, parse_past_time

NOW = datetime(2026, 10, 26, 13, 30, tzinfo=UTC)


@pytest.fixture(autouse=True)
def in_central_europe(monkeypatch):
    """Where it is 14:30, and the clocks went back the day before."""
    with monkeypatch.context() as patched:
        patched.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("14:05", "2026-10-26 13:05"),
        ("9:05:30", "2026-10-26 08:05:30"),
        ("2:05pm", "2026-10-26 13:05"),
        ("1 Jul 2026 14:05 Europe/London", "2026-07-01 13:05"),
        ("15:00", "2026-10-25 14:00"),
        ("14:05Z", "2026-10-25 14:05"),
        ("13:05 utc", "2026-10-26 13:05"),
        ("23:30+10:00", "2026-10-26 13:30"),
        ("2026-07-01 14:05", "2026-07-01 12:05"),
        ("2026-07-01", "2026-06-30 22:00"),
        ("2026-07-01T14:05:00.123456Z", "2026-07-01 14:05:00.123456"),
        ("2026-10-25T02:30+01:00", "2026-10-25 01:30"),
        ("1h30m", "2026-10-26 12:00"),
        (" 2 hours ago", "2026-10-26 11:30"),
        ("now", "2026-10-26 13:30"),
    ],
)
def test_a_time(text, utc):
    assert parse_past_time(text, "--at", NOW) == datetime.fromisoformat(utc + "Z")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        *((text, "is not a time") for text in ("", "14", "25:00", "soon", "now 2h")),
        ("03/01/2026", "day first or the month first"),
        ("2026-10-25 02:30", "clocks changed"),
        ("2026-03-29 02:30", "clocks changed"),
        ("1969-12-31T23:59Z", "1970 to 2199"),
        ("30000d", "1970 to 2199"),
        ("0001-01-01T00:00+05:00", "1970 to 2199"),
    ],
)
def test_what_is_no_one_time_is_refused(text, complaint):
    with pytest.raises(InputError, match=f"--at: .*{complaint}"):
        parse_past_time(text, "--at", NOW)


def test_a_time_is_shown_in_utc_and_in_local_time():
    assert format_time(NOW) == "2026-10-26T13:30:00Z (14:30:00 CET)"
