"""Losses between radios over one data set, under one band's settings."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import astuple, replace
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from admitd.radio.terrain.cache import UNKNOWN, Codes, LossCache
from admitd.radio.terrain.elevation.data import ElevationData
from admitd.radio.terrain.elevation.grid import Lattice, grid_of, read_legs
from admitd.radio.terrain.itm.conditions import conditions_of
from admitd.radio.terrain.route import legs_of, lengths_m
from admitd.radio.terrain.rules import RULE_NAMES, path_losses, steps_needed, time_factors
from admitd.radio.terrain.settings import TerrainSettings
from admitd.radio.units import Floats, Indices, Mask

# Their profiles take up to 6 MB.
_PATHS_AT_ONCE = 1024
# Bounds the time for which one call holds the cache's lock.
_PAIRS_AT_ONCE = 2**16
# A code is the loss in hundredths of a dB, plus this. Free space is -1.5 dB over 1 m at 20 MHz.
_CODE_OF_NO_LOSS = 1000
# A horizon's code counts steps of 1/360 of a degree from the middle of 16 bits.
_HORIZON_STEP_RAD = math.radians(1 / 360)
_CODE_OF_LEVEL, _CODE_OF_NO_HORIZON = 2**15, 1
_HORIZON_RAD_OF_CODE = (np.arange(2**16, dtype=np.float64) - _CODE_OF_LEVEL) * _HORIZON_STEP_RAD
_HORIZON_RAD_OF_CODE[[UNKNOWN, _CODE_OF_NO_HORIZON]] = np.nan
# The planes of codes: a loss, the horizon at each end, and the three parts of a Basis.
_LOSS, _HORIZONS, _BASIS = 0, (1, 2), (3, 4, 5)
# An effective distance is kept to the nearest step, which moves no loss by more than the margin.
_EFFECTIVE_STEP_M, _EFFECTIVE_MARGIN_DB = 40.0, 0.02
_CODE_OF_NO_BASIS = 1


class TerrainPaths:
    """The terrain model of a band. A radio is a row of latitude, longitude and height above ground.

    A loss depends on its two radios alone, to the bit, and not on which of them sends. All methods
    raise FailedPreconditionError if they need an elevation file that has changed or gone.
    """

    def __init__(self, data: ElevationData, settings: TerrainSettings, cache: LossCache) -> None:
        self._data, self._settings, self._cache = data, settings, cache
        self._model = _model_key(data.digest, settings)
        self._conditions = {
            signal: conditions_of(settings, signal=signal) for signal in (False, True)
        }

    def interference_db(self, senders: Floats, receivers: Floats, wanted: Mask) -> Floats:
        """The loss from each sender to each receiver where `wanted`, rounded down to 0.01 dB."""
        return _decoded_db(self._all_codes(senders, receivers, [wanted])[0])

    def interference_and_horizons(
        self, senders: Floats, receivers: Floats, wanted: Mask, horizons_wanted: tuple[Mask, Mask]
    ) -> tuple[Floats, Floats]:
        """`interference_db`, and from the same profiles the elevations of their horizons.

        Those are in radians, to 1/360 of a degree, as (2, senders, receivers): at the sender, then
        at the receiver. They are NaN where they are not wanted, and where no hill is in the way.
        """
        codes = self._all_codes(senders, receivers, [wanted, *horizons_wanted])
        return _decoded_db(codes[0]), _HORIZON_RAD_OF_CODE.take(codes[1:])

    def variation(
        self,
        senders: Floats,
        receivers: Floats,
        wanted: Mask,
        horizons_wanted: tuple[Mask, Mask],
        deviates: Floats,
    ) -> tuple[Indices, Floats]:
        """By what factor more than `interference_db` lets through arrives at each deviate of time.

        Returns each pair's row in those factors, and the factors. The row is -1 for a pair that is
        not `wanted`, or that has the loss of free space.
        """
        codes = self._all_codes(senders, receivers, [wanted, *horizons_wanted, *[wanted] * 3])
        varies = wanted & (codes[_BASIS[-1]] != _CODE_OF_NO_BASIS)
        index = np.where(varies, np.cumsum(varies).reshape(varies.shape) - 1, -1)
        loss, free, reference, effective = (codes[plane][varies] for plane in (_LOSS, *_BASIS))
        free_db = _decoded_db(free) - _EFFECTIVE_MARGIN_DB
        bases = np.column_stack([free_db, _decoded_db(reference), effective * _EFFECTIVE_STEP_M])
        rules = self._conditions[False], float(self._settings.max_shielding_db)
        return index, time_factors(_decoded_db(loss), bases, *rules, deviates)

    def signal_db(self, senders: Floats, receivers: Floats) -> Floats:
        """The loss from each sender to the receiver in its row, as a link's own path."""
        return self._losses(_radios(senders), _radios(receivers), signal=True)[0]

    def describe(self, sender: ArrayLike, receiver: ArrayLike, *, signal: bool) -> str:
        """The rule that gives a path its loss, in words for people."""
        return RULE_NAMES[self._losses(_radios(sender), _radios(receiver), signal=signal)[1][0]]

    def _all_codes(self, senders: Floats, receivers: Floats, wanted: Sequence[Mask]) -> Codes:
        """A plane of codes for each of `wanted`: the losses, then any horizons and bases."""
        senders, receivers = _radios(senders), _radios(receivers)
        if any(mask.shape != (len(senders), len(receivers)) for mask in wanted):
            raise ValueError("`wanted` must have a row for each sender, a column for each receiver")
        codes = np.empty((len(wanted), len(senders), len(receivers)), np.uint16)
        width = max(min(len(receivers), _PAIRS_AT_ONCE), 1)
        height = _PAIRS_AT_ONCE // width
        for top, left in product(range(0, len(senders), height), range(0, len(receivers), width)):
            rows, columns = slice(top, top + height), slice(left, left + width)
            masks = np.array([mask[rows, columns] for mask in wanted], bool, order="C")
            codes[:, rows, columns] = self._codes(senders[rows], receivers[columns], masks)
        return codes

    def _codes(self, senders: Floats, receivers: Floats, wanted: Mask) -> Codes:
        """The planes of `_all_codes` for one part of the pairs, from the cache if it has them."""
        loss, looking, looked_at, *basis = (self._model ^ role for role in range(6))
        models = [(loss, loss), (looking, looked_at), (looked_at, looking)]
        models += [(part, part) for part in basis]
        found = {
            plane: self._cache.look_up(models[plane], senders, receivers, mask)
            for plane, mask in enumerate(wanted)
            if plane == 0 or mask.any()
        }
        codes = np.zeros(wanted.shape, np.uint16)
        for plane, lookup in found.items():
            codes[plane] = lookup.codes
        if not any(lookup.misses for lookup in found.values()):
            return codes
        rows, columns = np.nonzero((wanted & (codes == UNKNOWN)).any(axis=0))
        # Sectors and channels repeat a place, and each pair of places is worked out once.
        sending, receiving = found[0].senders, found[0].receivers
        pairs, pair_of = _distinct_pairs(sending, receiving, rows, columns)
        row, column = rows[pairs], columns[pairs]
        losses_db, _, details = self._losses(senders[row], receivers[column], signal=False)
        loss_codes = _encoded(losses_db)
        self._cache.keep(sending[row], receiving[column], loss_codes)
        codes[0, rows, columns] = loss_codes[pair_of]
        for plane in found.keys() - {0}:
            asked = wanted[plane, rows, columns]
            at_row, at_column, pair = rows[asked], columns[asked], pair_of[asked]
            if plane in _HORIZONS:
                is_reversed = sending[at_row] != sending[row[pair]]
                new = _encoded_horizons(details[pair, (plane - 1) ^ is_reversed])
            else:
                new = _encoded_basis(details[pair, plane - 1], is_distance=plane == _BASIS[-1])
            self._cache.keep(found[plane].senders[at_row], found[plane].receivers[at_column], new)
            codes[plane, at_row, at_column] = new
        return codes

    def _losses(
        self, senders: Floats, receivers: Floats, *, signal: bool
    ) -> tuple[Floats, Indices, Floats]:
        """Works out each row's loss, its rule, and its horizons, the sender's first, and Basis."""
        firsts, seconds, swapped = _in_fixed_order(senders, receivers)
        details = np.empty((len(firsts), 5))
        length_m = lengths_m(firsts, seconds)
        samples = steps_needed(firsts, seconds, length_m, self._settings.step_m) + 1
        shielding_db = np.inf if signal else float(self._settings.max_shielding_db)
        losses_db, rules = np.empty(len(firsts)), np.empty(len(firsts), np.int64)
        for start in range(0, len(firsts), _PATHS_AT_ONCE):
            rows = slice(start, start + _PATHS_AT_ONCE)
            ends = firsts[rows], seconds[rows]
            starts = np.concatenate([[0], np.cumsum(samples[rows])])
            ground = np.zeros(starts[-1], np.int32)
            self._data.read_profiles(*ends, starts, ground)
            losses_db[rows], rules[rows], details[rows] = path_losses(
                *ends,
                length_m[rows],
                starts,
                ground,
                self._conditions[signal],
                shielding_db,
                signal,
            )
        details[:, :2] = np.where(swapped, details[:, 1::-1], details[:, :2])
        return losses_db, rules, details


