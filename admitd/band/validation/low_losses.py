"""Finds known path losses that are far below free space, as from a wrong unit, column or radio.

The commands use this module too, for an Admit's candidates, so it imports none of the physics.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from admitd.v1 import admission_pb2 as pb

# Real losses can be below free space: by 6 dB from a reflection, and about 10 in a corridor or an
# atmospheric duct.
_MOST_BELOW_FREE_SPACE_DB = 15
_LIGHT_M_PER_S = 299_792_458
_EARTH_RADIUS_M = 6_371_000

Positions = Mapping[str, Sequence[float]]
"""Points in space, in metres, by the ids of radios."""


def low_loss_warnings(
    losses: Iterable[tuple[str, str, float]], positions_m: Positions, band: pb.Band
) -> Iterator[str]:
    """A warning for each (from id, to id, dB) that is too low for the radios' distance."""
    wavelength_m = _LIGHT_M_PER_S / max(band.frequency.low_hz, 1)
    for from_id, to_id, loss_db in losses:
        if from_id in positions_m and to_id in positions_m:
            distance_m = math.dist(positions_m[from_id], positions_m[to_id])
            free_db = 20 * math.log10(max(4 * math.pi * distance_m / wavelength_m, 1))
            if loss_db < free_db - _MOST_BELOW_FREE_SPACE_DB:
                yield (
                    f"The known loss from {from_id!r} to {to_id!r}, {loss_db:.1f} dB, is"
                    f" {free_db - loss_db:.0f} dB below free space over their {distance_m:,.0f} m."
                    " It must be the whole loss, without antenna gains."
                )


def stated_positions_m(links: Iterable[pb.Link]) -> Positions:
    """Positions of the radios with an id. WGS 84 heights are ignored, as they may need terrain."""
    positions_m = {}
    for radio in (radio for link in links for radio in (link.transmitter, link.receiver)):
        if radio.id and radio.HasField("local"):
            positions_m[radio.id] = radio.local.x_m, radio.local.y_m, radio.local.z_m
        elif radio.id and radio.HasField("geo"):
            north, east = map(math.radians, (radio.geo.latitude_deg, radio.geo.longitude_deg))
            from_axis_m, z_m = _EARTH_RADIUS_M * math.cos(north), _EARTH_RADIUS_M * math.sin(north)
            positions_m[radio.id] = from_axis_m * math.cos(east), from_axis_m * math.sin(east), z_m
    return positions_m
