"""Turns a pattern's values into attenuations below its peak, whatever scale they are on.

Gains or ratios that are taken for attenuations turn a beam inside out. So the values must bear
out what the file says of them, and where it says nothing they must leave no doubt.
"""

import math
from collections.abc import Sequence
from enum import Enum, auto

from admitd.files.patterns.measured import nearest
from admitd.files.values.units import DIPOLE_DBI
from admitd.radio.antennas.dishes import Points

# No antenna that has been built has a deeper null, though computed patterns do.
DEEPEST_DB = 100.0
# Makers round, so a value may miss the peak by this much.
ROUNDING_DB = 0.5
_HALF_POWER_DB = 3.0
_MOST_LEVEL_DB = 300
_SAY_WHICH = (
    "In a table, say in the header what they are: attenuation_db, gain_dbi, gain_dbd,"
    " relative_field or relative_power"
)


class Scale(Enum):
    """What a file says that its values are."""

    UNSTATED = auto()
    # In dB, from a level that it does not name.
    DB = auto()
    # In dB, with either sign.
    BELOW_PEAK = auto()
    DBI = auto()
    DBD = auto()
    # Levels as they were received, such as dBm.
    RECEIVED_DB = auto()
    # Ratios to the peak, which is 1 or 100.
    FIELD = auto()
    POWER = auto()


def attenuations(
    cuts: Sequence[Points], scale: Scale, gain_dbi: float | None = None
) -> tuple[list[Points], float | None]:
    """The cuts in dB below their common peak, and the antenna's gain if it is known.

    The first cut must have the boresight at 0 degrees. `gain_dbi` is what the file states apart
    from its values. Raises ValueError for values that are in doubt.
    """
    values = [value for cut in cuts for _, value in cut]
    if not cuts or not cuts[0]:
        raise ValueError("it has no horizontal or off-axis cut with values")
    least, peak = min(values), max(values)
    if scale in (Scale.UNSTATED, Scale.DB, Scale.BELOW_PEAK):
        scale = _borne_out(scale, cuts[0], least, peak, gain_dbi)
    if scale in (Scale.FIELD, Scale.POWER):
        if least < 0 or not (0 < peak <= 1.05 or 95 <= peak <= 105):
            raise ValueError(f"its values run from {least:g} to {peak:g}, and ratios from 0 to 1")
        db_per_decade = 20 if scale is Scale.FIELD else 10
        below = [[(a, _ratio_db(v / peak, db_per_decade)) for a, v in cut] for cut in cuts]
    elif scale in (Scale.DBI, Scale.DBD, Scale.RECEIVED_DB):
        if abs(peak) > _MOST_LEVEL_DB:
            raise ValueError(f"its greatest value, {peak:g}, is no level in dB")
        below = [[(angle, peak - value) for angle, value in cut] for cut in cuts]
        if scale is not Scale.RECEIVED_DB:
            gain_dbi = peak + (DIPOLE_DBI if scale is Scale.DBD else 0)
    else:
        below = [_without_sign(cut) for cut in cuts]
        _check_reaches_peak(below, scale)
    return [[(angle, min(db, DEEPEST_DB)) for angle, db in cut] for cut in below], gain_dbi


def _borne_out(
    scale: Scale, cut: Points, least: float, peak: float, gain_dbi: float | None
) -> Scale:
    """Checks that values which claim to be attenuations look like them, and returns their scale.

    They are taken as gains instead if they match the stated gain. Raises ValueError if in doubt.
    """
    ahead, greatest = nearest(cut, 0), max(value for _, value in cut)
    is_high_ahead, reaches_1 = ahead >= (least + peak) / 2, peak >= 0.99
    in_ratios_range = least >= 0 and 0 < peak <= 1.01 and (reaches_1 or scale is Scale.UNSTATED)
    if in_ratios_range and (is_high_ahead or (least > 0 and reaches_1)):
        raise ValueError(
            f"its values, from {least:g} to {peak:g}, look linear and not like dB. {_SAY_WHICH}"
        )
    weakest = min(value for _, value in cut)
    if scale is Scale.BELOW_PEAK:
        # Its word stands for a pattern that is only turned aside, or has a null ahead.
        falls_away = min(nearest(cut, 90), nearest(cut, 270)) < ahead
        weakest = nearest(cut, 180) if falls_away else ahead
    is_inside_out = ahead >= max(greatest - ROUNDING_DB, weakest + _HALF_POWER_DB, _HALF_POWER_DB)
    may_be_gains = is_inside_out or (is_high_ahead and peak > ROUNDING_DB < abs(least))
    if gain_dbi is not None and may_be_gains:
        for gains, peak_dbi in (Scale.DBI, peak), (Scale.DBD, peak + DIPOLE_DBI):
            if abs(peak_dbi - gain_dbi) <= ROUNDING_DB:
                return gains
    if is_inside_out:
        raise ValueError(
            f"its greatest value, {ahead:g}, is on the boresight, so its values look like gains"
            f" and not like dB below the peak. {_SAY_WHICH}"
        )
    return scale


def _ratio_db(ratio: float, db_per_decade: int) -> float:
    return abs(db_per_decade * math.log10(ratio)) if ratio else DEEPEST_DB


def _without_sign(cut: Points) -> Points:
    values = [value for _, value in cut] or [0]
    sign = -1 if -min(values) > max(values) else 1
    if min(sign * value for value in values) < -ROUNDING_DB:
        raise ValueError(
            f"its values have both signs, so they are not dB below the peak. {_SAY_WHICH}"
        )
    return [(angle, sign * value) for angle, value in cut]


def _check_reaches_peak(cuts: Sequence[Points], scale: Scale) -> None:
    """Raises if no value is near 0 dB, as the antenna would then lose gain in all directions."""
    least_db = min(db for cut in cuts for _, db in cut)
    if least_db > (_HALF_POWER_DB if scale is Scale.BELOW_PEAK else 2 * ROUNDING_DB):
        raise ValueError(
            f"none of its values is within {least_db:g} of 0, so they are not dB below the peak."
            f" {_SAY_WHICH}"
        )
