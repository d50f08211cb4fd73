"""Measured or externally modelled losses between named radios."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from admitd.compile.jit import inner_kernel, kernel
from admitd.lazy import lazy
from admitd.radio.ends import ANONYMOUS, partners, radio_code
from admitd.radio.units import Floats, Indices, Mask, Objects, Records

# From, to, the loss in dB or None for no entry, and its spread in dB or None for the band's.
LossEntry = tuple[str, str, float | None, float | None]


class LossTable(NamedTuple):
    """Every direction that has a known loss, sorted by radio codes for the kernels."""

    from_radio: Indices
    to_radio: Indices
    loss_db: Floats


@kernel
def _impose(
    table: LossTable, transmitters: Records, receivers: Records, own: bool, loss_db: Floats
) -> None:
    for row in range(len(transmitters)):
        sender, others = transmitters[row]["radio"], partners(receivers, row, own)
        if sender == ANONYMOUS:
            continue
        first = _first_at_least(table.from_radio, 0, len(table.from_radio), sender)
        last = _first_at_least(table.from_radio, first, len(table.from_radio), sender + 1)
        for column in range(len(others)):
            radio = others[column]["radio"]
            if radio == sender:
                loss_db[row, column] = 0
            elif first < last:
                entry = _first_at_least(table.to_radio, first, last, radio)
                if entry < last and table.to_radio[entry] == radio:
                    loss_db[row, column] = table.loss_db[entry]


@inner_kernel
def _first_at_least(ascending: Indices, low: int, high: int, value: int) -> int:
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@dataclass(frozen=True, eq=False)
class KnownLosses:
    """A band's known losses, in order of radio ids. They are arrays, as there may be millions."""

    radio_ids: Objects = field(default_factory=lambda: np.empty(0, object))
    # The index in radio_ids of the sender, times their number, plus that of the receiver.
    pairs: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    loss_db: Floats = field(default_factory=lambda: np.empty(0))
    # NaN for the band's.
    spread_db: Floats = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.pairs)

    def entries(self, start: int = 0, stop: int | None = None) -> Iterator[LossEntry]:
        senders, receivers = np.divmod(self.pairs[start:stop], len(self.radio_ids))
        values = self.loss_db[start:stop].tolist(), _or_none(self.spread_db[start:stop])
        return zip(self.radio_ids[senders], self.radio_ids[receivers], *values, strict=True)

    def entries_of(self, radio_ids: set[str]) -> Iterator[LossEntry]:
        """The entries from or to any of these radios."""
        named = np.array([radio_id in radio_ids for radio_id in self.radio_ids], bool)
        if not named.any():
            return iter(())
        senders, receivers = np.divmod(self.pairs, len(self.radio_ids))
        rows = named[senders] | named[receivers]
        columns = self.pairs[rows], self.loss_db[rows], self.spread_db[rows]
        return type(self)(self.radio_ids, *columns).entries()

    def differing(self, entries: Sequence[LossEntry]) -> list[LossEntry]:
        """Those of `entries` that would change something."""
        if not len(self):
            return [entry for entry in entries if entry[2] is not None]
        _, old_pairs, new_pairs = self._numbered_with(entries)
        rows = np.minimum(np.searchsorted(old_pairs, new_pairs), len(self) - 1)
        is_held = old_pairs[rows] == new_pairs
        now = (_or_none(np.where(is_held, v[rows], np.nan)) for v in (self.loss_db, self.spread_db))
        return [each for each, *held in zip(entries, *now, strict=True) if [*each[2:]] != held]

    def updated(self, entries: Sequence[LossEntry]) -> Self:
        """Sets or clears `entries`, which name each pair once."""
        radio_ids, old_pairs, new_pairs = self._numbered_with(entries)
        new_db = np.array([entry[2] for entry in entries], dtype=np.float64)
        spreads_db = np.array([entry[3] for entry in entries], dtype=np.float64)
        kept, is_set = ~np.isin(old_pairs, new_pairs), ~np.isnan(new_db)
        pairs = np.concatenate([old_pairs[kept], new_pairs[is_set]])
        order = np.argsort(pairs, kind="stable")
        senders, receivers = np.divmod(pairs[order], len(radio_ids))
        # Radios without an entry are forgotten, so that the table does not grow with history.
        in_use = np.zeros(len(radio_ids), bool)
        in_use[senders] = in_use[receivers] = True
        number = np.cumsum(in_use) - 1
        return type(self)(
            radio_ids[in_use],
            number[senders] * in_use.sum() + number[receivers],
            np.concatenate([self.loss_db[kept], new_db[is_set]])[order],
            np.concatenate([self.spread_db[kept], spreads_db[is_set]])[order],
        )

    def impose(self, loss_db: Floats, transmitters: Records, receivers: Records, own: bool) -> None:
        """Overwrites the losses that are known, and with 0 dB those from a radio to itself."""
        _impose(self.table, transmitters, receivers, own, loss_db)

    def covers(self, transmitters: Records, receivers: Records) -> Mask:
        """Which of (transmitters, receivers) have an entry."""
        loss_db = np.full((len(transmitters), len(receivers)), np.nan)
        self.impose(loss_db, transmitters, receivers, own=False)
        return np.where(transmitters["radio"][:, None] == receivers["radio"], False, loss_db >= 0)

    def spreads_db(self, transmitters: Records, receivers: Records, default_db: float) -> Floats:
        """Of (transmitters, receivers). From a radio to itself there is none."""
        spreads_db = np.full((len(transmitters), len(receivers)), np.nan)
        _impose(self._spread_table, transmitters, receivers, False, spreads_db)
        return np.where(np.isnan(spreads_db), default_db, spreads_db)

    @lazy
    def widest_spread_db(self) -> float:
        return float(np.fmax.reduce(self.spread_db, initial=0))

    @lazy
    def digest(self) -> bytes:
        spreads = [] if np.isnan(self.spread_db).all() else [self._spread_table.loss_db]
        return hashlib.sha256(b"".join(each.tobytes() for each in (*self.table, *spreads))).digest()

    @lazy
    def table(self) -> LossTable:
        return self._table_of(self.loss_db)

    @lazy
    def _spread_table(self) -> LossTable:
        return self._table_of(self.spread_db)

    def _table_of(self, values_db: Floats) -> LossTable:
        """An entry also serves its reverse direction, unless that has its own."""
        codes = np.array([radio_code(radio_id) for radio_id in self.radio_ids], np.int64)
        senders, receivers = np.divmod(self.pairs, len(codes))
        mirrored = ~np.isin(receivers * len(codes) + senders, self.pairs)
        from_radio = codes[np.concatenate([senders, receivers[mirrored]])]
        to_radio = codes[np.concatenate([receivers, senders[mirrored]])]
        order = np.lexsort((to_radio, from_radio))
        loss_db = np.concatenate([values_db, values_db[mirrored]])
        return LossTable(from_radio[order], to_radio[order], loss_db[order])

    def _numbered_with(self, entries: Sequence[LossEntry]) -> tuple[Objects, Indices, Indices]:
        """The radio ids of both, and our pairs and those of `entries` in that numbering."""
        named = {radio_id for entry in entries for radio_id in entry[:2]}
        radio_ids = sorted(named.union(self.radio_ids))
        number, count = {name: index for index, name in enumerate(radio_ids)}, len(radio_ids)
        renumbered = np.array([number[radio_id] for radio_id in self.radio_ids], np.int64)
        senders, receivers = np.divmod(self.pairs, len(self.radio_ids))
        return (
            np.array(radio_ids, object),
            renumbered[senders] * count + renumbered[receivers],
            np.array([number[entry[0]] * count + number[entry[1]] for entry in entries], np.int64),
        )


def _or_none(values: Floats) -> list[float | None]:
    """With None for NaN."""
    return np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload, no-any-return]
