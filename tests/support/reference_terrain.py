"""One tile of ground for the reference.

It checks heights against its own reading, and finds horizons itself. For the loss along a profile
it asks the daemon's own ITM, one pair at a time and with no cache; tests/radio/terrain holds
that against published figures.
"""

import math

import numpy as np
import pytest

from admitd.radio.terrain import ElevationData, LossCache, TerrainPaths, TerrainSettings
from admitd.v1 import admission_pb2 as pb
from tests.radio.terrain.ground import read_tile

SOUTH, WEST = 42, -123
SETTINGS = set(TerrainSettings.__dataclass_fields__)


class Ground:
    def __init__(self, tile_path):
        self.path = tile_path
        self._heights_m, self._data = read_tile(tile_path), ElevationData(tile_path)

    def height_m(self, latitude_deg, longitude_deg):
        last = len(self._heights_m) - 1
        row, south = divmod((SOUTH + 1 - latitude_deg) * last, 1)
        column, east = divmod((longitude_deg - WEST) * last, 1)
        corners_m = self._heights_m[int(row) :, int(column) :][:2, :2]
        exact_m = np.array([1 - south, south]) @ corners_m @ np.array([1 - east, east])
        # The daemon keeps heights in fixed point, and angles must come out alike to many digits.
        kept_m = self._data.ground_m(latitude_deg, longitude_deg).item()
        assert kept_m == pytest.approx(exact_m, abs=0.01)
        return kept_m

    def above_ground_m(self, geo):
        from_sea = geo.height_reference == pb.HEIGHT_REFERENCE_SEA_LEVEL
        return max(1, geo.height_m - from_sea * self.height_m(geo.latitude_deg, geo.longitude_deg))

    def above_sea_m(self, geo):
        return self.height_m(geo.latitude_deg, geo.longitude_deg) + self.above_ground_m(geo)

    def horizon_deg(self, terrain, own, other):
        """The elevation of the steepest ground toward `other`, or None if that is in sight."""
        ends = [(g.latitude_deg, g.longitude_deg, self.above_ground_m(g)) for g in (own, other)]
        # Heights differ in their last bits with the end that a profile starts from.
        along_m, ground_m = self._data.profile(*sorted(ends), terrain.step_m or 30)
        if along_m[-1] < 1000 or max(ends[0][2], ends[1][2]) > 3000:
            return None
        ground_m = ground_m if ends[0] < ends[1] else ground_m[::-1]
        skipped = (len(ground_m) - 1) // 10
        mean_m = ground_m[skipped : len(ground_m) - skipped].mean()
        refractivity = (terrain.refractivity or 301) * math.exp(-mean_m / 9460)
        curvature = 157e-9 * (1 - 0.04665 * math.exp(refractivity / 179.3))
        rise_m = ground_m[1:] - ground_m[0] - ends[0][2]
        rise_m[-1] += ends[1][2]
        *slopes, direct = rise_m / along_m[1:] - along_m[1:] * curvature / 2
        if max(slopes) <= direct:
            return None
        return round(math.degrees(math.atan(max(slopes))) * 360) / 360

    def loss_db(self, terrain, frequency_hz, one, other, own):
        stated = {field.name: value for field, value in terrain.ListFields()}
        settings = TerrainSettings(frequency_hz, **{k: stated[k] for k in SETTINGS & stated.keys()})
        paths = TerrainPaths(self._data, settings, LossCache(0))
        ends = [
            np.array([[geo.latitude_deg, geo.longitude_deg, self.above_ground_m(geo)]])
            for geo in (one, other)
        ]
        wanted = np.ones((1, 1), bool)
        return (paths.signal_db(*ends) if own else paths.interference_db(*ends, wanted)).item()
