"""What every format of antenna pattern is read into, and the steps that the formats share."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from admitd.files.source import display_name, read_bytes
from admitd.files.text import decode
from admitd.files.values.numbers import Convention, parse_number
from admitd.radio.antennas.dishes import Points

_MOST_BYTES = 4 * 2**20
_MOST_ANGLE_DEG = 720

Lines = list[tuple[int, str]]
"""The lines of a file that are not blank, each with its number."""


class Aim(NamedTuple):
    """The azimuth and elevation that a pattern file states. None leaves one to the link."""

    azimuth_deg: float | None = None
    elevation_deg: float | None = None


@dataclass
class Measured:
    """A pattern file's contents: each cut's attenuations, at angles in admitd's own convention."""

    cuts: dict[str, Points]
    gain_dbi: float | None = None
    aim: Aim = field(default_factory=Aim)
    doubts: list[str] = field(default_factory=list)
    # Whether the cuts were made to cover a whole sphere of samples, and so must stay two.
    are_fitted: bool = False


def read_text(path: Path) -> str:
    return decode(read_bytes(path, _MOST_BYTES), display_name(path))


def filled_lines(text: str) -> Lines:
    return [(n, line.strip()) for n, line in enumerate(text.splitlines(), 1) if line.strip()]


@contextmanager
def companion(path: Path, suffix: str, lines: Lines) -> Iterator[Lines | None]:
    """The lines of the file beside `path` with another `suffix`, or None if there is no such file.

    `lines` are the lines of `path` itself. An error in the other file names that file.
    """
    if path.suffix.lower() == suffix:
        yield lines
        return
    others = [path.with_suffix(spelt) for spelt in (suffix, suffix.upper())]
    if (other := next(filter(Path.is_file, others), None)) is None:
        yield None
        return
    try:
        yield filled_lines(read_text(other))
    except ValueError as error:
        raise ValueError(f"in {other.name}, {error}") from None


def number(text: str, line_number: int) -> float:
    """Parses an angle or a level. Programs write an infinite level for a perfect null."""
    if re.fullmatch(r"(?i)[+-]?inf(inity)?", text):
        return math.copysign(1e9, float(text))
    try:
        value, unit = parse_number(text, Convention(), small=True)
    except ValueError as error:
        raise ValueError(f"line {line_number}: {error}") from None
    if unit.lower() not in ("", "db", "°", "deg") or not math.isfinite(value):
        raise ValueError(f"line {line_number}: {text!r} is not an angle or a number of dB")
    return float(value)


def angle(text: str, line_number: int) -> float:
    if abs(angle_deg := number(text, line_number)) > _MOST_ANGLE_DEG:
        raise ValueError(f"line {line_number}: {text!r} is not an angle")
    return angle_deg


def words(line: str, line_number: int, counts: tuple[int, ...], what: str) -> list[str]:
    """Splits a line of numbers at spaces or semicolons, or else at commas."""
    found = [word.strip(",") for word in re.split(r"[\s;]+", line.strip(" \t;,"))]
    if len(found) not in counts:
        found = re.split(r"[\s;,]+", line.strip(" \t;,"))
    if len(found) not in counts:
        raise ValueError(f"line {line_number}: {line[:80]!r} is not {what}")
    return found


def point(line: str, line_number: int) -> tuple[float, float]:
    angle_text, value_text = words(line, line_number, (2,), "an angle and a value")
    return angle(angle_text, line_number), number(value_text, line_number)


def apart_deg(angle_deg: float, other_deg: float) -> float:
    return abs((angle_deg - other_deg + 180) % 360 - 180)


def nearest(points: Points, angle_deg: float) -> float:
    """The value of the point that is nearest to an angle."""
    return min(points, key=lambda point: apart_deg(point[0], angle_deg))[1]
