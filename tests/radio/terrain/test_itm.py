"""The model's equations. ntia_figures.csv has results of NTIA's ITM 1.4 in each climate."""

import csv
from pathlib import Path

import numpy as np

from admitd.radio.terrain import TerrainSettings
from tests.radio.terrain.ground import hills_m
from tests.radio.terrain.peers import itmlogic_loss_db, our_loss_db, profile_error_db


def test_losses_agree_with_ntias():
    with Path(__file__).with_name("ntia_figures.csv").open(newline="") as file:
        errors_db = [profile_error_db(case) for case in csv.DictReader(file)]
    assert len(errors_db) >= 36
    assert np.abs(errors_db).max() <= 0.05


def test_long_profiles_agree_with_itmlogic():
    """Rounding moves a few paths in either program, so only most must agree."""
    random, errors_db = np.random.default_rng(1), []
    for seed in range(100):
        step_m, relief_m = random.uniform(10, 150), random.uniform(5, 600)
        ground_m = hills_m(np.arange(1200) * step_m / 111e3, [0.0], seed, relief_m)[:, 0].tolist()
        settings = TerrainSettings(10 ** random.uniform(8, 10), climate=1 + seed % 7)
        path = ground_m, step_m, *random.uniform(2, 60, 2), settings
        errors_db.append(abs(our_loss_db(*path) - itmlogic_loss_db(*path)))
    assert np.median(errors_db) < 0.02
    assert np.percentile(errors_db, 90) < 0.5
