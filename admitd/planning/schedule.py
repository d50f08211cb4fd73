"""The options that say when a file's incumbents are on air."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Annotated

from admitd.files.periods import Calendar, Period
from admitd.files.quantities import parse_duration_s
from admitd.files.values.times import NoZoneError, parse_time, parse_zone
from admitd.planning.options import About, OptionError, as_flag


@dataclass(frozen=True)
class Schedule:
    """`--start`, `--end` and the options that go with them."""

    start: Annotated[
        str | None,
        About("When rows with no start go on air: 2031-06-01T14:00Z, or +10m from now.", "TIME"),
    ] = None
    end: Annotated[str | None, About("When rows with no end leave by themselves.", "TIME")] = None
    time_zone: Annotated[
        str | None, About("For times that state none: UTC, +02:00 or Europe/Oslo.", "ZONE")
    ] = None
    reschedule: Annotated[
        bool, About("Take rows that are on air now off the air until their start.")
    ] = False

    def calendar(self) -> Calendar:
        try:
            zone = None if self.time_zone is None else parse_zone(self.time_zone)
        except ValueError as error:
            raise OptionError("time_zone", str(error)) from None
        start, end = option_time("start", self.start, zone), option_time("end", self.end, zone)
        if end and end <= max(filter(None, [start, datetime.now(UTC)])):
            raise OptionError("end", "it must be after now, and after any --start")
        return Calendar(Period(start, end), zone)


def option_time(name: str, text: str | None, zone: tzinfo | None) -> datetime | None:
    """The value of the option `name`: a time, `now`, or a duration from now such as `+10m`."""
    if text is None:
        return None
    if text.strip().lower() == "now":
        return datetime.now(UTC)
    if text.startswith("+"):
        return datetime.now(UTC) + timedelta(seconds=parse_duration_s(text[1:], as_flag(name)))
    try:
        return parse_time(text, zone, is_end=name == "end").time
    except NoZoneError as error:
        raise OptionError(name, f"{error}. Add Z or an offset, or give --time-zone") from None
    except ValueError as error:
        raise OptionError(name, str(error)) from None
