"""Recognises a round dish in a pattern's horizontal and vertical cuts, and gives its one true cut.

Two cuts are added together, which suits a panel. For a dish that takes its side lobes off twice.
Reading a pattern file uses this too, so it loads no kernel.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

Points = list[tuple[float, float]]
"""Angles in degrees, each with a value."""

_HALF_POWER_DB = 3.0
_WIDEST_DISH_DEG = 20.0
_MOST_WIDTH_RATIO = 1.5


def value_at(points: Points, angle_deg: float) -> float:
    """On straight lines between points at rising angles, and level beyond the first and last."""
    above = bisect_right(points, angle_deg, key=lambda point: point[0])
    if above in (0, len(points)):
        return points[max(above - 1, 0)][1]
    (low_deg, low), (high_deg, high) = points[above - 1], points[above]
    return low + (high - low) * (angle_deg - low_deg) / (high_deg - low_deg)


def sides(cut: Points) -> tuple[Points, Points]:
    """A cut's attenuations on each side of the boresight, at rising angles from 0 to 180."""
    one = sorted((angle % 360, db) for angle, db in cut if angle % 360 <= 180)
    other = sorted((-angle % 360, db) for angle, db in cut if -angle % 360 <= 180)
    return one, other


def strongest(cuts: Iterable[Points]) -> Points:
    """The least attenuation at each angle, among those cuts at rising angles that reach it."""
    cuts = [cut for cut in cuts if cut]
    return [
        (angle, min(value_at(cut, angle) for cut in cuts if cut[0][0] <= angle <= cut[-1][0]))
        for angle in sorted({angle for cut in cuts for angle, _ in cut})
    ]


def off_axis_cut(cuts: Sequence[Points]) -> Points:
    """From 0 to 180 degrees off the boresight: the strongest of both sides of every cut."""
    points = strongest(side for cut in cuts for side in sides(cut))
    return sorted({0.0: points[0][1], 180.0: points[-1][1], **dict(points)}.items())


def beamwidth_deg(cut: Points) -> float:
    """The angle that holds the boresight and everything within 3 dB of the cut's peak."""
    edge_db, reaches_deg = min(db for _, db in cut) + _HALF_POWER_DB, []
    for side in sides(cut):
        last = max((index for index, (_, db) in enumerate(side) if db <= edge_db), default=None)
        if last is None:
            reaches_deg.append(0.0)
        elif last + 1 < len(side):
            reaches_deg.append(value_at([point[::-1] for point in side[last : last + 2]], edge_db))
        elif len(side) > 1:
            reaches_deg.append(180.0)
    # A cut that has only one side is taken to be symmetrical.
    return 2 * sum(reaches_deg) / len(reaches_deg) if reaches_deg else 360.0


def is_dish(one_width_deg: float, other_width_deg: float) -> bool:
    """Whether a beam of these two widths is narrow and nearly round."""
    narrower, wider = sorted((one_width_deg, other_width_deg))
    return wider <= min(_WIDEST_DISH_DEG, _MOST_WIDTH_RATIO * narrower)
