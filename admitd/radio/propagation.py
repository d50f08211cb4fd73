"""The loss between two radios, and the power that one receives from the other."""

import math
from typing import NamedTuple

import numpy as np

from admitd.jit import kernel
from admitd.radio import elementary
from admitd.radio.antenna import rolloff_db
from admitd.radio.ends import ANONYMOUS
from admitd.radio.known_losses import LossTable, entries_from, known_loss_db
from admitd.radio.units import NEPERS_PER_DB, Floats, Records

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
    _fill_received(model.law, model.known, transmitters, receivers, received)
    return received


def own_paths(model: Model, transmitters: Records, receivers: Records) -> tuple[Floats, Floats]:
    """Each link's own path loss in dB, and the sum of its two antennas' gains along that path."""
    loss_db, gains_db = np.empty((2, len(transmitters)))
    _fill_own_paths(model.law, model.known, transmitters, receivers, loss_db, gains_db)
    return loss_db, gains_db


@kernel
def _fill_received(
    law: LossLaw, known: LossTable, transmitters: Records, receivers: Records, received: Floats
) -> None:
    """A row takes several passes, so that those with a log or an exp have no branch."""
    shares, levels_dbm = np.empty(len(receivers)), np.empty(len(receivers))
    directional = (receivers["rolloff_db_per_rad2"] > 0).any()
    for row in range(len(transmitters)):
        tx, out = transmitters[row], received[row]
        width_hz = tx["high_hz"] - tx["low_hz"]
        for column in range(len(receivers)):
            rx = receivers[column]
            overlap_hz = min(tx["high_hz"], rx["high_hz"]) - max(tx["low_hz"], rx["low_hz"])
            interferes = (overlap_hz > 0) & (tx["link"] != rx["link"])
            shares[column] = overlap_hz / width_hz if interferes else 0.0
            levels_dbm[column] = tx["power_dbm"] + tx["gain_dbi"] + rx["gain_dbi"]
            out[column] = _squared_distance_m2(tx, rx)
        for column in range(len(out)):
            out[column] = _law_loss_db(law, out[column])
        if tx["radio"] != ANONYMOUS:
            _impose_known_losses(known, tx, receivers, out)
        if directional or tx["rolloff_db_per_rad2"] > 0:
            for column in range(len(receivers)):
                if shares[column] > 0:
                    rx = receivers[column]
                    levels_dbm[column] -= rolloff_db(tx, rx) + rolloff_db(rx, tx)
        for column in range(len(out)):
            level_dbm = levels_dbm[column] - out[column]
            out[column] = shares[column] * elementary.exp(NEPERS_PER_DB * level_dbm)


@kernel
def _fill_own_paths(
    law: LossLaw,
    known: LossTable,
    transmitters: Records,
    receivers: Records,
    loss_db: Floats,
    gains_db: Floats,
) -> None:
    for row in range(len(transmitters)):
        tx, rx = transmitters[row], receivers[row]
        loss_db[row] = _law_loss_db(law, _squared_distance_m2(tx, rx))
        if tx["radio"] != ANONYMOUS:
            _impose_known_losses(known, tx, receivers[row : row + 1], loss_db[row : row + 1])
        gains_db[row] = tx["gain_dbi"] + rx["gain_dbi"] - rolloff_db(tx, rx) - rolloff_db(rx, tx)


@kernel
def _impose_known_losses(
    known: LossTable, tx: np.void, receivers: Records, loss_db: Floats
) -> None:
    first, last = entries_from(known, tx["radio"])
    for column in range(len(receivers)):
        radio = receivers[column]["radio"]
        if radio == tx["radio"]:
            loss_db[column] = 0
        elif first < last:
            loss_db[column] = known_loss_db(known, first, last, radio, loss_db[column])


@kernel
def _squared_distance_m2(tx: np.void, rx: np.void) -> float:
    a, b = tx["position_m"], rx["position_m"]
    return float((a["x"] - b["x"]) ** 2 + (a["y"] - b["y"]) ** 2 + (a["z"] - b["z"]) ** 2)


@kernel
def _law_loss_db(law: LossLaw, squared_m2: float) -> float:
    least_m2 = law.min_distance_m**2
    # This way round, the NaN of a missing position becomes the least distance too.
    squared_m2 = squared_m2 if squared_m2 > least_m2 else least_m2
    return law.reference_loss_db + law.exponent * (0.5 / NEPERS_PER_DB) * elementary.log(squared_m2)
