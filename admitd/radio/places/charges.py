"""The kernels that charge pairs of patches with their worst case. `budget.py` calls them."""

import math
from typing import NamedTuple

import numpy as np

from admitd.compile.jit import inner_kernel, kernel
from admitd.radio import elementary
from admitd.radio.antennas.extremes import Directions, extreme_rolloff_db
from admitd.radio.antennas.patterns import VERTICAL, CutTable, has_cut
from admitd.radio.antennas.shapes import MEASURED_CUTS, MIN_SEPARATION_M2
from admitd.radio.ends import squared_distance_m2
from admitd.radio.fading import Fading, charged_share, tilt_of
from admitd.radio.link_budget import MAX_TERM_MW
from admitd.radio.places.sight import (
    Span,
    directions_of,
    is_directional,
    off_boresight_rad,
    span_of,
)
from admitd.radio.units import NEPERS_PER_DB, Floats, Indices, Mask, Records

# What a transmitter's place and a receiver's place may be to each other, at the worst.
SIGHT = np.dtype(
    [
        (name, np.float64)
        for name in (
            # The distance in a straight line, and the range of the horizontal one.
            *("distance_m", "nearest_m", "farthest_m"),
            # What that distance adds to the loss between the centres: not positive between links.
            "added_db",
            # The loss of free space beyond its first metre, with absorption as in `added_db`.
            "free_space_db",
            "transmitter_rolloff_db",
            # The receiver's Directions, NaN where it has its peak gain, and its horizon or NaN.
            *("middle_rad", "half_rad", "lowest_rad", "highest_rad", "horizon_rad"),
        )
    ]
)


class Law(NamedTuple):
    """How a band's loss changes between a patch's centre and another of its places."""

    exponent: float
    min_distance_m: float
    absorption_db_per_km: float
    on_terrain: bool


class Side(NamedTuple):
    """The ENDs of some places, their PATCHes and their ROWs."""

    ends: Records
    patches: Records
    rows: Records


class _Path(NamedTuple):
    """One pair of places, but for the receiver's roll-off."""

    share: float
    level_dbm: float
    # Its row in a Fading, or -1 if it is charged as it is.
    varies: int
    tilt: float
    cap_mw: float


@kernel
def fill_sights(
    law: Law,
    cuts: CutTable,
    senders: Side,
    hearers: Side,
    shares: Floats,
    horizons_rad: Floats,
    least_apart_m: Floats,
    sights: Records,
) -> None:
    """For each pair of places with a share. `least_apart_m`, if given, is a least distance."""
    for row in range(len(senders.ends)):
        tx, tx_patch = senders.ends[row], senders.patches[row]
        for column in range(len(hearers.ends)):
            if shares[row, column] > 0:
                rx, rx_patch, sight = (
                    hearers.ends[column],
                    hearers.patches[column],
                    sights[row, column],
                )
                apart_m = least_apart_m[row, column] if len(least_apart_m) else 0.0
                sent, heard = _fill_distance(law, tx, tx_patch, rx, rx_patch, apart_m, 1.0, sight)
                tx_rad = horizons_rad[0, row, column] if len(horizons_rad) else math.nan
                sight["horizon_rad"] = (
                    horizons_rad[1, row, column] if len(horizons_rad) else math.nan
                )
                sight["transmitter_rolloff_db"], sight["middle_rad"] = 0.0, math.nan
                # NaN, from a missing position, fails this test too.
                if not sight["distance_m"] ** 2 >= MIN_SEPARATION_M2:
                    continue
                if is_directional(tx):
                    toward = directions_of(tx, tx_patch, rx, rx_patch, sent)
                    middle = off_boresight_rad(toward.middle_rad, senders.rows[row]["pointing_rad"])
                    sight["transmitter_rolloff_db"] = _least_db(cuts, tx, toward, middle, tx_rad)
                if is_directional(rx):
                    toward = directions_of(rx, rx_patch, tx, tx_patch, heard)
                    sight["middle_rad"], sight["half_rad"] = toward.middle_rad, toward.half_rad
                    sight["lowest_rad"], sight["highest_rad"] = (
                        toward.lowest_rad,
                        toward.highest_rad,
                    )


