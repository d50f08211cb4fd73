"""MSI Planet's patterns: keywords, then a horizontal and a vertical list of angles and dB."""

import re

from admitd.files.patterns.levels import Scale, attenuations
from admitd.files.patterns.measured import Lines, Measured, number, point
from admitd.files.values.units import DIPOLE_DBI
from admitd.radio.antennas.dishes import Points


def recognises(lines: Lines) -> bool:
    return any(re.fullmatch(r"(?i)(HORIZONTAL|VERTICAL)\s+\d+", line) for _, line in lines)


def read(lines: Lines) -> Measured:
    cuts: dict[str, Points] = {}
    points: Points | None = None
    gain_dbi, promised = None, {}
    for line_number, line in lines:
        word, *rest = line.split()
        if (kind := word.lower()) in ("horizontal", "vertical") and "".join(rest).isdecimal():
            if kind in cuts:
                raise ValueError(f"line {line_number}: it has a second {kind} cut")
            points = cuts[kind] = []
            promised[kind] = int(rest[0])
        elif re.match(r"gain(?![a-z_])", kind):
            gain_dbi = _gain_dbi(line, line_number)
        elif points is not None and not (word[0].isalpha() or word[0] == "#"):
            points.append(point(line, line_number))
    for kind, points in cuts.items():
        if len(points) < promised[kind]:
            raise ValueError(f"its {kind} cut has {len(points)} of its {promised[kind]} points")
    # MSI's vertical angles grow downward.
    stated = cuts.get("horizontal", []), [(-a, value) for a, value in cuts.get("vertical", [])]
    (horizontal, vertical), gain_dbi = attenuations(stated, Scale.BELOW_PEAK, gain_dbi)
    return Measured({"horizontal": horizontal, "vertical": vertical}, gain_dbi)


def _gain_dbi(line: str, line_number: int) -> float | None:
    unit = re.search(r"(?i)[(\[]?dB([id]?)[)\]]?", line)
    if not (value := line[4:].replace(unit[0] if unit else "", "").strip(" \t:=")):
        return None
    return number(value, line_number) + (0 if unit and unit[1].lower() == "i" else DIPOLE_DBI)
