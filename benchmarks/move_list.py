"""WInnForum's rule for a naval radar, written from its description, and a Monte Carlo judge.

Each path's reliability is drawn by itself. For each place, the radios are sorted by their median
interference, and the longest prefix stays whose 95th percentile is under the cap at every pointing.
"""

from statistics import NormalDist

import numpy as np
from pyproj import Geod

from admitd.radio.terrain import ElevationData, LossCache, TerrainPaths, TerrainSettings

CAP_DBM, PROBABILITY, HEIGHT_M = -144, 0.95, 50
HALF_BEAM_DEG, SIDE_LOBE_DB = 1.5, 25
_DRAWS, _POINTINGS = 2000, 240
# The model's loss is nearly straight between these deviates of time. It bends at 0 and at 1.282.
_DEVIATES = np.array([-3.09, -1.5, 0, 0.4, 0.8, 1.282, 1.7, 2.1, 2.6, 3.09])
_TABLE_DEVIATES = [NormalDist().inv_cdf(each) for each in np.linspace(0.001, 0.999, 2001)]


class Paths:
    """From radios, as rows of latitude, longitude and height, to the radar's places."""

    def __init__(self, terrain, frequency_hz, radios, places):
        ships, data = (
            np.column_stack([places, np.full(len(places), HEIGHT_M)]),
            ElevationData(terrain),
        )
        wanted, losses_db = np.ones((len(radios), len(ships)), bool), []
        for deviate in _DEVIATES:
            settings = TerrainSettings(
                frequency_hz, interference_reliability=NormalDist().cdf(-deviate)
            )
            losses_db.append(
                TerrainPaths(data, settings, LossCache(0)).interference_db(radios, ships, wanted)
            )
        # As (places, radios, deviates).
        self._losses_db = np.transpose(losses_db)
        ends = np.broadcast_arrays(ships[:, 1, None], ships[:, 0, None], radios[:, 1], radios[:, 0])
        self._bearings_deg = Geod(ellps="WGS84").inv(*ends)[0]
        units = np.eye(len(_DEVIATES))
        self._blend = np.array([np.interp(_TABLE_DEVIATES, _DEVIATES, unit) for unit in units])

    def __len__(self):
        return len(self._losses_db)

    def median_db(self, place):
        return self._losses_db[place, :, list(_DEVIATES).index(0)]

    def draws(self, place, eirps_dbm, count, rng):
        """As shares of the cap, (draws, radios), at reliabilities from 0.1% to 99.9%."""
        table_db = eirps_dbm[:, None] - CAP_DBM - self._losses_db[place] @ self._blend
        table = np.exp(table_db.astype(np.float32) * np.float32(np.log(10) / 10))
        return table[np.arange(len(table)), rng.integers(table.shape[1], size=(count, len(table)))]

    def gains(self, place, pointings):
        """As (radios, pointings)."""
        off_deg = self._bearings_deg[place][:, None] - np.arange(pointings) * 360 / pointings
        in_beam = np.abs((off_deg + 180) % 360 - 180) <= HALF_BEAM_DEG
        return np.where(in_beam, 1, 10 ** (-SIDE_LOBE_DB / 10)).astype(np.float32)


def kept_by_winnforum(paths, eirps_dbm, seed):
    """Which radios may stay on."""
    rng, kept = np.random.default_rng(seed), np.ones(len(eirps_dbm), bool)
    for place in range(len(paths)):
        order = np.argsort(eirps_dbm - paths.median_db(place))
        shares = paths.draws(place, eirps_dbm, _DRAWS, rng)[:, order]
        gains = paths.gains(place, _POINTINGS)[order]
        passes, fails, sums = 0, len(order) + 1, 0
        while fails - passes > 1:
            count = (passes + fails) // 2
            trial = sums + shares[:, passes:count] @ gains[passes:count]
            if np.quantile(trial, PROBABILITY, axis=0).max() <= 1:
                passes, sums = count, trial
            else:
                fails = count
        kept[order[passes:]] = False
    return kept


def judged(paths, eirps_dbm, seed, draws=4000):
    """At the worst place and pointing: the chance over the cap, and the 95th percentile in dB.

    It tries twice the pointings that WInnForum's rule does. A radio that is off has -inf dBm.
    """
    rng, chance, level = np.random.default_rng(seed), 0, 0
    for place in range(len(paths)):
        sums = paths.draws(place, eirps_dbm, draws, rng) @ paths.gains(place, 2 * _POINTINGS)
        chance = max(chance, (sums > 1).mean(axis=0).max())
        level = max(level, np.quantile(sums, PROBABILITY, axis=0).max())
    return chance, 10 * np.log10(level)
