"""Makes a band's pattern of the cuts that a file gives, which may cover only some angles."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

from admitd.files.patterns.levels import DEEPEST_DB
from admitd.files.patterns.measured import Measured, apart_deg, nearest
from admitd.radio.antennas.dishes import Points, beamwidth_deg, is_dish, off_axis_cut
from admitd.v1 import admission_pb2 as pb

# A peak is far from the boresight if it is beyond these angles, and this much stronger.
_NEAR_DEG = {"horizontal": 15, "vertical": 20, "off_axis": 5}
_STRONGER_DB = 3
# Where points are added beside a null, as shares of the way to the next point.
_SHOULDERS = 1 / 2, 1 / 4, 1 / 16
# A step this small is left alone, so that a fine pattern keeps within the limit on points.
_FINE_STEP_DEG = 0.2


def pattern_of(measured: Measured) -> pb.AntennaPattern:
    """Builds an AntennaPattern from a file's cuts. Raises ValueError if they are not enough."""
    cuts = {kind: _with_narrow_nulls(points) for kind, points in measured.cuts.items() if points}
    if set(cuts) == {"off_axis"}:
        off_axis = _cut((abs(angle), value) for angle, value in cuts["off_axis"])
        if (off_axis.angles_deg[0], off_axis.angles_deg[-1]) != (0, 180):
            raise ValueError("its angles off the axis must run from 0 to 180")
        return pb.AntennaPattern(off_axis=off_axis)
    if "horizontal" not in cuts or "off_axis" in cuts:
        raise ValueError("it needs a horizontal cut, or else an off-axis cut alone")
    horizontal, vertical = whole_circle(cuts["horizontal"]), cuts.get("vertical", [])
    if vertical and not measured.are_fitted and are_of_a_dish(horizontal, vertical):
        return pb.AntennaPattern(off_axis=_cut(off_axis_cut([horizontal, vertical])))
    if vertical and all(abs(angle) <= 90 for angle, _ in vertical):
        # The back is taken to have the front's shape, weakened as the horizontal cut is there.
        weaker_db = nearest(horizontal, 180) - nearest(horizontal, 0)
        vertical = vertical + [(180 - a, v + weaker_db) for a, v in vertical if abs(a) < 90]
    return pb.AntennaPattern(
        horizontal=_cut(horizontal), vertical=_cut(vertical) if vertical else None
    )


def whole_circle(horizontal: Points) -> Points:
    """Completes a horizontal cut to 360 degrees by mirroring one side. Raises if it covers less."""
    angles = [angle for angle, _ in horizontal]
    if (min(angles), max(angles)) == (0, 180):
        return horizontal + [(-angle, value) for angle, value in horizontal]
    if max(angles) - min(angles) < 180:
        raise ValueError(f"its horizontal cut covers only {min(angles):g} to {max(angles):g}°")
    return horizontal


def are_of_a_dish(horizontal: Points, vertical: Points) -> bool:
    return is_dish(beamwidth_deg(horizontal), beamwidth_deg(vertical))


def doubts_about(pattern: pb.AntennaPattern) -> Iterator[str]:
    for descriptor, cut in pattern.ListFields():
        kind, points = descriptor.name, list(zip(cut.angles_deg, cut.attenuations_db, strict=True))
        angle, least_db = min(points, key=lambda point: (point[1], apart_deg(point[0], 0)))
        weaker_db = nearest(points, 0) - least_db
        if apart_deg(angle, 0) > _NEAR_DEG[kind] and weaker_db > _STRONGER_DB:
            yield (
                f"the {kind.replace('_', '-')} peak is {apart_deg(angle, 0):.0f}° from the "
                f"boresight, where the pattern is {weaker_db:.1f} dB weaker. Azimuth and elevation "
                "aim the boresight, not the peak."
            )
        elif kind != "horizontal" and least_db > _STRONGER_DB:
            yield f"the {kind} cut is nowhere within {least_db:.1f} dB of the peak gain."


def _with_narrow_nulls(points: Points) -> Points:
    """Adds points beside each deep null, so that interpolating in dB does not widen the null."""
    added, rising = [], sorted(points)
    steps = list(pairwise(rising))
    if rising and rising[-1][0] - rising[0][0] > 180:
        steps.append((rising[-1], (rising[0][0] + 360, rising[0][1])))
    for step in steps:
        (near_deg, near_db), (null_deg, null_db) = sorted(step, key=lambda point: point[1])
        if near_db < DEEPEST_DB <= null_db and abs(near_deg - null_deg) > _FINE_STEP_DEG:
            added += [
                (
                    null_deg + share * (near_deg - null_deg),
                    min(near_db - 20 * math.log10(share), null_db),
                )
                for share in _SHOULDERS
            ]
    return points + added


def _cut(points: Iterable[tuple[float, float]]) -> pb.Cut:
    """Builds a Cut. Of two values at one angle, such as 0 and 360, the stronger is kept."""
    by_angle = dict(sorted(((round(a % 360, 3) % 360, v) for a, v in points), reverse=True))
    angles = sorted(by_angle)
    return pb.Cut(angles_deg=angles, attenuations_db=[max(0.0, by_angle[a]) for a in angles])
