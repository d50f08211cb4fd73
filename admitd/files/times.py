"""Reads the times that `--at`, `--since` and `--until` take, which lie in the past."""

import re
from datetime import UTC, datetime, timedelta

from admitd.files.input_error import InputError
from admitd.files.quantities import parse_duration_s
from admitd.files.values.times import NoZoneError, has_clock, has_date, parse_time


def parse_past_time(text: str, flag: str, now: datetime | None = None) -> datetime:
    """A time such as `2026-03-01T14:05Z`, `14:05` for the latest such time, or `2h` for 2h ago.

    A time without a zone is this machine's local time. The result is in UTC.
    """
    now, plain = now or datetime.now(UTC), text.strip()
    try:
        if has_date(plain):
            moment = _as_written(plain)
        elif has_clock(plain):
            moment = _latest(plain, now)
        else:
            moment = now - _time_ago(plain)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
    if moment.tzinfo is None and moment.timestamp() != moment.replace(fold=1).timestamp():
        raise InputError(
            f"{flag}: the clocks changed around {moment}. Add its offset from UTC, such as +01:00"
        )
    if moment.timestamp() < 0:
        raise InputError(f"{flag}: {text!r} must be in the years 1970 to 2199")
    return moment.astimezone(UTC)


def optional_past_time(text: str | None, flag: str) -> datetime | None:
    return None if text is None else parse_past_time(text, flag)


def format_time(moment: datetime) -> str:
    """A time in UTC as a flag takes it, followed by the local time if that differs."""
    utc, local = moment.astimezone(UTC), moment.astimezone()
    text = utc.isoformat().replace("+00:00", "Z")
    return f"{text} ({local:%H:%M:%S %Z})" if local.utcoffset() else text


def _as_written(text: str) -> datetime:
    """A date and time, which has no zone if its text states none."""
    try:
        return parse_time(text).time
    except NoZoneError:
        return parse_time(text, UTC).time.replace(tzinfo=None)


def _latest(time_of_day: str, now: datetime) -> datetime:
    """The last time up to `now` that clocks showed this. In another zone it may be tomorrow."""
    days = (now.date() + timedelta(offset) for offset in (1, 0, -1, -2))
    try:
        moments = [_as_written(f"{day} {time_of_day}") for day in days]
    except ValueError:
        raise _no_time(time_of_day) from None
    return next((each for each in moments if each.timestamp() <= now.timestamp()), moments[-1])


def _time_ago(text: str) -> timedelta:
    """Reads `now`, `2h`, `-2h` or `2 hours ago`."""
    duration = "0s" if text.lower() == "now" else re.sub(r"^-|ago$", "", text.lower())
    try:
        return timedelta(seconds=parse_duration_s(duration, "", allow_zero=True))
    except InputError:
        raise _no_time(text) from None


def _no_time(text: str) -> ValueError:
    return ValueError(f"{text!r} is not a time such as 14:05, 2026-03-01T14:05Z or 2h ago")