@kernel
def fill_own_sights(
    law: Law, cuts: CutTable, senders: Side, hearers: Side, sights: Records
) -> Floats:
    """For links' own paths, row by row. Returns each receiver's greatest roll-off."""
    rolloffs_db = np.zeros(len(sights))
    for row in range(len(sights)):
        sending, hearing, sight = senders.rows[row], hearers.rows[row], sights[row]
        tx, tx_patch = senders.ends[sending["place"]], senders.patches[sending["place"]]
        rx, rx_patch = hearers.ends[hearing["place"]], hearers.patches[hearing["place"]]
        sent, heard = _fill_distance(law, tx, tx_patch, rx, rx_patch, 0.0, -1.0, sight)
        sight["transmitter_rolloff_db"] = 0.0
        if sight["distance_m"] ** 2 >= MIN_SEPARATION_M2:
            sight["transmitter_rolloff_db"] = _most_db(
                cuts, tx, tx_patch, sending, rx, rx_patch, sent
            )
            rolloffs_db[row] = _most_db(cuts, rx, rx_patch, hearing, tx, tx_patch, heard)
    return rolloffs_db


@kernel
def charge(
    cuts: CutTable,
    senders: Side,
    hearers: Side,
    first_rows: Indices,
    shares: Floats,
    sights: Records,
    applies: Mask,
    loss_db: Floats,
    with_antennas: bool,
    fading: Fading,
    allowed: float,
    charges_mw: Floats,
) -> None:
    """Raises `charges_mw`, by sender and by row, to what the pairs get where a loss `applies`.

    The rows of the receivers' place i begin at `first_rows[i]`.
    """
    scratch = np.empty(len(fading.chances))
    pointings_rad = np.empty(len(hearers.rows))
    for row in range(len(hearers.rows)):
        pointings_rad[row] = hearers.rows[row]["pointing_rad"]
    for sender in range(len(senders.ends)):
        tx, out = senders.ends[sender], charges_mw[sender]
        for place in range(len(hearers.ends)):
            if not applies[sender, place]:
                continue
            rx, patch, sight = hearers.ends[place], hearers.patches[place], sights[sender, place]
            level_dbm = tx["power_dbm"] - loss_db[sender, place]
            if with_antennas:
                level_dbm += tx["gain_dbi"] - sight["transmitter_rolloff_db"] + rx["gain_dbi"]
            varies, tilt = -1, 0.0
            if allowed and patch["risk"]:
                varies, tilt = fading.rows[sender, place], tilt_of(patch["risk"], allowed)
            path = _Path(shares[sender, place], level_dbm, varies, tilt, patch["cap_mw"])
            first, end = first_rows[place], first_rows[place + 1]
            if not with_antennas or math.isnan(sight["middle_rad"]):
                _raise_to(out[first:end], _charge_mw(path, 0.0, fading, allowed, scratch))
                continue
            pointings = pointings_rad[first:end], out[first:end]
            _charge_pointings(cuts, rx, patch, sight, path, fading, allowed, scratch, *pointings)


@inner_kernel
def _charge_pointings(
    cuts: CutTable,
    rx: np.void,
    patch: np.void,
    sight: np.void,
    path: _Path,
    fading: Fading,
    allowed: float,
    scratch: Floats,
    pointings_rad: Floats,
    charges_mw: Floats,
) -> None:
    """Most pointings of a sweep face away from a sender, and all of those have one gain."""
    middle, beside = sight["middle_rad"], patch["beam_rad"] + sight["half_rad"]
    away_count = 0
    for row in range(len(pointings_rad)):
        away_count += abs(off_boresight_rad(middle, pointings_rad[row])) > beside
    if away_count:
        away_db = receiver_rolloff_db(cuts, rx, patch, sight, math.pi)
        away_mw = _charge_mw(path, away_db, fading, allowed, scratch)
        for row in range(len(pointings_rad)):  # With no branch, it runs on vector units.
            is_away = abs(off_boresight_rad(middle, pointings_rad[row])) > beside
            charges_mw[row] = max(charges_mw[row], away_mw if is_away else 0.0)
    last_mw = last_db = math.nan
    for row in range(len(pointings_rad) if away_count < len(pointings_rad) else 0):
        angle = off_boresight_rad(middle, pointings_rad[row])
        if abs(angle) > beside:
            continue
        rolloff_db = receiver_rolloff_db(cuts, rx, patch, sight, angle)
        if rolloff_db != last_db:
            last_db, last_mw = rolloff_db, _charge_mw(path, rolloff_db, fading, allowed, scratch)
        charges_mw[row] = max(charges_mw[row], last_mw)


@kernel
def receiver_rolloff_db(
    cuts: CutTable, rx: np.void, patch: np.void, sight: np.void, angle_rad: float
) -> float:
    """The least, where the middle of the sight's directions is `angle_rad` off the pointing."""
    toward = Directions(
        0.0, sight["half_rad"], sight["lowest_rad"], sight["highest_rad"], patch["nod_rad"]
    )
    return _least_db(cuts, rx, toward, angle_rad, sight["horizon_rad"])


