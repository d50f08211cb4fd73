"""Attenuation by scatter in the troposphere, far beyond the horizons (section 4.3)."""

import math

from admitd.compile.jit import kernel
from admitd.radio.terrain.itm.conditions import Conditions
from admitd.radio.terrain.itm.diffraction import Line, along, diffraction_scale_m
from admitd.radio.terrain.itm.geometry import Geometry

_SPACING_M = 200e3
# Of r^-2 and r^-4 in (6.13), for scatter efficiencies from 1 to 5.
_GAIN_COEFFICIENTS = ((24.0, 25.0), (45.0, 80.0), (68.0, 177.0), (80.0, 395.0), (105.0, 705.0))


@kernel
def scatter_range(path: Geometry, conditions: Conditions, diffraction: Line) -> tuple[float, Line]:
    """d_x, the distance at which scatter takes over from diffraction, and its line from there."""
    near_m = path.horizons_m + _SPACING_M  # (4.52)
    far_m = near_m + _SPACING_M  # (4.53)
    near_gain_db = far_gain_db = _frequency_gain_db(path, conditions, far_m)
    if far_gain_db <= 15:
        near_gain_db = _frequency_gain_db(path, conditions, near_m)
        if 15 < near_gain_db < math.inf:
            near_gain_db = far_gain_db
    if near_gain_db == math.inf:
        return math.inf, diffraction  # (4.56)
    near_db = _scatter_db(path, conditions, near_m) + near_gain_db
    far_db = _scatter_db(path, conditions, far_m) + far_gain_db
    slope = (far_db - near_db) / _SPACING_M  # (4.57)
    crossing_m = near_db - diffraction.intercept_db - slope * near_m
    crossing_m /= diffraction.slope_db_per_m - slope
    # (4.58), where NTIA's results have 0.3 ln in place of the print's log.
    margin_m = 0.3 * diffraction_scale_m(path, conditions) * math.log(47.7 * conditions.wave_number)
    start_m = max(path.smooth_horizons_m, path.horizons_m + margin_m, crossing_m)
    return start_m, Line(along(diffraction, start_m) - slope * start_m, slope)  # (4.59)


@kernel
def _scatter_db(path: Geometry, conditions: Conditions, distance_m: float) -> float:
    """(4.63), without the frequency gain."""
    angle = path.horizons_angle + path.curvature * distance_m  # (4.60)
    product_m = angle * distance_m
    if product_m <= 10e3:  # (6.9)
        standard_db = 133.4 + 0.332e-3 * product_m - 10 * math.log10(product_m)
    elif product_m <= 70e3:
        standard_db = 104.6 + 0.212e-3 * product_m - 2.5 * math.log10(product_m)
    else:
        standard_db = 71.8 + 0.157e-3 * product_m + 5 * math.log10(product_m)
    refraction_db = 0.1 * (path.refractivity - 301) * math.exp(-product_m / 40e3)  # (6.8)
    return 10 * math.log10(47.7 * conditions.wave_number * angle**4) + standard_db - refraction_db


@kernel
def _frequency_gain_db(path: Geometry, conditions: Conditions, distance_m: float) -> float:
    """H_0 (6.10). It is infinite where both antennas are too low for scatter to be defined."""
    first, second = path.first, path.second
    angle = first.horizon_angle + second.horizon_angle + path.curvature * distance_m  # (4.61)
    r1 = 2 * conditions.wave_number * angle * first.effective_height_m  # (4.62)
    r2 = 2 * conditions.wave_number * angle * second.effective_height_m
    if r1 < 0.2 and r2 < 0.2:
        return math.inf
    half_gap_m = (distance_m - path.horizons_m) / 2  # (4.64)
    asymmetry = (second.horizon_m + half_gap_m) / (first.horizon_m + half_gap_m)  # (4.65)
    crossover_m = asymmetry * distance_m * angle / (1 + asymmetry) ** 2  # (4.66)
    efficiency = _scatter_efficiency(crossover_m, path.refractivity)

    # The print has neither the limits on the gain nor the blend below an efficiency of 1.
    tabled = max(efficiency, 1.0)
    gain_db = (_tabled_gain_db(r1, tabled) + _tabled_gain_db(r2, tabled)) / 2  # (6.12)
    asymmetry = _truncated(asymmetry)
    skew = math.log10(asymmetry) * math.log10(_truncated(r2 / (asymmetry * r1)))
    gain_db = max(gain_db + min(6 * (0.6 - math.log10(tabled)) * skew, gain_db), 0.0)  # (6.11)
    if efficiency >= 1:
        return gain_db
    root_2 = math.sqrt(2)
    at_zero = ((1 + root_2 / r1) * (1 + root_2 / r2)) ** 2 * (r1 + r2) / (r1 + r2 + 2 * root_2)
    return efficiency * gain_db + (1 - efficiency) * 10 * math.log10(at_zero)  # (6.14)


@kernel
def _scatter_efficiency(crossover_m: float, refractivity: float) -> float:
    """eta_s (4.67)."""
    low_air = 0.031 - 2.32e-3 * refractivity + 5.67e-6 * refractivity**2
    return crossover_m / 1756 * (1 + low_air * math.exp(-((crossover_m / 8000) ** 6)))


@kernel
def _tabled_gain_db(r: float, efficiency: float) -> float:
    """H_01 (6.13), linear between whole efficiencies."""
    below = int(efficiency) if efficiency < 5 else 5
    below_db = _whole_gain_db(r, below)
    if below == 5:
        return below_db
    return below_db + (efficiency - below) * (_whole_gain_db(r, below + 1) - below_db)


@kernel
def _whole_gain_db(r: float, efficiency: int) -> float:
    second, fourth = _GAIN_COEFFICIENTS[efficiency - 1]
    return 10 * math.log10(1 + second / r**2 + fourth / r**4)


@kernel
def _truncated(ratio: float) -> float:
    return min(max(ratio, 0.1), 10.0)
