"""Attenuation by diffraction, which the model takes as linear in the distance (section 4.1)."""

import math
from typing import NamedTuple

from admitd.compile.jit import kernel
from admitd.radio.terrain.itm.conditions import Conditions
from admitd.radio.terrain.itm.geometry import End, Geometry, roughness_m, seen_share


class Line(NamedTuple):
    """An attenuation that is linear in the distance."""

    intercept_db: float
    slope_db_per_m: float


@kernel
def along(line: Line, distance_m: float) -> float:
    """The line's attenuation at a distance, in dB."""
    return line.intercept_db + line.slope_db_per_m * distance_m


@kernel
def diffraction_scale_m(path: Geometry, conditions: Conditions) -> float:
    """X_ae: the natural unit of distance for diffraction round the Earth (4.2)."""
    return math.pow(conditions.wave_number * path.curvature**2, -1 / 3)


@kernel
def diffraction_line(path: Geometry, conditions: Conditions) -> Line:
    """A_ed and m_d: the line through the attenuations at two distances beyond the horizons."""
    scale_m = diffraction_scale_m(path, conditions)
    near_m = max(path.smooth_horizons_m, path.horizons_m + 1.3787 * scale_m)  # (4.3)
    far_m = near_m + 2.7574 * scale_m  # (4.4)
    first_x, first_gain_db = _height_gain(path.first, conditions)
    second_x, second_gain_db = _height_gain(path.second, conditions)
    ends_x, gains_db = first_x + second_x, first_gain_db + second_gain_db
    near_db = _diffraction_db(path, conditions, near_m, ends_x, gains_db)
    far_db = _diffraction_db(path, conditions, far_m, ends_x, gains_db)
    slope = (far_db - near_db) / (far_m - near_m)  # (4.7)
    return Line(near_db + _clutter_db(path, conditions) - slope * near_m, slope)  # (4.8)


@kernel
def _diffraction_db(
    path: Geometry, conditions: Conditions, distance_m: float, ends_x: float, gains_db: float
) -> float:
    """A blend of two knife edges and a rounded Earth (4.11), without the clutter."""
    angle = path.horizons_angle + distance_m * path.curvature  # (4.12)
    between_m = distance_m - path.horizons_m
    edges_db = _knife_edge_db(path.first, conditions, angle, between_m)
    edges_db += _knife_edge_db(path.second, conditions, angle, between_m)  # (4.14)
    x = _arc(conditions, angle / between_m, between_m)[0] + ends_x  # (4.19)
    rounded_db = _distance_term_db(x) - gains_db - 20  # (4.20), (6.7)
    weight = _rounded_earth_weight(path, conditions, distance_m)
    return (1 - weight) * edges_db + weight * rounded_db


@kernel
def _rounded_earth_weight(path: Geometry, conditions: Conditions, distance_m: float) -> float:
    """(4.9), whose print lacks the bracket round the two terms of `shape`."""
    effective_m2 = path.first.effective_height_m * path.second.effective_height_m
    shape = math.sqrt((effective_m2 + 10) / (path.first.height_m * path.second.height_m + 10))
    shape += (path.horizons_m + path.horizons_angle / path.curvature) / distance_m
    wavelengths = conditions.wave_number * path.irregularity_m * seen_share(distance_m) / math.tau
    return 1 / (1 + 0.1 * math.sqrt(min(wavelengths, 1000) * shape))


@kernel
def _clutter_db(path: Geometry, conditions: Conditions) -> float:
    """A_fo (4.10)."""
    volume_m3 = path.first.height_m * path.second.height_m
    volume_m3 *= roughness_m(path, path.smooth_horizons_m)
    return min(15, 5 * math.log10(1 + 4.77e-4 * conditions.wave_number * volume_m3))


@kernel
def _knife_edge_db(end: End, conditions: Conditions, angle: float, between_m: float) -> float:
    """The Fresnel integral (6.1) for one end's horizon (4.13)."""
    reduced_m = end.horizon_m * between_m / (between_m + end.horizon_m)
    v = angle / 2 * math.sqrt(conditions.wave_number / math.pi * reduced_m)
    return 6.02 + 9.11 * v - 1.27 * v * v if v <= 2.4 else 12.953 + 20 * math.log10(v)


@kernel
def _arc(conditions: Conditions, curvature: float, length_m: float) -> tuple[float, float]:
    """Vogler's normalised length x, and |K|, for an arc of ground (4.16 to 4.19, 6.2)."""
    alpha = math.pow(conditions.wave_number / curvature, 1 / 3)
    admittance = 1 / (alpha * abs(conditions.ground_impedance))
    return 151.03 * (1.607 - admittance) * alpha * curvature * length_m, admittance


@kernel
def _distance_term_db(x: float) -> float:
    return 0.05751 * x - 10 * math.log10(x)  # (6.3)


@kernel
def _height_gain(end: End, conditions: Conditions) -> tuple[float, float]:
    """x, and F(x, K) in dB, for the arc from an antenna to its horizon (4.15, 6.4 to 6.6)."""
    x, admittance = _arc(conditions, 2 * end.effective_height_m / end.horizon_m**2, end.horizon_m)
    if x >= 2000:
        return x, _distance_term_db(x)
    low_db = 40 * math.log10(max(x, 1)) - 117
    if x > 200:
        high_db = _distance_term_db(x)
        return x, high_db + 0.0134 * x * math.exp(-x / 200) * (low_db - high_db)
    if admittance < 1e-5 or x * (-math.log10(admittance)) ** 3 > 450:
        return x, low_db
    return x, 2.5e-5 * x * x / admittance + 20 * math.log10(admittance) - 15
