"""Whether radios stand where a terrain band's elevation data can place them."""

from collections.abc import Sequence

import numpy as np

from admitd.band.state.radios import points_of
from admitd.radio.loss.terrain import TerrainLoss
from admitd.radio.model import Model
from admitd.v1 import admission_pb2 as pb

# Deeper than this, a height is a mistake and not the data's error.
_MOST_DEPTH_M = 50


def ground_faults(links: Sequence[pb.Link], band: pb.Band, model: Model) -> dict[int, str]:
    """What is wrong, by index, with otherwise valid links. Each message starts with its field."""
    if not isinstance(model.path_loss, TerrainLoss):
        return {}
    terrain, faults = band.propagation.terrain, {}
    # The transmitter's fault is told first, by overwriting the receiver's.
    for end in "receiver", "transmitter":
        radios = [getattr(link, end) for link in links]
        grounds_m = model.path_loss.ground_m(points_of(radios)).tolist()
        for index, (radio, ground_m) in enumerate(zip(radios, grounds_m, strict=True)):
            if radio.HasField("geo") and (fault := _fault(radio.geo, ground_m, terrain)):
                faults[index] = f"{end}.geo{fault}"
    return faults


def _fault(geo: pb.GeoPoint, ground_m: float, terrain: pb.Terrain) -> str:
    if not geo.height_reference:
        return (
            ".height_reference is required on terrain: is the height above the ground or the sea?"
        )
    if np.isnan(ground_m):
        if not terrain.gaps_are_sea:
            return (
                f" is at {geo.latitude_deg:.6g}, {geo.longitude_deg:.6g}, outside the terrain data"
                f" {terrain.dataset!r}; add its tile, or set gaps_are_sea if that is open sea"
            )
        ground_m = 0.0
    from_ground = geo.height_reference == pb.HEIGHT_REFERENCE_GROUND
    if (depth_m := (0 if from_ground else ground_m) - geo.height_m) > _MOST_DEPTH_M:
        return (
            f".height_m is {depth_m:.0f} m below the ground, which is {ground_m:.0f} m above"
            " the sea there"
        )
    return ""
