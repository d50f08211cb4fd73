"""Measured antenna patterns: attenuations at angles, joined by straight lines in dB."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from admitd.compile.jit import inner_kernel, kernel
from admitd.radio.antennas import shapes
from admitd.radio.antennas.dishes import beamwidth_deg
from admitd.radio.units import Floats, Indices

HORIZONTAL, VERTICAL, OFF_AXIS = range(3)
_CUTS_A_PATTERN = 3

# Rising angles in degrees, and the attenuation in dB at each. Both are empty for no cut.
Cut = tuple[Sequence[float], Sequence[float]]


class CutTable(NamedTuple):
    """The points of all cuts, end to end. Pattern p's cut c begins at starts[3 p + c]."""

    starts: Indices
    angles_deg: Floats
    attenuations_db: Floats


class Patterns:
    """A band's patterns, numbered for the kernels. Each has three cuts, some empty."""

    def __init__(self, cuts_by_name: Mapping[str, tuple[Cut, Cut, Cut]]) -> None:
        self.numbers = {name: number for number, name in enumerate(sorted(cuts_by_name))}
        self._cuts = [
            _points(cut, wraps=kind != OFF_AXIS)
            for name in self.numbers
            for kind, cut in enumerate(cuts_by_name[name])
        ]
        angles_deg, attenuations_db = np.hstack([np.empty((2, 0)), *self._cuts])
        starts = np.cumsum([0, *(cut.shape[1] for cut in self._cuts)])
        self.table = CutTable(starts, angles_deg.copy(), attenuations_db.copy())

    def shape(self, number: int) -> int:
        """The shape of an antenna with this pattern."""
        is_round = self._cuts[_CUTS_A_PATTERN * number + OFF_AXIS].size
        return shapes.MEASURED_OFF_AXIS if is_round else shapes.MEASURED_CUTS

    def beam_deg(self, number: int) -> tuple[float, float]:
        """A pattern's beamwidth, and the azimuth beyond which its gain is level, or else 180."""
        horizontal, vertical, off_axis = self._cuts[_CUTS_A_PATTERN * number :][:_CUTS_A_PATTERN]
        angles_deg, attenuations_db = off_axis if off_axis.size else horizontal[:, 1:-1]
        width_deg = beamwidth_deg(list(zip(angles_deg, attenuations_db, strict=True)))
        if off_axis.size or vertical.size:
            return width_deg, 180.0
        angles_deg, attenuations_db = horizontal
        slopes = np.flatnonzero(np.diff(attenuations_db))
        starts_deg, ends_deg = angles_deg[slopes], angles_deg[slopes + 1]
        if ((180 - starts_deg) % 360 <= ends_deg - starts_deg).any():
            return width_deg, 180.0
        aside_deg = np.abs((np.append(starts_deg, ends_deg) + 180) % 360 - 180)
        return width_deg, float(aside_deg.max(initial=0))

    def contents(self, number: int) -> bytes:
        """What a pattern holds, for a fingerprint."""
        cuts = self._cuts[_CUTS_A_PATTERN * number :][:_CUTS_A_PATTERN]
        heading = repr((list(self.numbers)[number], [cut.size for cut in cuts]))
        return heading.encode() + b"".join(cut.tobytes() for cut in cuts)


def _points(cut: Cut, *, wraps: bool) -> Floats:
    """As (2, points). One that wraps gains a point at each end, and so spans all of 0 to 360."""
    points = np.array(cut, float)
    if not (wraps and points.size):
        return points
    turn = np.array([[360.0], [0.0]])
    return np.hstack([points[:, -1:] - turn, points, points[:, :1] + turn])


@inner_kernel
def has_cut(table: CutTable, pattern: int, kind: int) -> bool:
    cut = _CUTS_A_PATTERN * pattern + kind
    return bool(table.starts[cut + 1] > table.starts[cut])


@inner_kernel
def attenuation_db(table: CutTable, pattern: int, kind: int, angle_deg: float) -> float:
    """One cut of a pattern, at any angle."""
    cut, angle_deg = _CUTS_A_PATTERN * pattern + kind, angle_deg % 360
    angles_deg, values_db = table.angles_deg, table.attenuations_db
    below, above = table.starts[cut], table.starts[cut + 1] - 1
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (middle, above) if angles_deg[middle] <= angle_deg else (below, middle)
    along = (angle_deg - angles_deg[below]) / (angles_deg[above] - angles_deg[below])
    return float(values_db[below] + along * (values_db[above] - values_db[below]))


@kernel
def extreme_attenuation_db(
    table: CutTable, pattern: int, kind: int, first_deg: float, last_deg: float, sign: float
) -> float:
    """The least attenuation of a cut between two angles, or with `sign` -1 the greatest."""
    least_db = sign * attenuation_db(table, pattern, kind, first_deg)
    least_db = min(least_db, sign * attenuation_db(table, pattern, kind, last_deg))
    cut, start_deg = _CUTS_A_PATTERN * pattern + kind, first_deg % 360
    angles_deg = table.angles_deg[table.starts[cut] : table.starts[cut + 1]]
    values_db = table.attenuations_db[table.starts[cut] : table.starts[cut + 1]]
    point = int(np.searchsorted(angles_deg, start_deg))
    end_deg = start_deg + (last_deg - first_deg)
    for _ in range(2):  # The second time for what lies past 360 degrees.
        while point < len(angles_deg) and angles_deg[point] < end_deg:
            least_db, point = min(least_db, sign * values_db[point]), point + 1
        point, end_deg = int(angles_deg[0] < 0), end_deg - 360
    return float(sign * least_db)
