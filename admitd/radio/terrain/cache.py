"""Losses that have been worked out, kept by pairs of places within a fixed amount of memory.

Each place gets a number when it is first seen, so the radios of a band have numbers near each
other. Losses are then a triangular matrix of 16-bit codes, of which only the square blocks in use
are held: a little over 2 bytes a pair. Numbers are never used twice, so forgetting a place or a
block can cause a miss, but never a wrong hit.

A value that depends on the direction, such as one end's horizon, is kept in the same way: its
place has one number as the end that looks, and another as the end that is looked at.
"""

import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from admitd.compile.jit import inline_kernel, kernel
from admitd.radio.units import Floats, Indices, Mask

Codes = NDArray[np.uint16]
# The code of a loss that is not held.
UNKNOWN = 0

_BLOCK_BITS = 5
_BLOCK_SIDE = 1 << _BLOCK_BITS
_BLOCK_BYTES = 2 * _BLOCK_SIDE**2
# A row of a table is a key of four words, its value, and when it was last used (0 if never).
_VALUE, _USED_AT, _ROW_WORDS = 4, 5, 6
_ROW_BYTES = 8 * _ROW_WORDS
# A key lies within this many rows of its hash. If they are full, the least recently used gives way.
_REACH = 32
_PLACES_SHARE = 1 / 16
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# The elements of `_Store.counts`.
_CLOCK, _PLACES_NUMBERED, _BLOCKS_USED = range(3)

_Key = tuple[int, int, int, int]


class _Store(NamedTuple):
    """Two hash tables, from a place to its number and from two runs of numbers to their block."""

    places: Indices
    block_index: Indices
    blocks: Codes
    counts: Indices


class Lookup(NamedTuple):
    """What a cache holds for senders by receivers, and the numbers that it knows them by."""

    codes: Codes
    senders: Indices
    receivers: Indices
    misses: int


class LossCache:
    """One cache for all bands and threads. It takes memory as it fills, and at most `max_bytes`.

    `hits` and `misses` count the pairs asked for. Its lock is held only to copy codes in or out.
    """

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self.hits = self.misses = 0
        self._store: _Store | None = None
        self._lock = threading.Lock()

    @property
    def used_bytes(self) -> int:
        """The memory that its tables and its blocks in use take."""
        if (store := self._store) is None:
            return 0
        tables_bytes = store.places.nbytes + store.block_index.nbytes
        return tables_bytes + int(store.counts[_BLOCKS_USED]) * _BLOCK_BYTES

    def look_up(
        self, models: tuple[int, int], senders: Floats, receivers: Floats, wanted: Mask
    ) -> Lookup:
        """The codes for rows of three coordinates.

        `models` stands for all else in a code, at the senders and at the receivers. If the two
        are equal, a code serves both directions.
        """
        codes = np.zeros(wanted.shape, np.uint16)
        with self._lock:
            self._store = self._store or _empty_store(self.max_bytes)
            sending, receiving, hits, misses = _look_up(
                self._store, models, senders.view(np.int64), receivers.view(np.int64), wanted, codes
            )
            self.hits += hits
            self.misses += misses
        return Lookup(codes, sending, receiving, misses)

    def keep(self, senders: Indices, receivers: Indices, codes: Codes) -> None:
        """Keeps a code for each pair of numbers from a look-up."""
        with self._lock:
            if self._store and len(self._store.blocks):
                _keep(self._store, senders, receivers, codes)


def _empty_store(max_bytes: int) -> _Store:
    places = int(max_bytes * _PLACES_SHARE) // _ROW_BYTES
    blocks = (max_bytes - places * _ROW_BYTES) // (_BLOCK_BYTES + _ROW_BYTES)
    # The system gives a page of these memory only when it is first written.
    return _Store(
        np.zeros((places, _ROW_WORDS), np.int64),
        np.zeros((blocks, _ROW_WORDS), np.int64),
        np.empty((blocks, _BLOCK_SIDE**2), np.uint16),
        np.zeros(3, np.int64),
    )


