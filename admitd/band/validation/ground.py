"""Whether a terrain band's elevation data holds the radios of links, and the paths between them."""

from collections.abc import Sequence

import numpy as np

from admitd.band.state.radios import points_of
from admitd.radio.loss.terrain import TerrainLoss
from admitd.radio.model import Model
from admitd.radio.terrain.elevation.hgt import tile_name
from admitd.v1 import admission_pb2 as pb

# Deeper than this, a height is a mistake and not the data's error.
_MOST_DEPTH_M = 50
_TILES_NAMED = 5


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


def own_path_faults(links: Sequence[pb.Link], band: pb.Band, model: Model) -> dict[int, str]:
    """The new links, by index, whose own paths cross a gap. Its 0 m would flatter the signal."""
    terrain, loss = band.propagation.terrain, model.path_loss
    if not isinstance(loss, TerrainLoss) or terrain.gaps_are_sea:
        return {}
    whole = [i for i, x in enumerate(links) if x.HasField("transmitter") and x.HasField("receiver")]
    firsts = points_of([links[index].transmitter for index in whole])
    seconds = points_of([links[index].receiver for index in whole])
    faults = {}
    for row, places in loss.data.gaps_between(firsts, seconds, loss.settings.step_m):
        enters = np.diff(np.floor(places), axis=0, prepend=np.nan).any(axis=1)
        tiles = list(dict.fromkeys(tile_name(*place) for place in places[enters]))
        named = ", ".join(tiles[:_TILES_NAMED]) + (" and more" if tiles[_TILES_NAMED:] else "")
        faults[whole[row]] = (
            f"receiver.geo lies across a gap in the terrain data {terrain.dataset!r}, from"
            f" {places[0, 0]:.6g}, {places[0, 1]:.6g} on the link's own path; add the missing"
            f" {named}, or set gaps_are_sea if that is open sea"
        )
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
                f" {terrain.dataset!r}; add its tile,"
                f" {tile_name(geo.latitude_deg, geo.longitude_deg)}, or set gaps_are_sea if that is"
                " open sea"
            )
        ground_m = 0.0
    from_ground = geo.height_reference == pb.HEIGHT_REFERENCE_GROUND
    if (depth_m := (0 if from_ground else ground_m) - geo.height_m) > _MOST_DEPTH_M:
        return (
            f".height_m is {depth_m:.0f} m below the ground, which is {ground_m:.0f} m above"
            " the sea there"
        )
    return ""
