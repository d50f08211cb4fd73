"""Our model beside NTIA's figures, and beside `itmlogic`, another program for its equations."""

import math
from statistics import NormalDist

import numpy as np
from itmlogic.preparatory_subroutines.qlrpfl import qlrpfl
from itmlogic.preparatory_subroutines.qlrps import qlrps
from itmlogic.statistics.avar import avar

from admitd.radio.terrain import TerrainSettings
from admitd.radio.terrain.heights import TICKS_PER_M
from admitd.radio.terrain.itm.conditions import conditions_of
from admitd.radio.terrain.itm.loss import itm_loss


def our_loss_db(ground_m, step_m, first_m, second_m, settings):
    ground = np.rint(np.multiply(ground_m, TICKS_PER_M)).astype(np.int32)
    length_m, conditions = step_m * (len(ground) - 1.0), conditions_of(settings, signal=False)
    return itm_loss(ground, length_m, float(first_m), float(second_m), conditions)[0]


def error_db(case, columns, ground_m, step_m):
    """Ours less the published loss. `columns` names the case's values, in the order below."""
    values = (float(case[column]) for column in columns.split())
    first_m, second_m, mhz, climate, n_0, vertical, epsilon, sigma, time, paths, loss_db = values
    settings = TerrainSettings(
        mhz * 1e6, step_m, int(climate), n_0, epsilon, sigma, not vertical, time / 100, paths / 100
    )
    return our_loss_db(ground_m, step_m, first_m, second_m, settings) - loss_db


def profile_error_db(case):
    """For a row with the columns of ntia_figures.csv."""
    columns = "h_tx_m h_rx_m f_mhz climate n0 pol epsilon sigma time_pct confidence_pct"
    ground_m, step_m = np.array(case["profile_m"].split(), float), float(case["spacing_m"])
    return error_db(case, f"{columns} loss_ntia_db", ground_m, step_m)


def itmlogic_loss_db(ground_m, step_m, first_m, second_m, settings):
    """`ground_m` is a list, on which it is quickest."""
    steps, frequency_mhz = len(ground_m) - 1, settings.frequency_hz / 1e6
    middle_m = ground_m[steps // 10 : len(ground_m) - steps // 10]
    constants = qlrps(
        frequency_mhz,
        sum(middle_m) / len(middle_m),
        settings.refractivity,
        int(not settings.horizontal_polarization),
        settings.ground_permittivity,
        settings.ground_conductivity_s_per_m,
    )
    path = qlrpfl(
        dict(zip(("wn", "gme", "ens", "zgnd"), constants, strict=True))
        | {"pfl": [steps, step_m, *ground_m], "hg": [first_m, second_m], "kwx": 0, "lvar": 5}
        | {"klimx": settings.climate, "mdvarx": 13}
    )
    time, confidence = (
        -NormalDist().inv_cdf(share)
        for share in (settings.interference_reliability, settings.interference_confidence)
    )
    free_space_db = 32.45 + 20 * math.log10(frequency_mhz * steps * step_m / 1e3)
    return free_space_db + avar(time, 0.0, confidence, path)[0]