def warm_up() -> None:
    """Compiles the kernels, or loads them from Numba's cache, by running each on a made-up path."""
    first, second = np.array([[0.4, 0.4, 10.0]]), np.array([[0.6, 0.6, 10.0]])
    starts, ground = np.array([0, 100]), np.zeros(100, np.int32)
    grid = grid_of(Lattice(1.0, 0.0, 1.0, 1.0, 2, 2), np.zeros((2, 2), np.float32))
    read_legs(grid, legs_of(first, second, starts), ground)
    conditions = conditions_of(TerrainSettings(1e9), signal=False)
    path_losses(first, second, lengths_m(first, second), starts, ground, conditions, np.inf, False)
    time_factors(np.zeros(1), np.ones((1, 3)), conditions, np.inf, np.zeros(1))
    cache = LossCache(2**16)
    found = cache.look_up((0, 0), first, second, np.ones((1, 1), bool))
    cache.keep(found.senders, found.receivers, found.codes[0])


@lru_cache(maxsize=1024)
def _model_key(digest: str, settings: TerrainSettings) -> int:
    """64 bits that stand for all that a loss between links depends on, but its two places."""
    shared = replace(settings, signal_reliability=0.5, signal_confidence=0.5)
    text = repr([digest, *map(float, astuple(shared))])
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], signed=True)


