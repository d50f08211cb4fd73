"""Radio Mobile's patterns: 360 horizontal values, then a vertical cut from the zenith, if any."""

import re

from admitd.files.patterns.levels import ROUNDING_DB, Scale, attenuations
from admitd.files.patterns.measured import Lines, Measured, number


def recognises(lines: Lines) -> bool:
    return len(lines) >= 360 and all(re.fullmatch(r"0|-?0[.,]0+|-[\d.,]+", x) for _, x in lines)


def read(lines: Lines) -> Measured:
    values = [number(line, line_number) for line_number, line in lines]
    if len(values) not in (360, 540, 541, 720):
        raise ValueError(f"it has {len(values)} values, and a Radio Mobile file 360, 541 or 720")
    if max(values) > ROUNDING_DB:
        raise ValueError(f"its values must be 0 dB at the peak, and one is {max(values):g}")
    horizontal = [(float(angle), value) for angle, value in enumerate(values[:360])]
    vertical = [(90.0 - step, value) for step, value in enumerate(values[360:])]
    (horizontal, vertical), _ = attenuations([horizontal, vertical], Scale.BELOW_PEAK)
    return Measured({"horizontal": horizontal, "vertical": vertical})
