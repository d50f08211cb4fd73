"""Fits a band's power law and spread to a survey, and warns where the readings cast doubt on it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import bdtrc, ndtr

from admitd.band.validation.ranges import EXPONENT
from admitd.files.input_error import InputError
from admitd.files.readings import Readings
from admitd.notices import note
from admitd.planning.fit.held_out import trials
from admitd.planning.fit.lines import LEAST_DEVIATION_DB, Line, fit_line, path_numbers
from admitd.planning.options import as_flag
from admitd.radio.units import Floats
from admitd.wording import aligned, count, some

Record = dict[str, Any]

_LEAST_PATHS, _FEW_PATHS = 6, 30
_MOST_EXPONENT_ERROR = 0.75
_FREE_SPACE_EXPONENT = 2
# A difference is reported only if it is this large, and also this many standard errors.
_OFFSETS_APART_DB, _EXPONENTS_APART, _SURE_ERRORS = 3.0, 0.5, 3
_OUTLIER_DEVIATIONS, _OUTLIER_DISTANCE_DB = 5, 15
_RECEIVERS_SHOWN = 10


@dataclass(frozen=True)
class SurveyFit:
    """A survey's line, and the figures that say how far to trust it."""

    readings: Readings
    line: Line
    # The greatest held-out error, and at least the line's own spread.
    spread_db: float
    held_out: list[Record]
    receivers: list[Record]

    @property
    def settings(self) -> dict[str, float]:
        """The band's settings by keyword, rounded as they are shown. The spread rounds up."""
        exponent = round(self.line.exponent, 2)
        # Rounding the exponent turns the line, which must stay put at the readings' middle.
        middle_db = float(np.mean(10 * np.log10(self.readings.distances_m)))
        reference_db = self.line.reference_loss_db + (self.line.exponent - exponent) * middle_db
        return {
            "exponent": exponent,
            **({"reference_loss_db": round(reference_db, 1)} if self.readings.is_absolute else {}),
            "spread_db": math.ceil(round(self.spread_db * 10, 6)) / 10,
        }

    @property
    def flags(self) -> str:
        return " ".join(f"{as_flag(name)} {value:g}" for name, value in self.settings.items())

    def lines(self) -> Iterator[str]:
        """The fit for people: its tables, then its flags."""
        distances_m = self.readings.distances_m
        yield (
            f"Fitted {count(len(distances_m), 'reading')} from {distances_m.min():,.0f} m to "
            f"{distances_m.max():,.0f} m. They scatter by {self.line.spread_db:.1f} dB about the "
            "line."
        )
        headers = "held out by", ">groups", ">error dB", ">louder than the 95% bound", "worst group"
        yield from ("", *aligned(headers, list(map(_held_out_cells, self.held_out))), "")
        if self.receivers:
            headers = "receiver", ">readings", ">more loss dB", ">own exponent", ">own spread dB"
            farthest = sorted(self.receivers, key=lambda each: -abs(each["offset_db"]))
            yield from aligned(headers, list(map(_receiver_cells, farthest[:_RECEIVERS_SHOWN])))
            if unshown := len(farthest[_RECEIVERS_SHOWN:]):
                yield f"Not shown: {count(unshown, 'receiver')} nearer to the line."
            yield ""
        yield self.flags


def fit_survey(readings: Readings) -> SurveyFit:
    """Fits one line to all readings. Raises InputError if they cannot support a fit."""
    distances_db = 10 * np.log10(readings.distances_m)
    if cause := _too_few(distances_db) or _unsound(
        line := fit_line(distances_db, readings.losses_db)
    ):
        raise InputError(f"{readings.name} cannot support a fit: {cause}")
    tried = list(trials(readings, distances_db))
    spread_db = max([line.spread_db, *(trial.error_db for trial in tried)])
    held_out = [trial.record(spread_db) for trial in tried]
    receivers = list(_by_receiver(readings, distances_db, line))
    for doubt in (
        *_doubts_of_readings(readings, distances_db, line),
        *_doubts_of_line(readings, line),
        *_disagreements(receivers, line),
        *_failed_bounds(held_out),
    ):
        note(f"Warning: {readings.name}: {doubt}")
    return SurveyFit(readings, line, spread_db, held_out, receivers)


