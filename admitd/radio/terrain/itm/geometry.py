"""Reduces a profile of the ground to the few figures that the model works from (sections 1 and 3).

A profile is the ground's height at equal steps from the first end to the second. The paper leaves
its analysis open; the rules here are those that reproduce NTIA's results.
"""

import math
from typing import NamedTuple

import numpy as np

from admitd.compile.jit import kernel
from admitd.radio.terrain.heights import TICK_M, Ticks

_STEP_MASK = 2**16 - 1


class End(NamedTuple):
    """One antenna, and its view towards the other."""

    # h_g, above the ground, and h_e, above the plane that the foreground reflects from.
    height_m: float
    effective_height_m: float
    # d_L and theta_e: how far off its horizon is, and how far above the horizontal.
    horizon_m: float
    horizon_angle: float


class Geometry(NamedTuple):
    """All that the model knows of a path."""

    length_m: float
    first: End
    second: End
    # Delta h: the range of the ground's heights, without the highest and the lowest tenth.
    irregularity_m: float
    # N_s, and gamma_e: the curvature of an Earth over which rays would be straight.
    refractivity: float
    curvature: float
    # Whether the antennas see each other.
    is_clear: bool
    # d_Ls, d_L and theta_e of both ends together (3.6 to 3.8).
    smooth_horizons_m: float
    horizons_m: float
    horizons_angle: float


