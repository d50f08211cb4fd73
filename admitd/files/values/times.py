"""Reads dates and times as people, calendars and spreadsheets write them, and guesses at none."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

from admitd.files.values.numbers import normalised

# Not from the locale, so that a file reads alike on every machine.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_DATES = [
    re.compile(rf"(?i){form}(?![0-9])")
    for form in (
        r"(?P<year>[0-9]{4})([-/.])(?P<month>[0-9]{1,2})\2(?P<day>[0-9]{1,2})",
        r"(?P<year>[0-9]{4})(?P<month>[0-9]{2})(?P<day>[0-9]{2})",
        r"(?P<day>[0-9]{1,2})\. ?(?P<month>[0-9]{1,2})\. ?(?P<year>[0-9]{4})",
        r"(?P<first>[0-9]{1,2})([-/])(?P<second>[0-9]{1,2})\2(?P<year>[0-9]{4})",
        r"(?P<day>[0-9]{1,2})(st|nd|rd|th|\.)?[- ]?(?P<name>[a-z]{3,9})\.?[-, ]*(?P<year>[0-9]{4})",
        r"(?P<name>[a-z]{3,9})\.? (?P<day>[0-9]{1,2})(st|nd|rd|th)?,? (?P<year>[0-9]{4})",
    )
]
_CLOCK = re.compile(
    r"(?i)(?:([0-9]{1,2})(?:[:.h]([0-9]{2})(?:[:.]([0-9]{2}(?:[.,][0-9]+)?))?|(?= ?[ap]\.?m\b))"
    r"|([0-9]{2})([0-9]{2})([0-9]{2})?)(?![0-9])(?: ?([ap])\.?m\b\.?)?"
)
_OFFSET = re.compile(r"(?i)(?:utc|gmt)? ?([+-])([0-9]{1,2})(?::?([0-5][0-9]))?")
_UTC_NAMES = "z", "utc", "ut", "gmt", "zulu"
# Seconds or milliseconds since 1970, from the year 2001 on.
_UNIX = re.compile(r"([0-9]{10}(?:\.[0-9]+)?)|([0-9]{13})")
_EXAMPLE = "2031-06-01T14:00Z or 2031-06-01 16:00 +02:00"


class NoZoneError(ValueError):
    """A time says nothing of its zone, and none was given beside it."""


class DateOrderError(ValueError):
    """A date such as 01/02/2031 could be day first or month first."""


class Moment(NamedTuple):
    """A time in UTC, and whether it was written as a date with no time of day."""

    time: datetime
    is_whole_day: bool = False


def parse_time(
    text: str, zone: tzinfo | None = None, *, day_first: bool | None = None, is_end: bool = False
) -> Moment:
    """Reads a time. Raises ValueError, with the cause, for one that is not certain.

    Args:
        text: Such as `2031-06-01T14:00Z`, `1 Jun 2031 2:00 PM UTC+2` or Unix seconds.
        zone: That of a time which states none.
        day_first: How to read a date such as 01/02/2031. By default it is refused.
        is_end: Whether a date alone stands for the end of that day, instead of its start.
    """
    plain = _WEEKDAY.sub("", " ".join(normalised(text).split()))
    if unix := _UNIX.fullmatch(plain):
        return Moment(datetime.fromtimestamp(float(unix[1] or int(unix[2]) / 1000), UTC))
    if re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", plain):
        raise ValueError(f"{text!r} is not a time. If a spreadsheet wrote it, format it as a date")
    if not (found := next(filter(None, (form.match(plain) for form in _DATES)), None)):
        raise ValueError(f"{text!r} is not a time such as {_EXAMPLE}")
    day = _date(text, found.groupdict(), day_first)
    rest = re.sub(r"(?i)^(t(?=[0-9])|[,_ ]*(at )?)", "", plain[found.end() :])
    clock = _CLOCK.match(rest)
    since_midnight = _since_midnight(text, clock) if clock else timedelta(days=is_end)
    local = datetime(day.year, day.month, day.day) + since_midnight
    stated = rest[clock.end() if clock else 0 :].strip()
    return Moment(_in_zone(text, local, stated, zone).astimezone(UTC), not clock)


def parse_zone(text: str) -> tzinfo:
    """Reads `UTC`, an offset such as `+02:00` or `UTC-5`, or a name such as `Europe/Oslo`."""
    plain = normalised(text).strip("()[] ")
    if plain.lower() in _UTC_NAMES:
        return UTC
    if (offset := _OFFSET.fullmatch(plain)) and int(offset[2]) <= 14:
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(size if offset[1] == "+" else -size)
    # The database also has names such as EST and CET, which people use for summer time too.
    if re.fullmatch(r"[\w+-]+(/[\w+-]+)+", plain, re.ASCII):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(plain)
    raise ValueError(f"{text!r} is not a time zone such as UTC, +02:00 or Europe/Oslo")


def has_date(text: str) -> bool:
    """Whether a text begins like a date or is a Unix time, whether or not it can be read."""
    plain = _WEEKDAY.sub("", normalised(text))
    short_year = re.match(r"[0-9]{1,2}([-/.])\w{1,3}\1[0-9]{2}\b", plain)
    return bool(short_year or _UNIX.fullmatch(plain)) or any(form.match(plain) for form in _DATES)


def has_clock(text: str) -> bool:
    """Whether a text holds a time of day, with or without a date."""
    return bool(re.search(r"(?i)[0-9]:[0-9]{2}|[0-9]t[0-9]{4}|[0-9] ?[ap]m\b|^[0-9]{10}", text))


def _date(text: str, parts: dict[str, str], day_first: bool | None) -> date:
    if name := parts.get("name", "").lower():
        months = (number for number, month in enumerate(_MONTHS, 1) if month.startswith(name))
        day, month = int(parts["day"]), next(months, 0)
    elif "first" in parts:
        first, second = int(parts["first"]), int(parts["second"])
        if day_first is None and first != second and max(first, second) <= 12:
            raise DateOrderError(f"{text!r} could have the day first or the month first")
        is_day_first = first > 12 if day_first is None else day_first
        day, month = (first, second) if is_day_first else (second, first)
    else:
        day, month = int(parts["day"]), int(parts["month"])
    if not 1970 <= int(parts["year"]) < 2200:
        raise ValueError(f"{text!r} must be in the years 1970 to 2199")
    try:
        return date(int(parts["year"]), month, day)
    except ValueError:
        raise ValueError(f"{text!r} is no day of the calendar") from None


def _since_midnight(text: str, clock: re.Match[str]) -> timedelta:
    hours, minutes = int(clock[1] or clock[4]), int(clock[2] or clock[5] or 0)
    seconds, half = float((clock[3] or clock[6] or "0").replace(",", ".")), clock[7]
    if half and 1 <= hours <= 12:
        hours, half = hours % 12 + 12 * (half.lower() == "p"), None
    since = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if half or minutes > 59 or seconds >= 61 or since > timedelta(days=1):
        raise ValueError(f"{text!r} is no time of day")
    return since


def _in_zone(text: str, local: datetime, stated: str, zone: tzinfo | None) -> datetime:
    """The local time in the zone that follows it in its text, or else in `zone`."""
    readings = [local.replace(tzinfo=zone, fold=fold) for fold in (0, 1)]
    # An abbreviation such as EDT is certain only beside the zone that it belongs to.
    if named := [each for each in readings if stated.upper() == each.tzname()]:
        return named[0]
    if stated:
        # An offset decides, where a name follows it: `+02:00[Europe/Oslo]`, `+0200 (CEST)`.
        zone = parse_zone(re.sub(r"(?<=[0-9Z])(\s*[(\[].*| [A-Z]{3,4})$", "", stated))
    if zone is None:
        raise NoZoneError(f"{text!r} has no time zone")
    earlier, later = (local.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if earlier.utcoffset() != later.utcoffset():
        raise ValueError(
            f"{text!r} comes twice or never in {zone}, as the clocks change. Add its offset"
        )
    return earlier
