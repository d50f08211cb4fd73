"""Reads measured antenna patterns.

Each format's module gives the file's values to `levels.py`, the one place that decides what they
mean. `cuts.py` then makes the band's pattern of them.
"""

from dataclasses import dataclass
from pathlib import Path

from admitd.files.input_error import InputError
from admitd.files.patterns import msi, nsma, radio_mobile, splat, table, winprop
from admitd.files.patterns.cuts import doubts_about, pattern_of
from admitd.files.patterns.measured import Aim, Measured, filled_lines, read_text
from admitd.files.source import display_name
from admitd.notices import note
from admitd.v1 import admission_pb2 as pb


@dataclass(frozen=True)
class PatternFile:
    """An antenna's pattern, with its peak gain and aim if the file states them."""

    pattern: pb.AntennaPattern
    gain_dbi: float | None
    aim: Aim


def read_pattern(path: Path) -> PatternFile:
    """Reads a pattern file of any format, and warns of oddities such as an off-centre peak."""
    name = display_name(path)
    try:
        measured = _read(path)
        pattern = pattern_of(measured)
    except ValueError as error:
        raise InputError(f"{name} is not a usable antenna pattern: {error}") from None
    for doubt in (*measured.doubts, *doubts_about(pattern)):
        note(f"{name}: {doubt}")
    return PatternFile(pattern, measured.gain_dbi, measured.aim)


def _read(path: Path) -> Measured:
    """Picks the format by the file's contents or, for a bare list of numbers, by its suffix."""
    text, suffix = read_text(path), path.suffix.lower()
    lines = filled_lines(text)
    if msi.recognises(lines):
        return msi.read(lines)
    if suffix == ".adf" or nsma.recognises(lines):
        return nsma.read(lines)
    if suffix in splat.SUFFIXES:
        return splat.read(path, lines)
    if suffix in winprop.SUFFIXES:
        return winprop.read(path, lines)
    if suffix == ".ant" or radio_mobile.recognises(lines):
        return radio_mobile.read(lines)
    return table.read(text)
