"""NSMA's patterns (WG16.99.050, also TIA-804), in which makers of dishes publish.

Lines are `KEYWORD:,value`. Each PATCUT begins a cut, whose points follow as `angle,value`. A file
may have cuts for several polarisations and frequencies.
"""

import re
from dataclasses import dataclass, field

from admitd.files.patterns.cuts import whole_circle
from admitd.files.patterns.levels import Scale, attenuations
from admitd.files.patterns.measured import Lines, Measured, number, point
from admitd.files.values.units import DIPOLE_DBI
from admitd.radio.antennas.dishes import Points, beamwidth_deg, is_dish, off_axis_cut, strongest

_KEYWORD = re.compile(r'"?([A-Za-z][A-Za-z0-9]{5}) *:"?[\s,;]*(.*?)[\s,;]*')
_KINDS = {"AZ": "horizontal", "H": "horizontal", "EL": "vertical", "V": "vertical"}
_SCALES = {"DBR": Scale.BELOW_PEAK, "DBI": Scale.DBI, "DBD": Scale.DBD, "LIN": Scale.FIELD}
# A dish's gain times its two beamwidths in degrees, at the usual efficiency of 55%.
_GAIN_TIMES_WIDTHS = 27_000
_MOST_CUTS = 100

_Fields = dict[str, tuple[int, str]]
"""The line and the value of each keyword."""


@dataclass
class _Cut:
    """One PATCUT, with the keywords that follow it."""

    fields: _Fields = field(default_factory=dict)
    points: Points = field(default_factory=list)

    def text(self, keyword: str) -> str:
        return self.fields.get(keyword, (0, ""))[1].upper()


def recognises(lines: Lines) -> bool:
    return any(line.upper().startswith("PATCUT:") for _, line in lines)


def read(lines: Lines) -> Measured:
    """Reads an NSMA file.

    Among the co-polar cuts of one plane, the strongest value at each angle wins.
    """
    header, cuts = _parse(lines)
    cuts = [cut for cut in cuts if len(set(map(str.strip, cut.text("POLARI").split("/")))) == 1]
    cuts.sort(key=_kind)
    if not cuts or _kind(cuts[0]) != "horizontal":
        raise ValueError("it has no co-polar AZ or H cut")
    scale, gain_dbi = _units(header)
    below, gain_dbi = attenuations([cut.points for cut in cuts], scale, gain_dbi)
    planes: dict[str, list[Points]] = {"horizontal": [], "vertical": []}
    for cut, points in zip(cuts, below, strict=True):
        whole = whole_circle(points) if _kind(cut) == "horizontal" else points
        planes[_kind(cut)].append(_from_behind(whole))
    horizontal, vertical = strongest(planes["horizontal"]), strongest(planes["vertical"])
    if not vertical and _is_round(header, horizontal, gain_dbi):
        return Measured({"off_axis": off_axis_cut([horizontal])}, gain_dbi)
    return Measured({"horizontal": horizontal, "vertical": vertical}, gain_dbi)


def _parse(lines: Lines) -> tuple[_Fields, list[_Cut]]:
    header: _Fields = {}
    cuts: list[_Cut] = []
    for line_number, text in lines:
        if not (line := text.partition("!")[0].strip(" \t,;")):
            continue
        if keyed := _KEYWORD.fullmatch(line):
            if (keyword := keyed[1].upper()) == "PATCUT":
                cuts.append(_Cut())
            (cuts[-1].fields if cuts else header)[keyword] = line_number, keyed[2].strip('"')
        elif cuts:
            # A phase may follow the value.
            bare = line.rpartition(",")[0] if re.fullmatch(r"([^,;\t]+,){2}[^,]+", line) else line
            cuts[-1].points.append(point(bare, line_number))
    if not 0 < len(cuts) <= _MOST_CUTS:
        raise ValueError(f"it has {len(cuts)} PATCUT lines, and must have 1 to {_MOST_CUTS}")
    for cut in cuts:
        if not cut.points or len(cut.points) < (_number(cut.fields, "NUPOIN") or 0):
            raise ValueError(
                f"line {cut.fields['PATCUT'][0]}: its cut has {len(cut.points)} of its"
                f" {cut.text('NUPOIN') or 'promised'} points"
            )
    if len(cuts) < (promised := _number(header, "NUMCUT") or 0):
        raise ValueError(f"it has {len(cuts)} of its {promised:g} cuts")
    return header, cuts


def _number(fields: _Fields, keyword: str) -> float | None:
    """The first of a keyword's values. A tolerance may follow it."""
    line_number, text = fields.get(keyword, (0, ""))
    return number(text.partition(",")[0].strip(), line_number) if text else None


def _kind(cut: _Cut) -> str:
    if (name := cut.text("PATCUT")) not in _KINDS:
        raise ValueError(f"line {cut.fields['PATCUT'][0]}: the cut {name!r} is not AZ, EL, H or V")
    return _KINDS[name]


def _units(header: _Fields) -> tuple[Scale, float | None]:
    """The cuts' scale and the gain in dBi. GUNITS has the gain's unit, a slash, and the cuts'."""
    units = header.get("GUNITS", (0, ""))[1].upper().replace(" ", "")
    of_gain, _, of_cuts = units.partition("/")
    if of_gain not in ("DBI", "DBD") or (of_cuts and of_cuts not in _SCALES):
        raise ValueError(f"its GUNITS must be DBI or DBD, then /DBR, /DBI, /DBD or /LIN: {units!r}")
    gains = (_number(header, keyword) for keyword in ("MDGAIN", "HGGAIN", "LWGAIN"))
    gain = next((each for each in gains if each is not None), None)
    gain_dbi = gain if gain is None or of_gain == "DBI" else gain + DIPOLE_DBI
    return _SCALES.get(of_cuts, Scale.DB), gain_dbi


def _from_behind(points: Points) -> Points:
    """Sorts a cut's points by angle from -180 to 180, so that cuts can be compared."""
    return sorted((a if abs(a) <= 180 else (a + 180) % 360 - 180, db) for a, db in points)


def _is_round(header: _Fields, horizontal: Points, gain_dbi: float | None) -> bool:
    """Whether an antenna with one cut is a round dish, judged by its vertical beamwidth or gain."""
    across_deg = _number(header, "AZWIDT") or beamwidth_deg(horizontal)
    if up_deg := _number(header, "ELWIDT"):
        return is_dish(across_deg, up_deg)
    if gain_dbi is None or not (across_deg and 0 < gain_dbi < 100):
        return False
    return is_dish(across_deg, _GAIN_TIMES_WIDTHS / 10 ** (gain_dbi / 10) / across_deg)
