"""The horizontal size of one end of a link, for a policy's `max_extent_m`."""

from collections.abc import Iterator, Sequence

import numpy as np

from admitd.radio.geometry import locate
from admitd.v1 import admission_pb2 as pb

# Measuring the width at every degree misses the greatest by under 0.004%, and avoids comparing all
# pairs.
_BEARINGS_RAD = np.radians(np.arange(180))


def extent_m(radios: Sequence[pb.Radio]) -> float:
    """The greatest horizontal distance between two places of these valid radios and their areas."""
    if len(radios) == 1 and not radios[0].HasField("area"):
        return 0.0
    if len(discs := np.array([disc for radio in radios for disc in _discs(radio)])) == 0:
        return 0.0
    is_geo = np.full(len(discs), any(radio.HasField("geo") for radio in radios))
    sites, radii_m = locate(discs * [1, 1, 0], is_geo), discs[:, 2]
    # Each place goes on a flat map by its distance and bearing from the first.
    offsets_m = sites.position_m - sites.position_m[0]
    distances_m = np.linalg.norm(offsets_m, axis=1)
    bearings_rad = np.arctan2(offsets_m @ sites.east[0], offsets_m @ sites.north[0])
    along_m = (distances_m * np.cos(bearings_rad - bearing) for bearing in _BEARINGS_RAD)
    return max(float((each + radii_m).max() - (each - radii_m).min()) for each in along_m)


def _discs(radio: pb.Radio) -> Iterator[tuple[float, float, float]]:
    """The two coordinates and the radius of each circle or corner that bounds a radio's places."""
    area = radio.area
    if area.local_corners or area.geo_corners:
        yield from ((corner.x_m, corner.y_m, 0) for corner in area.local_corners)
        yield from ((corner.latitude_deg, corner.longitude_deg, 0) for corner in area.geo_corners)
    elif radio.HasField("local"):
        yield radio.local.x_m, radio.local.y_m, area.radius_m
    elif radio.HasField("geo"):
        yield radio.geo.latitude_deg, radio.geo.longitude_deg, area.radius_m
