"""How much of a transmitter's power falls to a receiver: by overlap, masks and duty cycle."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from admitd.compile.jit import kernel
from admitd.radio.units import Floats, Indices, Records

# A mask's steps: each an offset in Hz from the edge of the range, and an attenuation in dB.
Steps = Sequence[tuple[float, float]]


class _StepTable(NamedTuple):
    """Every mask's steps, end to end. Mask i has those from starts[i] to starts[i + 1]."""

    starts: Indices
    offsets_hz: Floats
    ratios: Floats


class Masks:
    """A band's masks, numbered for the kernels. Number 0, the empty name, has no leakage."""

    def __init__(self, steps_by_name: Mapping[str, Steps]) -> None:
        names = ["", *sorted(steps_by_name)]
        self.numbers = {name: number for number, name in enumerate(names)}
        self._steps = [list(steps_by_name.get(name, ())) for name in names]
        steps = [step for mask in self._steps for step in mask]
        self._table = _StepTable(
            np.cumsum([0, *map(len, self._steps)]),
            np.array([offset_hz for offset_hz, _ in steps], float),
            np.array([10 ** (-attenuation_db / 10) for _, attenuation_db in steps], float),
        )

    def contents(self, number: int) -> bytes:
        """What a mask holds, for a fingerprint."""
        return repr((list(self.numbers)[number], self._steps[number])).encode()

    def shares(self, transmitters: Records, receivers: Records) -> Floats:
        """The share of each transmitter's power that each receiver takes in.

        The shape is (transmitters, receivers). It is 0 within one link or cell.
        """
        shares = np.empty((len(transmitters), len(receivers)))
        _fill_overlaps(transmitters, receivers, shares)
        if len(self._table.ratios):
            _add_leakage(self._table, transmitters, receivers, shares)
        return shares


@kernel
def _fill_overlaps(transmitters: Records, receivers: Records, shares: Floats) -> None:
    """Reads the receivers' fields from arrays of their own, so that it runs on vector units."""
    count = len(receivers)
    lows_hz, highs_hz, cells = np.empty(count), np.empty(count), np.empty(count, np.int64)
    for column in range(count):
        rx = receivers[column]
        lows_hz[column], highs_hz[column], cells[column] = rx["low_hz"], rx["high_hz"], rx["cell"]
    for row in range(len(transmitters)):
        tx, out = transmitters[row], shares[row]
        low_hz, high_hz = tx["low_hz"], tx["high_hz"]
        cell, duty_cycle = tx["cell"], tx["duty_cycle"]
        for column in range(count):
            overlap_hz = min(high_hz, highs_hz[column]) - max(low_hz, lows_hz[column])
            share = overlap_hz / (high_hz - low_hz) * duty_cycle
            out[column] = share if (overlap_hz > 0) & (cell != cells[column]) else 0.0


@kernel
def _add_leakage(
    table: _StepTable, transmitters: Records, receivers: Records, shares: Floats
) -> None:
    for row in range(len(transmitters)):
        tx = transmitters[row]
        width_hz = tx["high_hz"] - tx["low_hz"]
        for column in range(len(receivers) if width_hz > 0 else 0):
            rx = receivers[column]
            if rx["high_hz"] > rx["low_hz"] and tx["cell"] != rx["cell"]:
                leaked_hz = _leaked_hz(table, tx, rx) + _leaked_hz(table, rx, tx)
                shares[row, column] += leaked_hz / width_hz * tx["duty_cycle"]


@kernel
def _leaked_hz(table: _StepTable, end: np.void, other: np.void) -> float:
    """The mask of `end`, integrated over what of the other's range lies outside its own."""
    low_hz, high_hz, last = end["low_hz"], end["high_hz"], table.starts[end["mask"] + 1]
    total_hz = 0.0
    for step in range(table.starts[end["mask"]], last):
        near_hz = table.offsets_hz[step]
        far_hz = table.offsets_hz[step + 1] if step + 1 < last else math.inf
        above_hz = min(other["high_hz"] - high_hz, far_hz) - max(other["low_hz"] - high_hz, near_hz)
        below_hz = min(low_hz - other["low_hz"], far_hz) - max(low_hz - other["high_hz"], near_hz)
        total_hz += table.ratios[step] * (max(above_hz, 0.0) + max(below_hz, 0.0))
    return total_hz