@kernel
def _look_up(
    store: _Store,
    models: tuple[int, int],
    senders: Indices,
    receivers: Indices,
    wanted: Mask,
    codes: Codes,
) -> tuple[Indices, Indices, int, int]:
    store.counts[_CLOCK] += 1
    index, blocks, now = store.block_index, store.blocks, store.counts[_CLOCK]
    sending, receiving = _numbers(store, models[0], senders), _numbers(store, models[1], receivers)
    hits = asked = 0
    last_key, block = (-1, -1, 0, 0), -1
    for row in range(len(sending)):
        for column in range(len(receiving)):
            if not wanted[row, column]:
                continue
            asked += 1
            key, within = _address(sending[row], receiving[column])
            if key != last_key:
                entry, is_held = _find(index, key)
                last_key, block = key, index[entry, _VALUE] if is_held else -1
                if is_held:
                    index[entry, _USED_AT] = now
            if block >= 0:
                codes[row, column] = blocks[block, within]
                hits += codes[row, column] != UNKNOWN
    return sending, receiving, hits, asked - hits


@kernel
def _keep(store: _Store, senders: Indices, receivers: Indices, codes: Codes) -> None:
    index, blocks, counts = store.block_index, store.blocks, store.counts
    for pair in range(len(codes)):
        key, within = _address(senders[pair], receivers[pair])
        entry, is_held = _find(index, key)
        if not is_held:
            if index[entry, _USED_AT] == 0:
                index[entry, _VALUE] = counts[_BLOCKS_USED]
                counts[_BLOCKS_USED] += 1
            blocks[index[entry, _VALUE]].fill(UNKNOWN)
            _set_key(index, entry, key)
        index[entry, _USED_AT] = counts[_CLOCK]
        blocks[index[entry, _VALUE], within] = codes[pair]


@kernel
def _numbers(store: _Store, model: int, places: Indices) -> Indices:
    """The number of each place, given by the bits of its coordinates."""
    table, counts, numbers = store.places, store.counts, np.empty(len(places), np.int64)
    for row in range(len(places)):
        key = model, places[row, 0], places[row, 1], places[row, 2]
        entry, is_held = _find(table, key)
        numbers[row] = table[entry, _VALUE] if is_held else counts[_PLACES_NUMBERED]
        counts[_PLACES_NUMBERED] += not is_held
        if len(table):
            _set_key(table, entry, key)
            table[entry, _VALUE], table[entry, _USED_AT] = numbers[row], counts[_CLOCK]
    return numbers


@inline_kernel
def _address(one: int, other: int) -> tuple[_Key, int]:
    """The key of a pair's block, and its position there, in either order."""
    low, high = min(one, other), max(one, other)
    within = (low & (_BLOCK_SIDE - 1)) << _BLOCK_BITS | high & (_BLOCK_SIDE - 1)
    return (low >> _BLOCK_BITS, high >> _BLOCK_BITS, 0, 0), within


@kernel
def _find(table: Indices, key: _Key) -> tuple[int, bool]:
    """The row that holds `key`, or else the row to put it in, and which of the two it is."""
    mixed = np.uint64(0)
    for word in key:
        mixed = (mixed ^ np.uint64(word)) * _MIXER
        mixed ^= mixed >> np.uint64(29)
    entry = stalest = int(np.int64(mixed >> np.uint64(33)) * len(table) >> 31)
    for _ in range(min(_REACH, len(table))):
        if table[entry, _USED_AT] == 0:
            return entry, False
        if (table[entry, 0], table[entry, 1], table[entry, 2], table[entry, 3]) == key:
            return entry, True
        if table[entry, _USED_AT] < table[stalest, _USED_AT]:
            stalest = entry
        entry = entry + 1 if entry + 1 < len(table) else 0
    return stalest, False


@kernel
def _set_key(table: Indices, entry: int, key: _Key) -> None:
    table[entry, 0], table[entry, 1], table[entry, 2], table[entry, 3] = key
