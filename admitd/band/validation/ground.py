"""Checks that a band's elevation data covers each link's radios and its own path."""

from collections.abc import Sequence

import numpy as np

from admitd.band.state.coverage import patches_of
from admitd.band.state.radios import points_of
from admitd.radio.loss.terrain import TerrainLoss
from admitd.radio.model import Model
from admitd.radio.terrain.elevation.hgt import tile_name
from admitd.radio.units import Floats
from admitd.v1 import admission_pb2 as pb

# An antenna further below the ground than this is a mistake, and not an error in the data.
_MOST_DEPTH_M = 50
_TILES_NAMED = 5


def ground_faults(links: Sequence[pb.Link], band: pb.Band, model: Model) -> dict[int, str]:
    """By index, the faults of radios that lack ground or a usable height, each after its field."""
    if not isinstance(model.path_loss, TerrainLoss):
        return {}
    terrain, faults = band.propagation.terrain, {}
    # The transmitter goes last, so that its fault overwrites the receiver's.
    for end in "receiver", "transmitter":
        named = [(index, end, getattr(link, end)) for index, link in enumerate(links)]
        named = _further(links, end)[::-1] + named
        grounds_m = model.path_loss.ground_m(points_of([each[2] for each in named])).tolist()
        for (index, field, radio), ground_m in zip(named, grounds_m, strict=True):
            if radio.HasField("geo") and (fault := _fault(radio.geo, ground_m, terrain)):
                faults[index] = f"{field}.geo{fault}"
            elif radio.HasField("area") and not terrain.gaps_are_sea:
                places = patches_of(links[index], end, radio, model.path_loss).coordinates
                if len(gaps := places[np.isnan(model.path_loss.ground_m(places))]):
                    faults[index] = (
                        f"{field}.area reaches {gaps[0, 0]:.6g}, {gaps[0, 1]:.6g}, outside the"
                        f" terrain data {terrain.dataset!r}; {_advice(gaps)}"
                    )
    return faults


def own_path_faults(links: Sequence[pb.Link], band: pb.Band, model: Model) -> dict[int, str]:
    """By index, the links whose own paths cross a gap, where 0 m would overstate the signal."""
    terrain, loss = band.propagation.terrain, model.path_loss
    if not isinstance(loss, TerrainLoss) or terrain.gaps_are_sea:
        return {}
    whole = [i for i, x in enumerate(links) if x.HasField("transmitter") and x.HasField("receiver")]
    paths = [
        (index, "receiver", links[index].receiver, links[index].transmitter) for index in whole
    ]
    for end, other in ("receiver", "transmitter"), ("transmitter", "receiver"):
        further = (each for each in _further(links, end) if links[each[0]].HasField(other))  # type: ignore[arg-type]
        paths += [(*each, getattr(links[each[0]], other)) for each in further]
    firsts, seconds = points_of([each[3] for each in paths]), points_of([each[2] for each in paths])
    faults: dict[int, str] = {}
    for row, places in loss.data.gaps_between(firsts, seconds, loss.settings.step_m):
        faults.setdefault(
            paths[row][0],
            f"{paths[row][1]}.geo lies across a gap in the terrain data {terrain.dataset!r}, from"
            f" {places[0, 0]:.6g}, {places[0, 1]:.6g} on the link's own path; {_advice(places)}",
        )
    return faults


def _further(links: Sequence[pb.Link], end: str) -> list[tuple[int, str, pb.Radio]]:
    """The further radios of one end, each with its link's index and the name of its field."""
    return [
        (index, f"more_{end}s[{number}]", radio)
        for index, link in enumerate(links)
        for number, radio in enumerate(getattr(link, f"more_{end}s"))
    ]


def _advice(gaps: Floats) -> str:
    """Names the tiles to add for `gaps`, which are rows of latitude and longitude."""
    enters = np.diff(np.floor(gaps), axis=0, prepend=np.nan).any(axis=1)
    tiles = list(dict.fromkeys(tile_name(*place) for place in gaps[enters]))
    named = ", ".join(tiles[:_TILES_NAMED]) + (" and more" if tiles[_TILES_NAMED:] else "")
    return f"add the missing {named}, or set gaps_are_sea if that is open sea"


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
