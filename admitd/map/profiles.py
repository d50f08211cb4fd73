"""Terrain profiles for the page: each link's own path, and its main interference path."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from admitd.map.scene import MapLink, Scene
from admitd.radio.units import Floats
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.radio.terrain import ElevationData

# The air bends a ray so that the Earth seems 4/3 as large.
_EFFECTIVE_RADIUS_M = 4 / 3 * 6_371_000
# All profiles of a page together have this many heights, which take about 2 MB.
_SAMPLES_A_PAGE, _LEAST_SAMPLES, _MOST_SAMPLES = 500_000, 24, 280
# The same values as in the terrain model.
_DEFAULT_STEP_M, _LEAST_HEIGHT_M = 30.0, 1.0


def profiles_of(scene: Scene, ground: "ElevationData") -> Iterator[list[dict[str, Any]]]:
    """For each link in turn, its profiles as the page reads them."""
    judged = [link for link in scene.links if link.style.judged]
    # Ids may repeat. The first link of an id is the one on air, unless it was to be replaced.
    on_map = {link.link.id: link for link in sorted(judged, key=lambda x: x.notes.outgoing)[::-1]}
    paths = [list(_paths(link, on_map)) if link.style.judged else [] for link in scene.links]
    samples = _SAMPLES_A_PAGE // max(sum(map(len, paths)), 1)
    samples = min(max(samples, _LEAST_SAMPLES), _MOST_SAMPLES)
    for link, pairs in zip(scene.links, paths, strict=True):
        yield [
            profile
            | {
                "from": None if sender is link else sender.link.id,
                "to": None if hearer is link else hearer.link.id,
            }
            for sender, hearer in pairs
            if (profile := _profile(_ends(link, sender, hearer), scene.band, ground, samples))
        ]


def _paths(link: MapLink, on_map: dict[str, MapLink]) -> Iterator[tuple[MapLink, MapLink]]:
    """The (transmitting, receiving) links of the link's own path and its interference path."""
    for sender, hearer in (link, link), _interference(link, on_map):
        if not (sender and hearer):
            continue
        if sender.link.transmitter.HasField("geo") and hearer.link.receiver.HasField("geo"):
            yield sender, hearer


def _interference(
    link: MapLink, on_map: dict[str, MapLink]
) -> tuple[MapLink | None, MapLink | None]:
    """The path that made a link miss a limit, or else its path to the link that it loads most."""
    facts = link.facts
    if "interferer_link_id" in facts:
        return on_map.get(str(facts["interferer_link_id"])), link
    if facts["outcome"] in ("harms_protected", "outcompeted", "too_weak"):
        blocking_id = str(facts.get("blocking_link_id", ""))
        return link, None if blocking_id == link.link.id else on_map.get(blocking_id)
    caused = link.notes.explained.caused if link.notes.explained else ()
    loaded = on_map.get(caused[0].to_link_id) if caused else None
    return link, None if loaded is link else loaded


def _ends(link: MapLink, sender: MapLink, hearer: MapLink) -> tuple[pb.GeoPoint, pb.GeoPoint]:
    """Where one of a card's paths starts and ends. Of several places, Explain names the worst."""
    start, end = sender.link.transmitter, hearer.link.receiver
    answer = link.notes.explained or pb.ExplainResponse()
    for path in answer.signal, *answer.heard, *answer.caused:
        if (path.from_link_id, path.to_link_id) == (sender.link.id, hearer.link.id):
            start = path.from_radio if path.HasField("from_radio") else start
            end = path.to_radio if path.HasField("to_radio") else end
            break
    return start.geo, end.geo


def _profile(
    ends: tuple[pb.GeoPoint, pb.GeoPoint], band: pb.Band, ground: "ElevationData", samples: int
) -> dict[str, Any] | None:
    """One path's profile, above sea level. `clearance_m` is the line of sight's least height."""
    first, second = ((end.latitude_deg, end.longitude_deg) for end in ends)
    step_m = band.propagation.terrain.step_m or _DEFAULT_STEP_M
    along_m, ground_m = ground.profile(first, second, step_m)
    if len(ground_m) < 3:
        return None
    length_m = float(along_m[-1])
    start_m, end_m = _antenna_m(ends[0], ground_m[0], band), _antenna_m(ends[1], ground_m[-1], band)
    bulge_m = along_m * (length_m - along_m) / (2 * _EFFECTIVE_RADIUS_M)
    clearance_m = np.linspace(start_m, end_m, len(ground_m)) - ground_m - bulge_m
    return {
        "length_m": round(length_m),
        "antennas_m": [round(start_m, 1), round(end_m, 1)],
        "bulge_m": round(length_m**2 / (8 * _EFFECTIVE_RADIUS_M), 1),
        "clearance_m": round(float(clearance_m[1:-1].min()), 1),
        "ground_m": np.rint(_thinned(ground_m, samples)).astype(int).tolist(),
    }


def _antenna_m(geo: pb.GeoPoint, ground_m: float, band: pb.Band) -> float:
    from_sea = (
        geo.height_reference or band.defaults.height_reference
    ) == pb.HEIGHT_REFERENCE_SEA_LEVEL
    return float(ground_m + max(geo.height_m - (ground_m if from_sea else 0), _LEAST_HEIGHT_M))


def _thinned(ground_m: Floats, samples: int) -> Floats:
    """Thins heights to `samples`, keeping both ends and the highest point of each stretch."""
    if len(ground_m) <= samples:
        return ground_m
    starts = np.linspace(0, len(ground_m) - 2, samples - 2, endpoint=False).astype(int)
    return np.concatenate(
        [ground_m[:1], np.maximum.reduceat(ground_m[1:-1], starts), ground_m[-1:]]
    )
