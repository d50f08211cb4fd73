"""A loss model that a user of the library supplies as a function. No daemon runs one."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from admitd.errors import PlanningError
from admitd.radio.ends import as_rows, is_present
from admitd.radio.loss.path_loss import PathLoss
from admitd.radio.units import Floats, Indices, Records

LossFunction = Callable[[Floats, Floats, float], ArrayLike]
"""From positions (n, 3) and (m, 3) in metres, and a frequency in Hz, to losses (n, m) in dB."""

# Stands for an infinite loss: nothing arrives.
_MOST_LOSS_DB = 1000.0
_PAIRS_A_CALL = 2**22
_MOST_PAIRS = 2**28
# The physics runs on several threads, and a user's function need not be safe for that.
_ONE_AT_A_TIME = threading.RLock()

_Point = tuple[float, ...]


class LossTable:
    """Asks a function once for each pair of positions, and keeps the answers.

    The solver, the final check and the map thus see the same losses, even if the function draws
    random shadowing or rounds differently for arrays of another size.
    """

    def __init__(self, function: LossFunction, frequency_hz: float) -> None:
        self._function, self._frequency_hz = function, frequency_hz
        self._senders: dict[_Point, int] = {}
        self._hearers: dict[_Point, int] = {}
        self._loss_db = np.empty((0, 0))

    def cover(self, senders_m: Floats, hearers_m: Floats) -> tuple[Floats, Indices, Indices]:
        """The table in dB, grown to hold these positions, and the row or column of each."""
        senders, hearers = (list(map(tuple, each.tolist())) for each in (senders_m, hearers_m))
        with _ONE_AT_A_TIME:
            self._grow(_with_new(self._senders, senders), _with_new(self._hearers, hearers))
            rows = np.array([self._senders[point] for point in senders], np.int64)
            columns = np.array([self._hearers[point] for point in hearers], np.int64)
            return self._loss_db, rows, columns

    def _grow(self, senders: dict[_Point, int], hearers: dict[_Point, int]) -> None:
        (rows, columns), shape = self._loss_db.shape, (len(senders), len(hearers))
        if shape == (rows, columns):
            return
        if shape[0] * shape[1] > _MOST_PAIRS:
            raise PlanningError(
                f"a loss_model serves at most {_MOST_PAIRS:,} pairs of positions, and these links "
                f"have {shape[0]:,} transmitters by {shape[1]:,} receivers"
            )
        senders_m, hearers_m = (np.array(list(each)).reshape(-1, 3) for each in (senders, hearers))
        loss_db = np.empty(shape)
        loss_db[:rows, :columns] = self._loss_db
        self._fill(loss_db[rows:], senders_m[rows:], hearers_m)
        self._fill(loss_db[:rows, columns:], senders_m[:rows], hearers_m[columns:])
        self._senders, self._hearers, self._loss_db = senders, hearers, loss_db

    def _fill(self, loss_db: Floats, senders_m: Floats, hearers_m: Floats) -> None:
        if loss_db.size:
            step = max(_PAIRS_A_CALL // len(hearers_m), 1)
            for first in range(0, len(senders_m), step):
                some = slice(first, first + step)
                loss_db[some] = self._ask(senders_m[some], hearers_m)

    def _ask(self, senders_m: Floats, hearers_m: Floats) -> Floats:
        answer = self._function(senders_m.copy(), hearers_m.copy(), self._frequency_hz)
        loss_db, shape = _as_array(answer), (len(senders_m), len(hearers_m))
        if loss_db.shape != shape:
            raise PlanningError(
                f"loss_model returned the shape {loss_db.shape}, not {shape}: it must give a row "
                "for each transmitter, and a column for each receiver"
            )
        for row, column in np.argwhere(~(loss_db > -np.inf))[:1]:
            sender, hearer = senders_m[row].tolist(), hearers_m[column].tolist()
            raise PlanningError(
                f"loss_model returned {'NaN' if np.isnan(loss_db[row, column]) else '-inf'} from "
                f"the transmitter at {sender} to the receiver at {hearer}"
                + (". They are in one spot: give distances a floor" if sender == hearer else "")
            )
        if np.count_nonzero(loss_db < 0) > max(loss_db.size / 2, 1):
            raise PlanningError(
                "loss_model returned mostly negative values, which look like path gains. "
                "A loss is positive: reverse the sign"
            )
        return np.clip(loss_db, -_MOST_LOSS_DB, _MOST_LOSS_DB)


@dataclass(frozen=True)
class OwnLoss(PathLoss):
    """The losses of a `LossTable`, for signal and interference alike."""

    table: LossTable

    def interference_db(self, transmitters: Records, receivers: Records, shares: Floats) -> Floats:
        sending, hearing = is_present(transmitters), is_present(receivers)
        known_db, rows, columns = self._cover(transmitters[sending], receivers[hearing])
        loss_db = np.zeros_like(shares)
        loss_db[np.ix_(sending, hearing)] = known_db[np.ix_(rows, columns)]
        return loss_db

    def signal_db(self, transmitters: Records, receivers: Records) -> Floats:
        sending, hearing = is_present(transmitters), is_present(receivers)
        # Lone ends are covered too, so that the table grows once for a batch and not by tiles.
        known_db, rows, columns = self._cover(transmitters[sending], receivers[hearing])
        loss_db = np.zeros((len(transmitters), 1))
        loss_db[sending & hearing, 0] = known_db[rows[hearing[sending]], columns[sending[hearing]]]
        return loss_db

    def rule(self, transmitter: Records, receiver: Records, *, own: bool) -> str:
        return "your loss model"

    def _cover(self, transmitters: Records, receivers: Records) -> tuple[Floats, Indices, Indices]:
        senders_m, hearers_m = (as_rows(ends["position_m"]) for ends in (transmitters, receivers))
        return self.table.cover(senders_m, hearers_m)


def _with_new(places: dict[_Point, int], points: list[_Point]) -> dict[_Point, int]:
    new = [point for point in dict.fromkeys(points) if point not in places]
    return (
        places | {point: place for place, point in enumerate(new, len(places))} if new else places
    )


def _as_array(answer: ArrayLike) -> Floats:
    try:
        array = np.asarray(answer)
    except ValueError:
        raise PlanningError("loss_model returned rows of different lengths") from None
    if array.dtype.kind not in "fiu":
        found = "None" if answer is None else f"values of type {array.dtype}"
        raise PlanningError(f"loss_model must return real numbers in dB, and returned {found}")
    # A masked value would otherwise count as whatever lies under the mask.
    return np.where(np.ma.getmask(answer), np.nan, array.astype(np.float64))
