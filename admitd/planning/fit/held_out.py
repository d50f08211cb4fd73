"""Tests a fit on readings that it has not seen: other paths, days, places and receivers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from admitd.files.readings import Readings
from admitd.planning.fit.lines import held_out_errors_db, path_numbers
from admitd.radio.units import Floats

# A normal variable stays above its mean less this many standard deviations 95% of the time.
DEVIATIONS_AT_95 = 1.645
_PATH_FOLDS = 10
# Positions are halved this many times, into 8 districts.
_HALVINGS = 3
# A smaller group's share says too little to call it the worst.
_LEAST_IN_A_GROUP = 20


@dataclass(frozen=True)
class Trial:
    """The errors when each group of one kind, such as each day, is predicted from the others."""

    by: str
    # A name for each group, or none where the groups are made here.
    names: list[str]
    groups: np.ndarray
    errors_db: Floats

    @property
    def error_db(self) -> float:
        """The root mean square, which counts a group's bias as well as its scatter."""
        return float(np.sqrt(np.mean(self.errors_db**2)))

    def record(self, spread_db: float) -> dict[str, str | float | None]:
        """The figures, with the share of readings that are louder than the 95% bound."""
        louder = self.errors_db < -DEVIATIONS_AT_95 * spread_db
        sizes = np.bincount(self.groups)
        shares = np.bincount(self.groups, louder) / np.maximum(sizes, 1)
        worst = int(np.where(sizes >= _LEAST_IN_A_GROUP, shares, -1).argmax())
        has_worst = bool(self.names) and sizes[worst] >= _LEAST_IN_A_GROUP and shares[worst] > 0
        return {
            "by": self.by,
            "groups": int(np.count_nonzero(sizes)),
            "error_db": self.error_db,
            "louder_share": float(louder.mean()),
            "worst_group": self.names[worst] if has_worst else None,
            "worst_readings": int(sizes[worst]) if has_worst else None,
            "worst_louder_share": float(shares[worst]) if has_worst else None,
        }


def trials(readings: Readings, distances_db: Floats) -> Iterator[Trial]:
    """A trial for each way to group the readings that the survey allows."""
    for by, names, groups in _groupings(readings, distances_db):
        if groups.max() > 0:
            errors_db = held_out_errors_db(distances_db, readings.losses_db, groups)
            if (judged := np.isfinite(errors_db)).any():
                yield Trial(by, names, groups[judged], errors_db[judged])


def _groupings(
    readings: Readings, distances_db: Floats
) -> Iterator[tuple[str, list[str], np.ndarray]]:
    yield "path", [], path_numbers(distances_db) % _PATH_FOLDS
    labelled = {"day": readings.days, "place": readings.places, "receiver": readings.receivers}
    for by, labels in labelled.items():
        if labels.any():
            names, groups = np.unique(labels, return_inverse=True)
            yield by, [name or "(none)" for name in names], groups
        elif by == "place" and np.isfinite(readings.ends_m).all():
            yield by, [], _districts(readings.ends_m)


def _districts(ends_m: Floats) -> np.ndarray:
    """Numbers compact groups of the positions of whichever end was moved about more."""
    ends = (np.unique(ends_m[:, end], axis=0, return_inverse=True) for end in (0, 1))
    points_m, point_of = max(ends, key=lambda end: len(end[0]))
    districts = np.zeros(len(points_m), int)
    for _ in range(_HALVINGS):
        districts *= 2
        for district in np.unique(districts):
            members = np.flatnonzero(districts == district)
            along_m = points_m[members, np.ptp(points_m[members], axis=0).argmax()]
            districts[members[along_m > np.median(along_m)]] += 1
    return districts[point_of.ravel()]
