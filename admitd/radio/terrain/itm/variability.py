"""From the reference attenuation to its quantile over time and over like paths (section 5)."""

import math

from admitd.compile.jit import kernel
from admitd.radio.terrain.itm.climates import Curve, FrequencyFactor
from admitd.radio.terrain.itm.conditions import Conditions
from admitd.radio.terrain.itm.geometry import Geometry


@kernel
def quantile_db(path: Geometry, conditions: Conditions, reference_db: float) -> float:
    """The attenuation beyond free space at the reliability and confidence of `conditions`."""
    effective_m = _effective_distance_m(path, conditions)
    time_db = _time_deviation_db(conditions, effective_m)
    spread_db = 5 + 3 * math.exp(-effective_m / 100e3)  # (5.10)
    deviate = conditions.situation_deviate
    situation_db = math.sqrt(spread_db**2 + time_db**2 / (7.8 + deviate**2)) * deviate  # (5.11)
    median_db = _curve_db(conditions.climate.median, effective_m)  # (5.5)
    total_db = reference_db - median_db - time_db - situation_db  # (5.1)
    return total_db if total_db >= 0 else total_db * (29 - total_db) / (29 - 10 * total_db)  # (5.2)


@kernel
def _effective_distance_m(path: Geometry, conditions: Conditions) -> float:
    """d_e (5.3, 5.4)."""
    radius_m = 9000e3
    reach_m = (
        math.sqrt(2 * radius_m * path.first.effective_height_m)
        + math.sqrt(2 * radius_m * path.second.effective_height_m)
        + radius_m * math.pow(conditions.wave_number * 1266e3, -1 / 3)
    )
    if path.length_m <= reach_m:
        return 130e3 * path.length_m / reach_m
    return 130e3 + path.length_m - reach_m


@kernel
def _time_deviation_db(conditions: Conditions, effective_m: float) -> float:
    """Y_T (5.6 to 5.8)."""
    climate, deviate = conditions.climate, conditions.time_deviate
    if deviate == 0:
        return 0.0
    if deviate < 0:
        factor = _factor(climate.fading_factor, conditions.wave_number)
        return _curve_db(climate.fading, effective_m) * factor * deviate
    if deviate > climate.ducting_deviate:
        ducted = deviate - climate.ducting_deviate
        deviate = climate.ducting_deviate + climate.ducting_factor * ducted
    factor = _factor(climate.enhancement_factor, conditions.wave_number)
    return _curve_db(climate.enhancement, effective_m) * factor * deviate


@kernel
def _curve_db(curve: Curve, effective_m: float) -> float:
    onset = (effective_m / curve.x1_m) ** 2
    peak = curve.c2 / (1 + ((effective_m - curve.x2_m) / curve.x3_m) ** 2)
    return (curve.c1 + peak) * onset / (1 + onset)


@kernel
def _factor(factor: FrequencyFactor, wave_number: float) -> float:
    return factor.b1 + factor.b2 / (1 + (factor.b3 * math.log(0.133 * wave_number)) ** 2)
