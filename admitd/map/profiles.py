"""The ground under a link's own path, and under its path to the link that it harms."""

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
# A page's profiles share this many heights, which take about 2 MB.
_SAMPLES_A_PAGE, _LEAST_SAMPLES, _MOST_SAMPLES = 500_000, 24, 280
# As the terrain model has them.
_DEFAULT_STEP_M, _LEAST_HEIGHT_M = 30.0, 1.0


def profiles_of(scene: Scene, ground: "ElevationData") -> Iterator[list[dict[str, Any]]]:
    """For each link in turn, its profiles as the page reads them."""
    on_map = {link.link.id: link for link in reversed(scene.links) if link.style.judged}
    paths = [list(_paths(link, on_map)) for link in scene.links]
    samples = _SAMPLES_A_PAGE // max(sum(map(len, paths)), 1)
    samples = min(max(samples, _LEAST_SAMPLES), _MOST_SAMPLES)
    for link, hearers in zip(scene.links, paths, strict=True):
        yield [
            profile | {"to": None if hearer is link else hearer.link.id}
            for hearer in hearers
            if (profile := _profile(link.link, hearer.link, scene.band, ground, samples))
        ]


def _paths(link: MapLink, on_map: dict[str, MapLink]) -> Iterator[MapLink]:
    """The link itself, and the one that blocks it or, failing that, the one that it loads most."""
    if not (link.style.judged and link.link.transmitter.HasField("geo")):
        return
    caused = link.notes.explained.caused if link.notes.explained else ()
    other = on_map.get(next((path.to_link_id for path in caused), ""), link)
    if link.facts["outcome"] in ("harms_protected", "outcompeted"):
        blocker = on_map.get(str(link.facts.get("blocking_link_id")), link)
        other = other if blocker is link else blocker
    for hearer in [link] if other is link else [link, other]:
        if hearer.link.receiver.HasField("geo"):
            yield hearer


def _profile(
    sender: pb.Link, hearer: pb.Link, band: pb.Band, ground: "ElevationData", samples: int
) -> dict[str, Any] | None:
    """Heights are above sea level. `clearance_m` is the line of sight's least above the ground."""
    ends = sender.transmitter.geo, hearer.receiver.geo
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
    """Keeps both ends, and between them the highest of each stretch, so that no ridge is lost."""
    if len(ground_m) <= samples:
        return ground_m
    starts = np.linspace(0, len(ground_m) - 2, samples - 2, endpoint=False).astype(int)
    return np.concatenate(
        [ground_m[:1], np.maximum.reduceat(ground_m[1:-1], starts), ground_m[-1:]]
    )
