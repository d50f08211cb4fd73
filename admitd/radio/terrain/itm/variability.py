"""From the reference attenuation to its quantile over time and over like paths (section 5)."""

import math
from typing import NamedTuple

from admitd.compile.jit import inline_kernel, kernel
from admitd.radio.terrain.itm.climates import Climate, Curve, FrequencyFactor
from admitd.radio.terrain.itm.conditions import Conditions
from admitd.radio.terrain.itm.geometry import Geometry


class Variability(NamedTuple):
    """How a path's attenuation varies, in dB. Its effective distance decides all of it."""

    median_db: float
    # Over time, toward more loss and toward less.
    fading_db: float
    enhancement_db: float
    # Over like paths.
    spread_db: float


@kernel
def variability_of(conditions: Conditions, effective_m: float) -> Variability:
    climate, wave_number = conditions.climate, conditions.wave_number
    return Variability(
        _curve_db(climate.median, effective_m),  # (5.5)
        _curve_db(climate.fading, effective_m) * _factor(climate.fading_factor, wave_number),
        _curve_db(climate.enhancement, effective_m)
        * _factor(climate.enhancement_factor, wave_number),
        5 + 3 * math.exp(-effective_m / 100e3),  # (5.10)
    )


@inline_kernel
def quantile_db(
    conditions: Conditions, varies: Variability, reference_db: float, time_deviate: float
) -> float:
    """The attenuation beyond free space at a deviate of time, and at the conditions' confidence."""
    time_db = _time_deviation_db(conditions.climate, varies, time_deviate)
    deviate = conditions.situation_deviate
    variance_db2 = varies.spread_db**2 + time_db**2 / (7.8 + deviate**2)
    situation_db = math.sqrt(variance_db2) * deviate  # (5.11)
    total_db = reference_db - varies.median_db - time_db - situation_db  # (5.1)
    return total_db if total_db >= 0 else total_db * (29 - total_db) / (29 - 10 * total_db)  # (5.2)


@kernel
def effective_distance_m(path: Geometry, conditions: Conditions) -> float:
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


@inline_kernel
def _time_deviation_db(climate: Climate, varies: Variability, deviate: float) -> float:
    """Y_T (5.6 to 5.8)."""
    ducted = climate.ducting_deviate + climate.ducting_factor * (deviate - climate.ducting_deviate)
    deviate = ducted if deviate > climate.ducting_deviate else deviate
    return (varies.fading_db if deviate < 0 else varies.enhancement_db) * deviate


@kernel
def _curve_db(curve: Curve, effective_m: float) -> float:
    onset = (effective_m / curve.x1_m) ** 2
    peak = curve.c2 / (1 + ((effective_m - curve.x2_m) / curve.x3_m) ** 2)
    return (curve.c1 + peak) * onset / (1 + onset)


@kernel
def _factor(factor: FrequencyFactor, wave_number: float) -> float:
    return factor.b1 + factor.b2 / (1 + (factor.b3 * math.log(0.133 * wave_number)) ** 2)
