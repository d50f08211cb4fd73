"""Patterns as tables: a column of angles, and a column of values for each cut."""

import re

from admitd.files.formats.delimited import read_delimited
from admitd.files.formats.grid import Line, header_key
from admitd.files.patterns.levels import ROUNDING_DB, Scale, attenuations
from admitd.files.patterns.measured import Measured, angle, number
from admitd.radio.antennas.dishes import Points

_CUT_NAMES = {
    "off_axis": "offaxis",
    "horizontal": "^(h$|hdb|hplane|hor|az)",
    "vertical": "^(v$|vdb|vplane|ver|el)",
}
# The first that a header matches says what its values are.
_SCALE_NAMES = {
    Scale.DBI: "dbic?$|gaindbi|^dbi",
    Scale.DBD: "dbd$|gaindbd|^dbd",
    Scale.RECEIVED_DB: "db(m|w|[uμ]vm?)$",
    Scale.BELOW_PEAK: "atten|loss|below|discrimination|dbr$",
    Scale.DB: "db",
    Scale.FIELD: "field|volt|emax",
    Scale.POWER: "power|pmax",
}
_LINEAR = "linear|lin$|ratio|percent"


def read(text: str) -> Measured:
    lines = [line for line in read_delimited(text).lines() if not line.empty]
    lines = [line for line in lines if not line.cells[0].startswith("#")]
    start = next((i for i, line in enumerate(lines) if len(_numbers_at(line)) > 1), None)
    if start is None:
        raise ValueError(
            "it is not MSI, NSMA, Radio Mobile, or a table of angles and values, and is not named"
            " as SPLAT!'s or WinProp's files are"
        )
    numeric = sorted(set[int]().union(*map(_numbers_at, lines[start:])))
    # A first row whose value is spoilt is no header.
    while start and re.fullmatch(r"[-+\d.,]+", lines[start - 1].cell(numeric[0])):
        start -= 1
    rows = lines[start:]
    # A line of units may stand under the header.
    heading = [line for line in lines[:start] if all(map(line.cell, numeric))][-2:]
    if not heading and len(numeric) > 2:
        raise ValueError("a table needs a header, such as angle_deg,horizontal_db,vertical_db")
    keys = {i: header_key("".join(line.cell(i) for line in heading)) for i in numeric}
    # Beside two cuts, `azimuth` is the name of one of them.
    name = "angle|deg" if len(numeric) > 2 else "angle|deg|^(azimuth|bearing|phi)$"
    named = sorted(
        (i for i in numeric if re.search(name, keys[i])), key=lambda i: keys[i] == "azimuth"
    )
    angles = next(iter(named), numeric[0])
    values = [i for i in numeric if i != angles]
    values = [i for i in values if _cut_named(keys[i])] or values
    unused = [keys[i] for i in numeric if i != angles and i not in values]
    if unused and len(values) < 2:  # One of them may be the other cut.
        raise ValueError(f"its column {unused[0]} is neither horizontal_db nor vertical_db")
    cuts: dict[str, Points] = {}
    for index in values:
        kind = _cut_named(keys[index]) or _cut_named(keys[angles]) or "horizontal"
        if kind in cuts:
            raise ValueError(f"two columns give the {kind} cut; name one vertical_db")
        cuts[kind] = [
            (angle(row.cell(angles), row.number), number(row.cell(index), row.number))
            for row in rows
            if row.cell(index)
        ]
    kinds = sorted(cuts)  # The vertical one last.
    peak = max(value for points in cuts.values() for _, value in points)
    scale = _scale([keys[index] for index in values], peak)
    below, gain_dbi = attenuations([cuts[kind] for kind in kinds], scale)
    return Measured(dict(zip(kinds, below, strict=True)), gain_dbi)


def _numbers_at(line: Line) -> set[int]:
    return {index for index, cell in enumerate(line.cells) if re.match(r"\W?\d", cell)}


def _cut_named(key: str) -> str:
    return next((kind for kind, name in _CUT_NAMES.items() if re.search(name, key)), "")


def _scale(keys: list[str], peak: float) -> Scale:
    """The scale that a table's headers give its values. `peak` is the greatest value."""
    scales = {
        next(
            (scale for scale, name in _SCALE_NAMES.items() if re.search(name, key)), Scale.UNSTATED
        )
        for key in keys
    }
    if Scale.UNSTATED in scales and any(re.search(_LINEAR, key) for key in keys):
        raise ValueError("its values are linear: name them relative_field or relative_power")
    for vague in Scale.UNSTATED, Scale.DB:
        if vague in scales and scales <= {Scale.UNSTATED, Scale.DB, Scale.BELOW_PEAK}:
            if peak > 2 * ROUNDING_DB and any("gain" in key for key in keys):
                raise ValueError("say in the header whether its gains are in dBi or dBd")
            return vague
    if len(scales) > 1:
        raise ValueError("its cuts have different units")
    return scales.pop()
