"""Measured or externally modelled losses between named radios."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from admitd.compile.jit import inner_kernel, kernel
from admitd.lazy import lazy
from admitd.radio.ends import ANONYMOUS, partners, radio_code
from admitd.radio.units import Floats, Indices, Mask, Objects, Records

# From, to, and the loss in dB or None for no entry.
LossEntry = tuple[str, str, float | None]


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

    def __len__(self) -> int:
        return len(self.pairs)

    def entries(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[str, str, float]]:
        senders, receivers = np.divmod(self.pairs[start:stop], len(self.radio_ids))
        losses_db = self.loss_db[start:stop].tolist()
        return zip(self.radio_ids[senders], self.radio_ids[receivers], losses_db, strict=True)

    def entries_of(self, radio_ids: set[str]) -> Iterator[tuple[str, str, float]]:
        """The entries from or to any of these radios."""
        named = np.array([radio_id in radio_ids for radio_id in self.radio_ids], bool)
        if not named.any():
            return iter(())
        senders, receivers = np.divmod(self.pairs, len(self.radio_ids))
        rows = named[senders] | named[receivers]
        return replace(self, pairs=self.pairs[rows], loss_db=self.loss_db[rows]).entries()

    def differing(self, entries: Sequence[LossEntry]) -> list[LossEntry]:
        """Those of `entries` that would change something."""
        if not len(self):
            return [entry for entry in entries if entry[2] is not None]
        _, old_pairs, new_pairs = self._numbered_with(entries)
        rows = np.minimum(np.searchsorted(old_pairs, new_pairs), len(self) - 1)
        now_db = np.where(old_pairs[rows] == new_pairs, self.loss_db[rows], None)  # type: ignore[call-overload]
        return [entry for entry, now in zip(entries, now_db, strict=True) if entry[2] != now]

    def updated(self, entries: Sequence[LossEntry]) -> Self:
        """Sets or clears `entries`, which name each pair once."""
        radio_ids, old_pairs, new_pairs = self._numbered_with(entries)
        new_db = np.array([entry[2] for entry in entries], dtype=np.float64)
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
        )

    def impose(self, loss_db: Floats, transmitters: Records, receivers: Records, own: bool) -> None:
        """Overwrites the losses that are known, and with 0 dB those from a radio to itself."""
        _impose(self.table, transmitters, receivers, own, loss_db)

    def covers(self, transmitters: Records, receivers: Records) -> Mask:
        """Which of (transmitters, receivers) have an entry."""
        loss_db = np.full((len(transmitters), len(receivers)), np.nan)
        self.impose(loss_db, transmitters, receivers, own=False)
        return np.where(transmitters["radio"][:, None] == receivers["radio"], False, loss_db >= 0)

    @lazy
    def digest(self) -> bytes:
        return hashlib.sha256(b"".join(column.tobytes() for column in self.table)).digest()

    @lazy
    def table(self) -> LossTable:
        """An entry also serves its reverse direction, unless that has its own."""
        codes = np.array([radio_code(radio_id) for radio_id in self.radio_ids], np.int64)
        senders, receivers = np.divmod(self.pairs, len(codes))
        mirrored = ~np.isin(receivers * len(codes) + senders, self.pairs)
        from_radio = codes[np.concatenate([senders, receivers[mirrored]])]
        to_radio = codes[np.concatenate([receivers, senders[mirrored]])]
        order = np.lexsort((to_radio, from_radio))
        loss_db = np.concatenate([self.loss_db, self.loss_db[mirrored]])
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
