"""Attenuation on a path that is shorter than its horizons over a smooth Earth (section 4.2)."""

import cmath
import math

from admitd.compile.jit import kernel
from admitd.radio.terrain.itm.conditions import Conditions
from admitd.radio.terrain.itm.diffraction import Line, along
from admitd.radio.terrain.itm.geometry import Geometry, roughness_m


@kernel
def line_of_sight_db(path: Geometry, conditions: Conditions, diffraction: Line) -> float:
    """The first case of (4.1): a curve that meets the diffraction line at the smooth horizons."""
    far_m = path.smooth_horizons_m  # (4.26)
    per_m, per_log = _coefficients(path, conditions, diffraction)
    return (  # (4.42)
        along(diffraction, far_m)
        + per_m * (path.length_m - far_m)
        + per_log * math.log(path.length_m / far_m)
    )


@kernel
def _coefficients(path: Geometry, conditions: Conditions, diffraction: Line) -> tuple[float, float]:
    """K_1 and K_2, neither negative, of a curve through the attenuations at three distances."""
    near_m, middle_m = _fitted_distances_m(path, conditions, diffraction)
    far_m = path.smooth_horizons_m
    middle_db = _blended_db(path, conditions, diffraction, middle_m)
    far_db = along(diffraction, far_m)  # (4.27)
    if near_m < middle_m:
        near_db = _blended_db(path, conditions, diffraction, near_m)
        span_m, part_m = far_m - near_m, middle_m - near_m
        span_db, span_log = far_db - near_db, math.log(far_m / near_m)
        bend_db = span_m * (middle_db - near_db) - part_m * span_db
        bend_log = span_m * math.log(middle_m / near_m) - part_m * span_log
        per_log = max(0.0, bend_db / bend_log)  # (4.32)
        if diffraction.intercept_db >= 0 or per_log > 0:
            per_m = (span_db - per_log * span_log) / span_m  # (4.33)
            if per_m >= 0:
                return per_m, per_log  # (4.34)
            if span_db >= 0:
                return 0.0, span_db / span_log  # (4.35), (4.36)
            return diffraction.slope_db_per_m, 0.0  # (4.37)
    per_m = (far_db - middle_db) / (far_m - middle_m)  # (4.40)
    return per_m if per_m > 0 else diffraction.slope_db_per_m, 0.0  # (4.41)


@kernel
def _fitted_distances_m(
    path: Geometry, conditions: Conditions, diffraction: Line
) -> tuple[float, float]:
    """d_0 and d_1."""
    heights_m2 = path.first.effective_height_m * path.second.effective_height_m
    near_m = 1.908 * conditions.wave_number * heights_m2  # (4.38)
    if diffraction.intercept_db >= 0:
        near_m = min(near_m, path.horizons_m / 2)  # (4.28)
        return near_m, 0.75 * near_m + path.horizons_m / 4  # (4.29)
    zero_m = -diffraction.intercept_db / diffraction.slope_db_per_m
    return near_m, max(zero_m, path.horizons_m / 4)  # (4.39)


@kernel
def _blended_db(
    path: Geometry, conditions: Conditions, diffraction: Line, distance_m: float
) -> float:
    """A_los: two rays over smooth ground, and the extended diffraction over rough (4.43, 4.44)."""
    roughness = 47.7 * conditions.wave_number * path.irregularity_m
    weight = 1 / (1 + roughness / max(10e3, path.smooth_horizons_m))
    two_rays_db = _two_rays_db(path, conditions, distance_m)
    return (1 - weight) * along(diffraction, distance_m) + weight * two_rays_db


@kernel
def _two_rays_db(path: Geometry, conditions: Conditions, distance_m: float) -> float:
    """A_t: the direct ray, and one that the ground reflects."""
    first_m, second_m = path.first.effective_height_m, path.second.effective_height_m
    sine = (first_m + second_m) / math.hypot(distance_m, first_m + second_m)  # (4.46)
    smooth = (sine - conditions.ground_impedance) / (sine + conditions.ground_impedance)
    strength = abs(smooth)
    strength *= math.exp(-conditions.wave_number * roughness_m(path, distance_m) * sine)  # (4.47)
    if strength < max(0.5, math.sqrt(sine)):
        strength = math.sqrt(sine)  # (4.48)
    delay = 2 * conditions.wave_number * first_m * second_m / distance_m  # (4.49)
    if delay > math.pi / 2:
        delay = math.pi - (math.pi / 2) ** 2 / delay  # (4.50)
    reflected = smooth * (strength / abs(smooth)) * cmath.rect(1.0, delay)
    return -20 * math.log10(abs(1 + reflected))  # (4.51)
