"""Reads measured antenna patterns from MSI, Radio Mobile and CSV files."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from admitd.files.formats.delimited import read_delimited
from admitd.files.formats.grid import Line, header_key
from admitd.files.input_error import InputError
from admitd.files.source import display_name, read_bytes
from admitd.files.text import decode
from admitd.files.values.numbers import Convention, parse_number
from admitd.files.values.units import DIPOLE_DBI
from admitd.terminal import note
from admitd.v1 import admission_pb2 as pb

_MOST_BYTES = 4 * 2**20
# Makers round, so a value may pass the peak by this much.
_ROUNDING_DB = 0.5
# A peak is far from the boresight if it is beyond these angles, and this much stronger.
_NEAR_DEG = {"horizontal": 15, "vertical": 20, "off_axis": 5}
_STRONGER_DB = 3
_CUT_NAMES = {
    "off_axis": "offaxis",
    "horizontal": "^(h$|hdb|hplane|hor|az)",
    "vertical": "^(v$|vdb|vplane|ver|el)",
}

_Points = list[tuple[float, float]]
"""Angles in degrees, each with a value in dB."""


@dataclass(frozen=True)
class PatternFile:
    """An antenna's pattern, and its peak gain if the file gives one."""

    pattern: pb.AntennaPattern
    gain_dbi: float | None


@dataclass
class _Measured:
    """What a file holds: attenuations for each cut, at angles that turn the way that ours do."""

    cuts: dict[str, _Points] = field(default_factory=dict)
    gain_dbi: float | None = None


def read_pattern(path: Path) -> PatternFile:
    """Tells the format from the contents. Warns of a peak that is far from the boresight."""
    name = display_name(path)
    text = decode(read_bytes(path, _MOST_BYTES), name)
    lines = [(n, line.strip()) for n, line in enumerate(text.splitlines(), 1) if line.strip()]
    try:
        if any(re.fullmatch(r"(?i)(HORIZONTAL|VERTICAL)\s+\d+", line) for _, line in lines):
            measured = _read_msi(lines)
        elif path.suffix.lower() == ".ant" or _is_a_list_of_values(lines):
            measured = _read_radio_mobile(lines)
        else:
            measured = _read_table(text)
        pattern = _pattern(measured.cuts)
    except ValueError as error:
        raise InputError(f"{name} is not a usable antenna pattern: {error}") from None
    for descriptor, cut in pattern.ListFields():
        _warn_of_far_peak(name, descriptor.name, cut)
    return PatternFile(pattern, measured.gain_dbi)


def _number(text: str, line_number: int) -> float:
    try:
        value, unit = parse_number(text, Convention(), small=True)
    except ValueError as error:
        raise ValueError(f"line {line_number}: {error}") from None
    if unit.lower() not in ("", "db", "°", "deg") or abs(value) > 1000:
        raise ValueError(f"line {line_number}: {text!r} is not an angle or a number of dB")
    return float(value)


def _read_msi(lines: list[tuple[int, str]]) -> _Measured:
    measured, promised = _Measured(), {}
    points: _Points | None = None
    for number, line in lines:
        word, *rest = line.split()
        if (kind := word.lower()) in ("horizontal", "vertical") and "".join(rest).isdecimal():
            if kind in measured.cuts:
                raise ValueError(f"line {number}: it has a second {kind} cut")
            points = measured.cuts[kind] = []
            promised[kind] = int(rest[0])
        elif re.match(r"gain(?![a-z_])", kind):
            measured.gain_dbi = _msi_gain_dbi(line, number)
        elif points is not None and not (word[0].isalpha() or word[0] == "#"):
            if len(rest) != 1:
                raise ValueError(f"line {number}: {line!r} is not an angle and an attenuation")
            points.append((_number(word, number), _number(rest[0], number)))
    for kind, points in measured.cuts.items():
        if len(points) < promised[kind]:
            raise ValueError(f"its {kind} cut has {len(points)} of its {promised[kind]} points")
        turn = -1 if kind == "vertical" else 1  # MSI's vertical angles grow downward.
        measured.cuts[kind] = [(turn * angle, value) for angle, value in _below_peak(points)]
    return measured