@inner_kernel
def _charge_mw(
    path: _Path, rolloff_db: float, fading: Fading, allowed: float, scratch: Floats
) -> float:
    term_mw = path.share * elementary.exp(min(NEPERS_PER_DB * (path.level_dbm - rolloff_db), 700))
    if path.varies < 0 or term_mw / path.cap_mw == 0:
        return min(term_mw, MAX_TERM_MW)
    share, factors = term_mw / path.cap_mw, fading.factors[path.varies]
    charged = charged_share(share, factors, fading.chances, path.tilt, allowed, scratch)
    return min(charged * path.cap_mw, MAX_TERM_MW)


@kernel
def _raise_to(values: Floats, least: float) -> None:
    for index in range(len(values)):
        values[index] = max(values[index], least)


@kernel
def _fill_distance(
    law: Law,
    tx: np.void,
    tx_patch: np.void,
    rx: np.void,
    rx_patch: np.void,
    apart_m: float,
    sign: float,
    sight: np.void,
) -> tuple[Span, Span]:
    """The least distance, or with `sign` -1 the greatest. Returns how each end sees the other."""
    centres_m, unseen = math.sqrt(squared_distance_m2(tx, rx)), Span(0.0, 0.0, 0.0, 0.0)
    tx_looks, rx_looks = tx_patch["radius_m"] > 0, rx_patch["radius_m"] > 0
    sent = span_of(tx, tx_patch, rx, rx_patch) if tx_looks or is_directional(tx) else unseen
    heard = span_of(rx, rx_patch, tx, tx_patch) if rx_looks or is_directional(rx) else unseen
    sight["distance_m"] = sight["nearest_m"] = sight["farthest_m"] = centres_m
    sight["added_db"] = sight["free_space_db"] = 0.0
    if not (tx_looks or rx_looks) or math.isnan(centres_m):
        return sent, heard
    span = heard if rx_looks and not (tx_looks and sent.nearest_m > heard.nearest_m) else sent
    across_m, height_m = span.farthest_m, max(-span.lowest_m, span.highest_m)
    if sign > 0:
        across_m, height_m = max(span.nearest_m, apart_m), max(span.lowest_m, -span.highest_m, 0.0)
        if law.on_terrain and span.nearest_m == 0:  # On one spot, both have the same ground.
            height_m = min(height_m, abs(tx["place"]["z"] - rx["place"]["z"]))
    distance_m = math.sqrt(across_m**2 + height_m**2)
    absorbed_db = law.absorption_db_per_km * (distance_m - centres_m) / 1000
    ratio = max(distance_m, law.min_distance_m) / max(centres_m, law.min_distance_m)
    sight["distance_m"], sight["nearest_m"] = distance_m, span.nearest_m
    sight["farthest_m"] = span.farthest_m
    sight["added_db"] = law.exponent * elementary.log(ratio) / NEPERS_PER_DB + absorbed_db
    if law.on_terrain:
        sight["free_space_db"] = 20 * math.log10(max(distance_m, 1.0)) + absorbed_db
    return sent, heard


@kernel
def _least_db(
    cuts: CutTable, end: np.void, toward: Directions, middle_rad: float, horizon_rad: float
) -> float:
    """The least roll-off along straight lines, and toward the horizon unless that is NaN."""
    _, half, lowest, highest, nod = toward
    least_db = extreme_rolloff_db(
        cuts, end, Directions(middle_rad, half, lowest, highest, nod), 1.0
    )
    is_level = end["shape"] == MEASURED_CUTS and not has_cut(cuts, end["pattern"], VERTICAL)
    if math.isnan(horizon_rad) or is_level:
        return least_db
    over_hill = Directions(middle_rad, half, horizon_rad, horizon_rad, nod)
    return min(least_db, extreme_rolloff_db(cuts, end, over_hill, 1.0))


@kernel
def _most_db(
    cuts: CutTable,
    end: np.void,
    patch: np.void,
    row: np.void,
    other: np.void,
    other_patch: np.void,
    span: Span,
) -> float:
    """The greatest roll-off toward the other end of its own link."""
    if not is_directional(end):
        return 0.0
    middle, half, lowest, highest, nod = directions_of(end, patch, other, other_patch, span)
    if patch["on_target"]:
        middle, half = 0.0, patch["sweep_rad"]
        if nod > 0:
            lowest, highest, nod = end["elevation_rad"], end["elevation_rad"], 0.0
    middle = off_boresight_rad(middle, row["pointing_rad"])
    return extreme_rolloff_db(cuts, end, Directions(middle, half, lowest, highest, nod), -1.0)
