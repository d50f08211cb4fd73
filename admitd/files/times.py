"""Reads the times that flags take."""

import re
from datetime import UTC, datetime, time, timedelta

from admitd.files.input_error import InputError
from admitd.files.quantities import parse_duration_s

_TIME_OF_DAY = re.compile(r"[0-9]{1,2}:[0-9]{2}.*")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}.*")
_FIRST, _LAST = datetime(1970, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)


def parse_past_time(text: str, flag: str, now: datetime | None = None) -> datetime:
    """A time such as `2026-03-01T14:05Z`, `14:05` for the latest such time, or `2h` for 2h ago.

    A time without a zone is this machine's local time. The result is in UTC.
    """
    now = now or datetime.now(UTC)
    plain = text.strip().upper().removesuffix("AGO").strip()
    plain = re.sub(r"\s*(?:UTC|GMT)$", "Z", plain)
    try:
        if plain == "NOW":
            moment = now
        elif _DATE.fullmatch(plain):
            moment = _with_zone(datetime.fromisoformat(plain), flag)
        elif _TIME_OF_DAY.fullmatch(plain):
            moment = _latest(time.fromisoformat(re.sub(r"^(?=.:)", "0", plain)), now, flag)
        else:
            duration_s = _duration_s(plain.removeprefix("-"))
            moment = now - timedelta(seconds=duration_s)
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f"{flag}: {text!r} is not a time such as 14:05, 2026-03-01T14:05Z or 2h ago"
        ) from None
    if not _FIRST <= moment < _LAST:
        raise InputError(f"{flag}: {text!r} must be a time from 1970 to 2199")
    return moment.astimezone(UTC)


def optional_past_time(text: str | None, flag: str) -> datetime | None:
    return None if text is None else parse_past_time(text, flag)


def format_time(moment: datetime) -> str:
    """A time in UTC as a flag takes it, followed by the local time if that differs."""
    utc, local = moment.astimezone(UTC), moment.astimezone()
    text = utc.isoformat().replace("+00:00", "Z")
    return f"{text} ({local:%H:%M:%S %Z})" if local.utcoffset() else text


def _duration_s(text: str) -> float:
    try:
        return parse_duration_s(text, "", allow_zero=True)
    except InputError:
        raise ValueError(text) from None


def _latest(time_of_day: time, now: datetime, flag: str) -> datetime:
    """That time today, or yesterday if today's is yet to come."""
    local_now = now.astimezone(time_of_day.tzinfo)
    is_ahead = time_of_day.replace(tzinfo=None) > local_now.time()
    return _with_zone(datetime.combine(local_now.date() - timedelta(is_ahead), time_of_day), flag)


def _with_zone(moment: datetime, flag: str) -> datetime:
    """Takes a time without a zone as local, unless the clocks skipped it or showed it twice."""
    if moment.tzinfo is None and moment.timestamp() != moment.replace(fold=1).timestamp():
        raise InputError(
            f"{flag}: the clocks changed around {moment}. Add its offset from UTC, such as +01:00"
        )
    return moment if moment.tzinfo else moment.astimezone()
