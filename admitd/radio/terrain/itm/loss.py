"""The whole model: a profile and two antenna heights in, a loss out."""

import math

from admitd.compile.jit import kernel
from admitd.radio.terrain.heights import Ticks
from admitd.radio.terrain.itm.conditions import Conditions
from admitd.radio.terrain.itm.diffraction import along, diffraction_line
from admitd.radio.terrain.itm.geometry import geometry_of
from admitd.radio.terrain.itm.line_of_sight import line_of_sight_db
from admitd.radio.terrain.itm.scatter import scatter_range
from admitd.radio.terrain.itm.variability import effective_distance_m, quantile_db, variability_of

# How most of the signal arrives.
LINE_OF_SIGHT, DIFFRACTION, SCATTER = range(3)

# The elevation of each end's horizon, in radians. Both are NaN if the ends see each other.
Horizons = tuple[float, float]
NO_HORIZONS = math.nan, math.nan
# Gives a path's loss at any time: free space, the reference attenuation and the effective distance.
Basis = tuple[float, float, float]
NO_BASIS = math.nan, math.nan, math.nan


@kernel
def itm_loss(
    ground: Ticks, length_m: float, first_m: float, second_m: float, conditions: Conditions
) -> tuple[float, int, Horizons, Basis]:
    """The loss in dB between antennas above the ends of a profile, its mode, horizons and basis.

    The loss is NaN where the equations have no value, as for some steep paths at low frequencies.
    """
    path = geometry_of(ground, length_m, first_m, second_m, conditions.sea_level_refractivity)
    diffraction = diffraction_line(path, conditions)
    mode = LINE_OF_SIGHT if path.is_clear else DIFFRACTION
    # The model's angles are slopes, which differ from angles behind a steep hill.
    horizons = math.atan(path.first.horizon_angle), math.atan(path.second.horizon_angle)
    if path.is_clear:
        horizons = NO_HORIZONS
    if math.isnan(diffraction.intercept_db):
        return math.nan, mode, horizons, NO_BASIS
    if length_m < path.smooth_horizons_m:  # (4.1)
        reference_db = line_of_sight_db(path, conditions, diffraction)
    else:
        scatter_from_m, scatter = scatter_range(path, conditions, diffraction)
        reference_db = along(diffraction, length_m)
        if length_m > scatter_from_m:
            reference_db, mode = along(scatter, length_m), SCATTER
    if reference_db < 0:
        reference_db = 0.0
    free_space_db = 32.45 + 20 * math.log10(conditions.frequency_hz / 1e6 * length_m / 1e3)
    effective_m = effective_distance_m(path, conditions)
    varies = variability_of(conditions, effective_m)
    loss_db = free_space_db + quantile_db(conditions, varies, reference_db, conditions.time_deviate)
    return loss_db, mode, horizons, (free_space_db, reference_db, effective_m)
