"""A receiver's noise. The commands use it too, so it loads nothing of the physics."""

import math

from admitd.v1 import admission_pb2 as pb

THERMAL_DBM_PER_HZ = -174


def noise_dbm(link: pb.Link) -> float:
    """In total over the link's frequency range, from `noise_dbm` or from `noise_figure_db`."""
    if not link.HasField("noise_figure_db"):
        return link.noise_dbm
    width_hz = link.frequency.high_hz - link.frequency.low_hz
    return THERMAL_DBM_PER_HZ + 10 * math.log10(width_hz) + link.noise_figure_db
