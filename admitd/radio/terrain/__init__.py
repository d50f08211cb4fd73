"""Path loss over real ground: elevation files, the Irregular Terrain Model, a cache of losses."""

from admitd.radio.terrain.cache import LossCache
from admitd.radio.terrain.elevation.data import ElevationData
from admitd.radio.terrain.paths import TerrainPaths, warm_up
from admitd.radio.terrain.settings import TerrainSettings

__all__ = ["ElevationData", "LossCache", "TerrainPaths", "TerrainSettings", "warm_up"]
