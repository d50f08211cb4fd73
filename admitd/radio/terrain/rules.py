"""Which loss a path gets: the terrain model's, free space, or a cautious stand-in."""

import math

import numpy as np

from admitd.compile.jit import kernel
from admitd.radio import elementary
from admitd.radio.terrain.heights import TICK_M, Ticks
from admitd.radio.terrain.itm.conditions import Conditions
from admitd.radio.terrain.itm.loss import (
    DIFFRACTION,
    LINE_OF_SIGHT,
    NO_BASIS,
    NO_HORIZONS,
    SCATTER,
    Basis,
    Horizons,
    itm_loss,
)
from admitd.radio.terrain.itm.variability import quantile_db, variability_of
from admitd.radio.terrain.route import difference, earth_centred_m, norm, steps_along
from admitd.radio.units import NEPERS_PER_DB, Floats, Indices

# The loss that stands for no signal at all. No path gets more.
HIGHEST_DB = 640.0

# The ground between two radios that are farther apart is not read.
LONGEST_M = 2000e3

SHORTEST_M, _TALLEST_M = 1e3, 3000.0
_LIGHT_M_PER_S = 299_792_458
_SHORT, _TALL, _LONG, _LIMITED, _UNDEFINED_FREE, _UNDEFINED_LOST = range(SCATTER + 1, SCATTER + 7)
RULE_NAMES = {
    LINE_OF_SIGHT: "ITM, line of sight",
    DIFFRACTION: "ITM, diffraction",
    SCATTER: "ITM, troposcatter",
    _SHORT: "free space, under 1 km",
    _TALL: "free space, over 3,000 m above the ground",
    _LONG: "ITM over a smooth Earth, beyond 2,000 km",
    _LIMITED: "ITM, limited by max_shielding_db",
    _UNDEFINED_FREE: "free space, as ITM has no value",
    _UNDEFINED_LOST: "no signal, as ITM has no value",
}


def steps_needed(firsts: Floats, seconds: Floats, length_m: Floats, step_m: float) -> Indices:
    """How many steps each profile has: one, where only the ground at the ends matters."""
    is_modelled = (length_m >= SHORTEST_M) & (length_m <= LONGEST_M)
    is_modelled &= np.maximum(firsts[:, 2], seconds[:, 2]) <= _TALLEST_M
    return np.where(is_modelled, steps_along(length_m, step_m), 1)


@kernel
def path_losses(
    firsts: Floats,
    seconds: Floats,
    length_m: Floats,
    starts: Indices,
    ground: Ticks,
    conditions: Conditions,
    max_shielding_db: float,
    signal: bool,
) -> tuple[Floats, Indices, Floats]:
    """For each row's two radios: the loss in dB, its key in RULE_NAMES, Horizons and Basis."""
    details = np.empty((len(firsts), 5))
    losses_db, rules = np.empty(len(firsts)), np.empty(len(firsts), np.int64)
    for row in range(len(firsts)):
        first, second, profile = firsts[row], seconds[row], ground[starts[row] : starts[row + 1]]
        free_db = _free_space_db(first, second, profile, conditions.frequency_hz)
        loss_db, rule, horizons, basis = _loss(
            profile, length_m[row], first[2], second[2], conditions, signal
        )
        details[row, 0], details[row, 1] = horizons
        details[row, 2], details[row, 3], details[row, 4] = basis
        # max_shielding_db counts from this free space, and the model from its own.
        if free_db < basis[0] and max_shielding_db < math.inf:
            details[row, 2] = free_db
        if rule in (_SHORT, _TALL, _UNDEFINED_FREE):
            loss_db = free_db
        elif loss_db > free_db + max_shielding_db:
            loss_db, rule = free_db + max_shielding_db, _LIMITED
        losses_db[row], rules[row] = min(loss_db, HIGHEST_DB), rule
    return losses_db, rules, details


@kernel
def time_factors(
    losses_db: Floats,
    bases: Floats,
    conditions: Conditions,
    max_shielding_db: float,
    deviates: Floats,
) -> Floats:
    """For each path, by what factor more arrives at each deviate of time than at `losses_db`."""
    factors = np.empty((len(bases), len(deviates)))
    for row in range(len(bases)):
        free_db, reference_db, out = bases[row, 0], bases[row, 1], factors[row]
        varies, stated_db = variability_of(conditions, bases[row, 2]), losses_db[row]
        for part in range(len(deviates)):
            beyond_db = quantile_db(conditions, varies, reference_db, deviates[part])
            loss_db = min(free_db + min(beyond_db, max_shielding_db), HIGHEST_DB)
            out[part] = elementary.exp(NEPERS_PER_DB * (stated_db - loss_db))
    return factors


@kernel
def _loss(
    profile: Ticks,
    length_m: float,
    first_m: float,
    second_m: float,
    conditions: Conditions,
    signal: bool,
) -> tuple[float, int, Horizons, Basis]:
    """The rule, and its loss unless that is free space. For a signal, more loss is cautious."""
    if length_m < SHORTEST_M:
        return math.nan, _SHORT, NO_HORIZONS, NO_BASIS
    if max(first_m, second_m) > _TALLEST_M:
        return math.nan, _TALL, NO_HORIZONS, NO_BASIS
    is_long = length_m > LONGEST_M
    if is_long:
        # The model ends here. Over 300 dB is left, which no ground on the way could make matter.
        first_m += max(profile[0] * TICK_M, 0.0)
        second_m += max(profile[-1] * TICK_M, 0.0)
        profile, length_m = np.zeros(1001, np.int32), length_m if signal else LONGEST_M
    loss_db, mode, horizons, basis = itm_loss(profile, length_m, first_m, second_m, conditions)
    if not math.isfinite(loss_db):
        return HIGHEST_DB, _UNDEFINED_LOST if signal else _UNDEFINED_FREE, horizons, NO_BASIS
    return loss_db, _LONG if is_long else mode, horizons, basis


@kernel
def _free_space_db(first: Floats, second: Floats, profile: Ticks, frequency_hz: float) -> float:
    """Over the straight line between two antennas, taken as at least 1 m."""
    first_m = earth_centred_m(first[0], first[1], first[2] + profile[0] * TICK_M)
    second_m = earth_centred_m(second[0], second[1], second[2] + profile[-1] * TICK_M)
    distance_m = max(norm(difference(second_m, first_m)), 1.0)
    return 20 * math.log10(4 * math.pi * distance_m * frequency_hz / _LIGHT_M_PER_S)