def _path_count(distances_db: Floats) -> int:
    return int(path_numbers(distances_db).max(initial=-1)) + 1


def _too_few(distances_db: Floats) -> str:
    """Why readings at these distances give no line. Empty if they do."""
    if (paths := _path_count(distances_db)) < _LEAST_PATHS:
        return f"it has readings at {count(paths, 'distance')}, and a fit needs {_LEAST_PATHS}"
    if distances_db.std() < LEAST_DEVIATION_DB:
        near_m, far_m = 10 ** (np.percentile(distances_db, [5, 95]) / 10)
        return (
            f"nearly all of its paths are from {near_m:,.0f} to {far_m:,.0f} m long. Measure over "
            "a factor of 2 in distance at least, and better of 10"
        )
    return ""


def _unsound(line: Line) -> str:
    """Why a line is no model of path loss. Empty if it is one."""
    found = f"{line.exponent:.2f}, give or take {2 * line.exponent_error:.2f}"
    if line.exponent <= max(2 * line.exponent_error, 0.01):
        return f"its loss does not clearly rise with distance. The exponent is {found}"
    if line.exponent > EXPONENT.high:
        return f"the exponent is {found}, and a band takes at most {EXPONENT.high:g}"
    if line.exponent_error > _MOST_EXPONENT_ERROR:
        return f"the exponent is {found}. Measure more paths, over a wider range of distances"
    return ""


def _by_receiver(readings: Readings, distances_db: Floats, line: Line) -> Iterator[Record]:
    """Each receiver's mean loss above the common line, and its own line if it supports one."""
    names, numbers = np.unique(readings.receivers, return_inverse=True)
    members = np.split(np.argsort(numbers, kind="stable"), np.bincount(numbers).cumsum()[:-1])
    for name, own in zip(names, members, strict=True) if len(names) > 1 else ():
        own_db, losses_db = distances_db[own], readings.losses_db[own]
        own_line = None if _too_few(own_db) else fit_line(own_db, losses_db)
        yield {
            "rx_id": name or "(none)",
            "readings": len(own),
            "paths": _path_count(own_db),
            "offset_db": float(np.mean(losses_db - line.losses_db(own_db))),
            "exponent": own_line and own_line.exponent,
            "exponent_error": own_line and own_line.exponent_error,
            "spread_db": own_line and own_line.spread_db,
        }


def _doubts_of_readings(readings: Readings, distances_db: Floats, line: Line) -> Iterator[str]:
    losses_db = readings.losses_db
    errors_db = losses_db - line.losses_db(distances_db)
    errors_db = np.abs(errors_db - np.median(errors_db))
    # For normal errors, 1.48 times their median size is their standard deviation.
    odd = errors_db > _OUTLIER_DEVIATIONS * max(1.48 * float(np.median(errors_db)), 2)
    odd |= distances_db > np.percentile(distances_db, 90) + _OUTLIER_DISTANCE_DB
    if odd.any():
        yield (
            f"far from all other readings: {some(list(readings.rows[odd]))}. If such a row is a "
            'mistake, or stands for "not heard", leave it out.'
        )
    # The scatter about the line predicts how many readings should be weaker than the weakest few.
    floor_db = np.percentile(losses_db, 99.8)
    expected = ndtr((line.losses_db(distances_db) - floor_db) / max(line.spread_db, 1)).sum()
    if expected > 6 + 0.01 * len(losses_db) and line.spread_db > 1:
        yield (
            f"the readings stop short at one level, where {expected / len(losses_db):.0%} should "
            "be weaker, as at a receiver's noise floor. Far paths then have more loss than the fit."
        )
    if (paths := _path_count(distances_db)) < _FEW_PATHS:
        yield f"with only {paths} different paths, the spread is a rough estimate."