@kernel
def geometry_of(
    ground: Ticks, length_m: float, first_m: float, second_m: float, sea_level_refractivity: float
) -> Geometry:
    """For antennas `first_m` and `second_m` above the two ends of the profile `ground`."""
    steps = len(ground) - 1
    step_m = length_m / steps
    middle = ground[steps // 10 : len(ground) - steps // 10]
    refractivity = sea_level_refractivity * math.exp(-_mean_m(middle) / 9460)  # (1.2)
    curvature = 157e-9 * (1 - 0.04665 * math.exp(refractivity / 179.3))  # (1.3)

    first_steps, first_angle = _horizon(ground, False, first_m, second_m, step_m, curvature)
    second_steps, second_angle = _horizon(ground, True, second_m, first_m, step_m, curvature)
    # The stretch that counts, in steps, leaves out the ground at each antenna's foot.
    start = min(15 * first_m / step_m, first_steps / 10)
    stop = steps - min(15 * second_m / step_m, second_steps / 10)
    irregularity_m = _irregularity_m(ground, start, stop, step_m)

    is_clear = first_steps == steps or second_steps == steps
    if is_clear:
        first_plane, second_plane = _fitted_line(ground, start, stop)
    else:
        first_plane = _fitted_line(ground, start, 9 * first_steps / 10)[0]
        second_plane = _fitted_line(ground, steps - 9 * second_steps / 10, stop)[1]
    first_effective_m = first_m + max(ground[0] - first_plane, 0.0) * TICK_M
    second_effective_m = second_m + max(ground[steps] - second_plane, 0.0) * TICK_M
    first = End(first_m, first_effective_m, first_steps * step_m, first_angle)
    second = End(second_m, second_effective_m, second_steps * step_m, second_angle)
    if is_clear:
        first, second = _ends_in_sight(first, second, length_m, irregularity_m, curvature)

    horizons_m = first.horizon_m + second.horizon_m
    return Geometry(
        length_m,
        first,
        second,
        irregularity_m,
        refractivity,
        curvature,
        is_clear,
        _smooth_horizon_m(first.effective_height_m, curvature)
        + _smooth_horizon_m(second.effective_height_m, curvature),
        horizons_m,
        max(first.horizon_angle + second.horizon_angle, -horizons_m * curvature),
    )


@kernel
def seen_share(distance_m: float) -> float:
    """The share of the ground's irregularity that shows within a distance (3.9)."""
    return 1 - 0.8 * math.exp(-distance_m / 50e3)


@kernel
def _mean_m(ground: Ticks) -> float:
    total = 0
    for sample in range(len(ground)):
        total += ground[sample]
    return total * TICK_M / len(ground)


@kernel
def _horizon(
    ground: Ticks, from_last: bool, own_m: float, other_m: float, step_m: float, curvature: float
) -> tuple[int, float]:
    """How many steps away an antenna's horizon is, and its angle. It may be the other antenna."""
    steps = len(ground) - 1
    own, other = (steps, 0) if from_last else (0, steps)
    antenna_m = ground[own] * TICK_M + own_m
    # Slopes are in metres a step. The Earth falls away by `bulge_m` times the steps squared.
    bulge_m = curvature * step_m * step_m / 2
    direct = (ground[other] * TICK_M + other_m - antenna_m) / steps - bulge_m * steps
    # Positive floats are ordered as their bits are. With its distance in the lowest bits, the
    # steepest sample comes out of one integer maximum, which compiles to vector instructions.
    inner, steepest = ground[1:steps], 0
    for sample in range(len(inner)):
        away = np.int32(abs(sample + 1 - own))
        excess = (inner[sample] * TICK_M - antenna_m) / away - bulge_m * away - direct
        steepest = max(steepest, int(np.float64(excess).view(np.int64) & ~_STEP_MASK | away))
    if steepest <= _STEP_MASK:
        return steps, direct / step_m
    horizon = steepest & _STEP_MASK
    rise_m = ground[abs(own - horizon)] * TICK_M - antenna_m
    return horizon, (rise_m / horizon - bulge_m * horizon) / step_m


@kernel
def _fitted_line(ground: Ticks, start: float, stop: float) -> tuple[float, float]:
    """The heights, at both ends of the profile, of the line that fits it from `start` to `stop`.

    The range is widened to whole samples, and the outer two have half the weight.
    """
    first, last = math.floor(start), math.ceil(stop)
    fitted, steps = ground[first : last + 1], last - first
    total = moment = 0
    for sample in range(len(fitted)):
        total += fitted[sample]
        moment += fitted[sample] * np.int32(sample)
    mean = (total - (fitted[0] + fitted[steps]) / 2) / steps
    about_middle = moment - total * steps / 2 - (fitted[steps] - fitted[0]) * steps / 4
    slope = 12 * about_middle / (steps * (steps * steps + 2))
    middle = (first + last) / 2
    return mean - slope * middle, mean + slope * (len(ground) - 1 - middle)


@kernel
def _irregularity_m(ground: Ticks, start: float, stop: float, step_m: float) -> float:
    """Delta h, from the ground's spread about a straight line between `start` and `stop`."""
    if stop - start < 2:
        return 0.0
    tenth = min(max(int((stop - start + 8) / 10), 4), 25)
    points = np.empty(10 * tenth - 5, np.int32)
    spacing = (stop - start) / (len(points) - 1)
    for point in range(len(points)):
        place = start + point * spacing
        before = np.uint32(min(int(place), len(ground) - 2))
        points[point] = ground[before] + (ground[before + 1] - ground[before]) * (place - before)
    at_first, at_last = _fitted_line(points, 0.0, len(points) - 1.0)
    slope = (at_last - at_first) / (len(points) - 1)
    for point in range(len(points)):
        points[point] = points[point] - (at_first + slope * np.int32(point))
    spread = _nth_highest(points, tenth) - _nth_highest(points, len(points) + 1 - tenth)
    return spread * TICK_M / seen_share((stop - start) * step_m)


@kernel
def _nth_highest(values: Ticks, rank: int) -> int:
    """By bisection on the value: counting has no branches to mispredict, as partitioning has."""
    low = high = values[0]
    for index in range(len(values)):
        low, high = min(low, values[index]), max(high, values[index])
    while low < high:
        middle, reaching = np.int32((low + high + 1) >> 1), np.int32(0)
        for index in range(len(values)):
            reaching = np.int32(reaching + (values[index] >= middle))
        if reaching >= rank:
            low = middle
        else:
            high = np.int32(middle - 1)
    return int(low)


@kernel
def _ends_in_sight(
    first: End, second: End, length_m: float, irregularity_m: float, curvature: float
) -> tuple[End, End]:
    """Antennas that see each other have no horizons, so these are estimated (section 1.3)."""
    first = _estimated_end(first, 1.0, irregularity_m, curvature)
    second = _estimated_end(second, 1.0, irregularity_m, curvature)
    shortfall = length_m / (first.horizon_m + second.horizon_m)
    if shortfall >= 1:
        first = _estimated_end(first, shortfall * shortfall, irregularity_m, curvature)
        second = _estimated_end(second, shortfall * shortfall, irregularity_m, curvature)
    return first, second


@kernel
def _estimated_end(end: End, raised_by: float, irregularity_m: float, curvature: float) -> End:
    effective_m = end.effective_height_m * raised_by
    smooth_m = _smooth_horizon_m(effective_m, curvature)
    horizon_m = smooth_m * math.exp(
        -0.07 * math.sqrt(irregularity_m / max(effective_m, 5))
    )  # (3.3)
    rise_m = 0.65 * irregularity_m * (smooth_m / horizon_m - 1) - 2 * effective_m  # (3.4)
    return End(end.height_m, effective_m, horizon_m, rise_m / smooth_m)


@kernel
def _smooth_horizon_m(effective_height_m: float, curvature: float) -> float:
    return math.sqrt(2 * effective_height_m / curvature)  # (3.5)


@kernel
def roughness_m(path: Geometry, distance_m: float) -> float:
    """sigma_h: the ground's deviation from a smooth curve within a distance (3.10)."""
    irregularity_m = path.irregularity_m * seen_share(distance_m)
    return 0.78 * irregularity_m * math.exp(-math.sqrt(math.sqrt(irregularity_m / 16)))