def _msi_gain_dbi(line: str, number: int) -> float | None:
    unit = re.search(r"(?i)[(\[]?dB([id]?)[)\]]?", line)
    if not (value := line[4:].replace(unit[0] if unit else "", "").strip(" \t:=")):
        return None
    return _number(value, number) + (0 if unit and unit[1].lower() == "i" else DIPOLE_DBI)


def _is_a_list_of_values(lines: list[tuple[int, str]]) -> bool:
    return len(lines) >= 360 and all(re.fullmatch(r"0|-?0[.,]0+|-[\d.,]+", x) for _, x in lines)


def _read_radio_mobile(lines: list[tuple[int, str]]) -> _Measured:
    """360 horizontal values. Then, from the zenith, a vertical cut or its front half may follow."""
    values = [_number(line, number) for number, line in lines]
    if len(values) not in (360, 540, 541, 720):
        raise ValueError(f"it has {len(values)} values, and a Radio Mobile file 360, 541 or 720")
    if max(values) > _ROUNDING_DB:
        raise ValueError(f"its values must be 0 dB at the peak, and one is {max(values):g}")
    cuts = {"horizontal": [(float(angle), -value) for angle, value in enumerate(values[:360])]}
    if vertical := [(90.0 - step, -value) for step, value in enumerate(values[360:])]:
        cuts["vertical"] = vertical
    return _Measured(cuts)


def _read_table(text: str) -> _Measured:
    """A column of angles, and a column of values for each cut."""
    lines = [line for line in read_delimited(text).lines() if not line.empty]
    lines = [line for line in lines if not line.cells[0].startswith("#")]
    start = next((i for i, line in enumerate(lines) if len(_numbers_at(line)) > 1), None)
    if start is None:
        raise ValueError("it is not MSI, Radio Mobile, or a table of angles and values")
    rows, numeric = lines[start:], sorted(set[int]().union(*map(_numbers_at, lines[start:])))
    # A line of units may stand under the header.
    heading = [line for line in lines[:start] if all(map(line.cell, numeric))][-2:]
    if not heading and len(numeric) > 2:
        raise ValueError("a table needs a header, such as angle_deg,horizontal_db,vertical_db")
    keys = {i: header_key("".join(line.cell(i) for line in heading)) for i in numeric}
    angles = next((i for i in numeric if re.search("angle|deg", keys[i])), numeric[0])
    values = [i for i in numeric if i != angles]
    values = [i for i in values if _cut_named(keys[i])] or values
    unused = [keys[i] for i in numeric if i != angles and i not in values]
    if unused and len(values) < 2:  # One of them may be the other cut.
        raise ValueError(f"its column {unused[0]} is neither horizontal_db nor vertical_db")
    cuts: dict[str, _Points] = {}
    for index in values:
        kind = _cut_named(keys[index]) or _cut_named(keys[angles]) or "horizontal"
        if kind in cuts:
            raise ValueError(f"two columns give the {kind} cut; name one vertical_db")
        cuts[kind] = [
            (_number(row.cell(angles), row.number), _number(row.cell(index), row.number))
            for row in rows
            if row.cell(index)
        ]
    return _from_levels(cuts, [keys[index] for index in values])


def _numbers_at(line: Line) -> set[int]:
    return {index for index, cell in enumerate(line.cells) if re.match(r"\W?\d", cell)}


def _cut_named(key: str) -> str:
    return next((kind for kind, name in _CUT_NAMES.items() if re.search(name, key)), "")


def _from_levels(cuts: dict[str, _Points], keys: list[str]) -> _Measured:
    """Values are gains, whose greatest is the antenna's own, only where the headers say so."""
    peak = max(value for points in cuts.values() for _, value in points)
    units = {key[-3:] if key.endswith(("dbi", "dbd")) else "" for key in keys}
    if len(units) > 1:
        raise ValueError("its cuts have different units")
    if units == {""}:
        if peak > _ROUNDING_DB and any("gain" in key for key in keys):
            raise ValueError("say in the header whether its gains are in dBi or dBd")
        return _Measured({kind: _below_peak(points) for kind, points in cuts.items()})
    below = {kind: [(a, peak - gain) for a, gain in points] for kind, points in cuts.items()}
    return _Measured(below, peak + (DIPOLE_DBI if units == {"dbd"} else 0))