def _doubts_of_line(readings: Readings, line: Line) -> Iterator[str]:
    if line.exponent + 2 * line.exponent_error < _FREE_SPACE_EXPONENT - 0.005:
        yield (
            "the exponent is under the 2 of free space. Corridors do that, but so do a noise floor "
            f"and antennas that point. Do not use it beyond {readings.distances_m.max():,.0f} m."
        )
    if not readings.is_absolute:
        yield (
            "the power that was sent is unknown, so there is no reference loss, and a band's "
            "default is no substitute. Give the power, as in --default power_dbm=30."
        )


def _disagreements(receivers: list[Record], line: Line) -> Iterator[str]:
    """Of receivers whose levels or slopes differ by more than chance explains."""
    offsets = [(r["offset_db"], line.spread_db / math.sqrt(r["paths"]), r) for r in receivers]
    slopes = [(r["exponent"], r["exponent_error"], r) for r in receivers if r["exponent_error"]]
    if pair := _surely_apart(offsets, _OFFSETS_APART_DB):
        low, high = pair
        yield (
            f"the receivers disagree: at like distances, {high['rx_id']} has "
            f"{high['offset_db'] - low['offset_db']:.1f} dB more loss than {low['rx_id']}. If they "
            "are not calibrated, the reference loss is wrong: correct each with rx_gain_dbi."
        )
    if pair := _surely_apart(slopes, _EXPONENTS_APART):
        low, high = pair
        yield (
            f"the receivers disagree: the exponent is {low['exponent']:.1f} at {low['rx_id']} and "
            f"{high['exponent']:.1f} at {high['rx_id']}. To fit one alone, use --where rx_id=NAME."
        )


def _surely_apart(
    estimates: list[tuple[float, float, Record]], least_gap: float
) -> tuple[Record, Record] | None:
    """Of values with their standard errors, the lowest and the highest if they surely differ."""
    if not estimates:
        return None
    low = min(estimates, key=lambda each: each[0] + _SURE_ERRORS * each[1])
    high = max(estimates, key=lambda each: each[0] - _SURE_ERRORS * each[1])
    gap = high[0] - low[0]
    return (low[2], high[2]) if gap > max(least_gap, _SURE_ERRORS * (low[1] + high[1])) else None


def _failed_bounds(held_out: list[Record]) -> Iterator[str]:
    """Of groups in which twice the promised 5% of readings, and beyond chance, are too loud."""
    for trial in held_out:
        if share := trial["worst_louder_share"]:
            size = trial["worst_readings"]
            chance = trial["groups"] * bdtrc(round(share * size) - 1, size, 0.05)
            if share > 0.1 and chance < 0.001:
                yield (
                    f"for the {trial['by']} {trial['worst_group']}, {share:.0%} of the readings "
                    "are louder than the 95% bound. Paths that are loud together defeat "
                    "cap_probability, so keep a margin."
                )


def _held_out_cells(trial: Record) -> tuple[str, ...]:
    worst = trial["worst_group"] and f"{trial['worst_group']} ({trial['worst_louder_share']:.1%})"
    figures = f"{trial['groups']:,}", f"{trial['error_db']:.1f}", f"{trial['louder_share']:.1%}"
    return trial["by"], *figures, worst or ""


def _receiver_cells(receiver: Record) -> tuple[str, ...]:
    has_line = receiver["exponent"] is not None
    return (
        receiver["rx_id"],
        f"{receiver['readings']:,}",
        f"{receiver['offset_db']:+z.1f}",
        f"{receiver['exponent']:.2f}" if has_line else "",
        f"{receiver['spread_db']:.1f}" if has_line else "",
    )
