"""The loss between two radios, and the power that one receives from the other."""

import math
from typing import NamedTuple

import numpy as np

from admitd.jit import inline_kernel, kernel
from admitd.radio.antenna import gain_dbi
from admitd.radio.ends import ANONYMOUS
from admitd.radio.known_losses import LossTable
from admitd.radio.units import NEPERS_PER_DB, Floats, Indices, Records

_LIGHT_SPEED_M_PER_S = 299_792_458.0


class LossLaw(NamedTuple):
    """loss_db = reference_loss_db + 10 * exponent * log10(max(distance_m, min_distance_m)).

    Exponent 0 is a fixed loss, which needs no positions.
    """

    reference_loss_db: float
    exponent: float = 0.0
    min_distance_m: float = 1.0


class Model(NamedTuple):
    """Known losses, and the law for all other pairs."""

    law: LossLaw
    known: LossTable


def free_space_loss_at_1m_db(frequency_hz: float) -> float:
    return 20 * math.log10(4 * math.pi * frequency_hz / _LIGHT_SPEED_M_PER_S)


def received_mw(model: Model, transmitters: Records, receivers: Records) -> Floats:
    """The interference of each transmitter at each receiver, (transmitters, receivers).

    That is 10^((power + both gains - loss) / 10), times the share of the transmitter's range that
    the receiver's overlaps. It is 0 between the ends of one link.
    """
    received = np.empty((len(transmitters), len(receivers)))
    _fill_received(model.law, *model.known, transmitters, receivers, received)
    return received


def own_paths(model: Model, transmitters: Records, receivers: Records) -> tuple[Floats, Floats]:
    """Each link's own path loss in dB, and the sum of its two antennas' gains along that path."""
    loss_db, gains_db = np.empty((2, len(transmitters)))
    _fill_own_paths(model.law, *model.known, transmitters, receivers, loss_db, gains_db)
    return loss_db, gains_db


@kernel
def _fill_received(
    law: LossLaw,
    from_radio: Indices,
    to_radio: Indices,
    known_db: Floats,
    transmitters: Records,
    receivers: Records,
    received: Floats,
) -> None:
    for row in range(len(transmitters)):
        tx = transmitters[row]
        first, last = _entries_from(from_radio, tx["radio"])
        for column in range(len(receivers)):
            rx = receivers[column]
            overlap_hz = min(tx["high_hz"], rx["high_hz"]) - max(tx["low_hz"], rx["low_hz"])
            if overlap_hz <= 0 or tx["link"] == rx["link"]:
                received[row, column] = 0
                continue
            known = math.nan
            if first < last:
                known = _known_loss_db(to_radio, known_db, first, last, rx["radio"])
            loss_db, gains_db = _path(law, known, tx, rx)
            share = overlap_hz / (tx["high_hz"] - tx["low_hz"])
            level_dbm = tx["power_dbm"] + gains_db - loss_db
            received[row, column] = share * math.exp(NEPERS_PER_DB * level_dbm)


@kernel
def _fill_own_paths(
    law: LossLaw,
    from_radio: Indices,
    to_radio: Indices,
    known_db: Floats,
    transmitters: Records,
    receivers: Records,
    loss_db: Floats,
    gains_db: Floats,
) -> None:
    for row in range(len(transmitters)):
        tx, rx = transmitters[row], receivers[row]
        first, last = _entries_from(from_radio, tx["radio"])
        known = _known_loss_db(to_radio, known_db, first, last, rx["radio"])
        loss_db[row], gains_db[row] = _path(law, known, tx, rx)


@inline_kernel
def _path(law: LossLaw, known_db: float, tx: np.void, rx: np.void) -> tuple[float, float]:
    """The loss and the summed antenna gains from `tx` to `rx`. `known_db` is NaN if unknown."""
    start, end = tx["position_m"], rx["position_m"]
    dx_m, dy_m, dz_m = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    gains_db = gain_dbi(tx, dx_m, dy_m, dz_m) + gain_dbi(rx, -dx_m, -dy_m, -dz_m)
    loss_db = law.reference_loss_db
    if tx["radio"] == rx["radio"] and tx["radio"] != ANONYMOUS:
        loss_db = 0.0
    elif not math.isnan(known_db):
        loss_db = known_db
    elif law.exponent > 0:
        squared_m2 = max(dx_m * dx_m + dy_m * dy_m + dz_m * dz_m, law.min_distance_m**2)
        loss_db += law.exponent * (0.5 / NEPERS_PER_DB) * math.log(squared_m2)
    return loss_db, gains_db


@kernel
def _entries_from(from_radio: Indices, radio: int) -> tuple[int, int]:
    first = _first_at_least(from_radio, 0, len(from_radio), radio)
    return first, _first_at_least(from_radio, first, len(from_radio), radio + 1)


@kernel
def _known_loss_db(to_radio: Indices, known_db: Floats, first: int, last: int, radio: int) -> float:
    entry = _first_at_least(to_radio, first, last, radio)
    return float(known_db[entry]) if entry < last and to_radio[entry] == radio else math.nan


@kernel
def _first_at_least(ascending: Indices, low: int, high: int, value: int) -> int:
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low