def _below_peak(points: _Points) -> _Points:
    """Attenuations, from values that are dB below the peak with either sign."""
    values = [value for _, value in points] or [0]
    sign = -1 if -min(values) > max(values) else 1
    if min(sign * value for value in values) < -_ROUNDING_DB:
        raise ValueError("its values have both signs, so they are not dB below the peak")
    return [(angle, sign * value) for angle, value in points]


def _pattern(cuts: dict[str, _Points]) -> pb.AntennaPattern:
    cuts = {kind: points for kind, points in cuts.items() if points}
    if set(cuts) == {"off_axis"}:
        off_axis = _cut((abs(angle), value) for angle, value in cuts["off_axis"])
        if (off_axis.angles_deg[0], off_axis.angles_deg[-1]) != (0, 180):
            raise ValueError("its angles off the axis must run from 0 to 180")
        return pb.AntennaPattern(off_axis=off_axis)
    if "horizontal" not in cuts or "off_axis" in cuts:
        raise ValueError("it needs a horizontal cut, or else an off-axis cut alone")
    horizontal, vertical = cuts["horizontal"], cuts.get("vertical", [])
    angles = [angle for angle, _ in horizontal]
    if (min(angles), max(angles)) == (0, 180):  # One side of a symmetrical antenna.
        horizontal = horizontal + [(-angle, value) for angle, value in horizontal]
    elif max(angles) - min(angles) < 180:
        raise ValueError(f"its horizontal cut covers only {min(angles):g} to {max(angles):g}°")
    if vertical and all(abs(angle) <= 90 for angle, _ in vertical):
        # The back is taken to have the front's shape, weakened as the horizontal cut is there.
        weaker_db = _nearest(horizontal, 180) - _nearest(horizontal, 0)
        vertical = vertical + [(180 - a, v + weaker_db) for a, v in vertical if abs(a) < 90]
    return pb.AntennaPattern(
        horizontal=_cut((angle % 360, value) for angle, value in horizontal),
        vertical=_cut((angle % 360, value) for angle, value in vertical) if vertical else None,
    )


def _cut(points: Iterable[tuple[float, float]]) -> pb.Cut:
    """Of two values at one angle, such as 0 and 360, the stronger is kept."""
    by_angle = dict(sorted(((round(a, 3) % 360, v) for a, v in points), reverse=True))
    angles = sorted(by_angle)
    return pb.Cut(angles_deg=angles, attenuations_db=[max(0.0, by_angle[a]) for a in angles])


def _apart_deg(angle: float, other: float) -> float:
    return abs((angle - other + 180) % 360 - 180)


def _nearest(points: _Points, angle: float) -> float:
    return min(points, key=lambda point: _apart_deg(point[0], angle))[1]


def _warn_of_far_peak(name: str, kind: str, cut: pb.Cut) -> None:
    points = list(zip(cut.angles_deg, cut.attenuations_db, strict=True))
    angle, least_db = min(points, key=lambda point: (point[1], _apart_deg(point[0], 0)))
    weaker_db = _nearest(points, 0) - least_db
    if _apart_deg(angle, 0) > _NEAR_DEG[kind] and weaker_db > _STRONGER_DB:
        note(
            f"{name}: the {kind.replace('_', '-')} peak is {_apart_deg(angle, 0):.0f}° from the "
            f"boresight, where the pattern is {weaker_db:.1f} dB weaker. Azimuth and elevation "
            "aim the boresight, not the peak."
        )
    elif kind != "horizontal" and least_db > _STRONGER_DB:
        note(f"{name}: the {kind} cut is nowhere within {least_db:.1f} dB of the peak gain.")
