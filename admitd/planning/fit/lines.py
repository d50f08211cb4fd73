"""Least-squares lines of loss against 10 log10(distance), for all readings and for groups."""

from typing import NamedTuple

import numpy as np

from admitd.radio.units import Floats

# Distances that are spread evenly over a factor of 2 have this standard deviation, in dB.
LEAST_DEVIATION_DB = 0.87


class Line(NamedTuple):
    """loss_db = reference_loss_db + exponent * 10 log10(distance_m)."""

    exponent: float
    reference_loss_db: float
    # The standard deviation of the readings about the line.
    spread_db: float
    # The exponent's standard error. Readings at one distance count as one, as they err together.
    exponent_error: float

    def losses_db(self, distances_db: Floats) -> Floats:
        return self.reference_loss_db + self.exponent * distances_db


def fit_line(distances_db: Floats, losses_db: Floats) -> Line:
    """Needs three or more different distances."""
    exponent, reference_db = np.polyfit(distances_db, losses_db, 1)
    errors_db = losses_db - reference_db - exponent * distances_db
    offsets_db, path = distances_db - distances_db.mean(), path_numbers(distances_db)
    pulls = np.bincount(path, offsets_db * errors_db)
    variance = (pulls**2).sum() / (offsets_db**2).sum() ** 2 * len(pulls) / (len(pulls) - 2)
    spread_db = np.sqrt((errors_db**2).sum() / (len(errors_db) - 2))
    return Line(float(exponent), float(reference_db), float(spread_db), float(np.sqrt(variance)))


def path_numbers(distances_db: Floats) -> np.ndarray:
    """Numbers the different distances from 0, so that repeats of one path share a number."""
    return np.unique(distances_db.round(4), return_inverse=True)[1]


def held_out_errors_db(distances_db: Floats, losses_db: Floats, groups: np.ndarray) -> Floats:
    """Each reading's loss less that of the line through all the other groups' readings.

    `groups` are numbered from 0. The error is NaN where the others' distances are too alike.
    """
    x, y = distances_db - distances_db.mean(), losses_db - losses_db.mean()
    # Each sum over the other groups is the total less the group's own.
    n, sum_x, sum_y, sum_xx, sum_xy = (
        term.sum() - np.bincount(groups, term) for term in (np.ones_like(x), x, y, x * x, x * y)
    )
    variances = sum_xx / n - (sum_x / n) ** 2
    variances[variances < (LEAST_DEVIATION_DB / 2) ** 2] = np.nan
    slopes = (sum_xy / n - sum_x * sum_y / n**2) / variances
    intercepts = (sum_y - slopes * sum_x) / n
    return np.asarray(y - intercepts[groups] - slopes[groups] * x)