def _radios(rows: ArrayLike) -> Floats:
    """A copy in the one layout that the kernels are compiled for. Adding 0 makes -0.0 into 0.0."""
    return np.add(rows, 0.0, dtype=np.float64, order="C").reshape(-1, 3)


def _in_fixed_order(senders: Floats, receivers: Floats) -> tuple[Floats, Floats, Mask]:
    """The model is the same both ways but for rounding, so the lesser row always goes first."""
    if senders.shape != receivers.shape:
        raise ValueError("each sender needs one receiver")
    if not (np.isfinite(senders).all() and np.isfinite(receivers).all()):
        raise ValueError("a radio on terrain needs a position")
    deciding = np.argmax(senders != receivers, axis=1, keepdims=True)
    swapped = np.take_along_axis(senders > receivers, deciding, axis=1)
    return np.where(swapped, receivers, senders), np.where(swapped, senders, receivers), swapped


def _distinct_pairs(
    senders: Indices, receivers: Indices, rows: Indices, columns: Indices
) -> tuple[Indices, Indices]:
    """One of each pair of numbers, in either order, and which of those stands for each pair."""
    numbers, ranks = np.unique(np.concatenate([senders, receivers]), return_inverse=True)
    one, other = ranks[rows], ranks[len(senders) + columns]
    keys = np.minimum(one, other) * len(numbers) + np.maximum(one, other)
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def _encoded(loss_db: Floats) -> Codes:
    return np.array(np.maximum(np.floor(loss_db * 100) + _CODE_OF_NO_LOSS, 1), np.uint16)


def _encoded_horizons(horizons_rad: Floats) -> Codes:
    codes = np.rint(horizons_rad / _HORIZON_STEP_RAD) + _CODE_OF_LEVEL
    return np.where(np.isnan(codes), _CODE_OF_NO_HORIZON, codes).astype(np.uint16)


def _encoded_basis(values: Floats, *, is_distance: bool) -> Codes:
    steps = np.rint(values / _EFFECTIVE_STEP_M) if is_distance else np.floor(values * 100)
    codes = np.clip(steps + _CODE_OF_NO_LOSS * (not is_distance), 2, 2**16 - 1)
    return np.where(np.isnan(codes), _CODE_OF_NO_BASIS, codes).astype(np.uint16)


def _decoded_db(codes: Codes) -> Floats:
    return np.subtract(codes, _CODE_OF_NO_LOSS, dtype=np.float64) / 100
