"""A table of links, held as a NumPy array for each attribute."""

import itertools
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from admitd.band.state.extents import ends_of, own_paths_of
from admitd.band.state.noise import noise_dbm
from admitd.band.validation.validity import position_kind
from admitd.radio.ends import radio_code
from admitd.radio.groups import Groups
from admitd.radio.model import Model
from admitd.radio.places.tables import Ends, insert_rows
from admitd.radio.units import Floats, Indices, Mask, Objects, from_db
from admitd.records.v1.records_pb2 import StoredLink

NEVER_NS = 2**63 - 1
# Above any that an Admit can ask for.
INCUMBENT_PRIORITY = 2**31
_POSITION_KINDS = (None, "local", "geo")
_serial_numbers = itertools.count()
# Links are decoded this many at a time, as messages take several times the room of columns.
_CHUNK = 10_000


@dataclass(frozen=True, eq=False)
class Links:
    """Links as columns, with a row for each. A table never changes once it is made."""

    ids: Objects
    # Serialized StoredLink messages.
    stored: Objects
    # Tell apart every link that this process has tabulated. No result depends on the values.
    serials: Indices
    transmitters: Ends
    receivers: Ends
    incumbent: Mask
    weight: Floats
    # An incumbent's is INCUMBENT_PRIORITY.
    priority: Indices
    # The `owner_label` of the caller that was granted it or put it.
    owners: Indices
    # Equal for the grants that are revoked together, and the serial number of any other link.
    bundles: Indices
    position_kind: Indices
    noise_mw: Floats
    min_sinr_db: Floats
    # Infinite without a cap, or without a receiver.
    cap_mw: Floats
    # The most that an adaptive link may send on its channel. NaN for any other link.
    full_dbm: Floats
    # An incumbent's end_time, or NEVER_NS.
    end_ns: Indices
    # Both are those of its worst receiver, and NaN for a link with one end.
    own_loss_db: Floats
    signal_dbm: Floats

    @classmethod
    def of(cls, stored: Sequence[StoredLink], model: Model) -> Self:
        """Tabulates valid links whose defaults are filled in."""
        links = [record.link for record in stored]
        transmitters, receivers = ends_of(links, model)
        serials = new_serials(len(links))
        numbered = list(zip(stored, serials, strict=True))
        # Incumbents share their cells' names, and each owner of grants has names of its own.
        transmitters["cell"] = receivers["cell"] = [
            _label(each.link.cell, each.incumbent, "" if each.incumbent else each.owner)
            if each.link.cell
            else serial
            for each, serial in numbered
        ]
        bundles = [
            _label(each.bundle, each.granted_revision) if each.bundle else serial
            for each, serial in numbered
        ]
        caps_dbm = [
            link.max_interference_dbm
            if link.HasField("max_interference_dbm") and link.HasField("receiver")
            else math.inf
            for link in links
        ]
        own_loss_db, signal_dbm, receivers = own_paths_of(model, transmitters, receivers)
        return cls(
            np.array([link.id for link in links], object),
            np.array([record.SerializeToString() for record in stored], object),
            np.array(serials, np.int64),
            transmitters,
            receivers,
            np.array([record.incumbent for record in stored], bool),
            np.array([record.weight for record in stored]),
            np.array([INCUMBENT_PRIORITY if r.incumbent else r.priority for r in stored], np.int64),
            np.array([owner_label(record.owner) for record in stored], np.int64),
            np.array(bundles, np.int64),
            np.array([_POSITION_KINDS.index(position_kind(link)) for link in links], np.int64),
            from_db(np.array([noise_dbm(link) for link in links])),
            np.array([link.min_sinr_db for link in links]),
            from_db(np.array(caps_dbm)),
            np.array([_full_dbm(record) for record in stored], float),
            np.array([record.end_ns or NEVER_NS for record in stored], np.int64),
            own_loss_db,
            signal_dbm,
        )

    @classmethod
    def decoded(cls, stored: Sequence[bytes], model: Model) -> Self:
        """Tabulates serialized StoredLink messages."""
        chunks = (stored[start : start + _CHUNK] for start in range(0, len(stored) or 1, _CHUNK))
        parts = [cls.of(list(map(StoredLink.FromString, chunk)), model) for chunk in chunks]
        return cls(*map(_joined, zip(*(part._columns() for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def adaptive(self) -> Mask:
        return np.greater(self.full_dbm, -np.inf)

    @property
    def turned_down(self) -> Mask:
        """The adaptive links that send less than they asked to."""
        return np.asarray(self.transmitters["power_dbm"] < self.full_dbm)

    @property
    def receiving(self) -> Groups:
        """Which rows of sums and budgets are each link's: one for each place and pointing."""
        return self.receivers.groups

    @property
    def signals_dbm(self) -> Floats:
        """By row of `receiving`. NaN where no SINR is kept."""
        if self.receivers.extents is None:
            return self.signal_dbm
        above_db: Floats = self.receivers.places.rows["signal_db"]
        return self.receiving.spread(self.signal_dbm) + above_db

    @property
    def caps_mw(self) -> Floats:
        """By row of `receiving`."""
        if self.receivers.extents is None:
            return self.cap_mw
        uncapped = self.receivers.places.rows["uncapped"]
        return np.where(uncapped, np.inf, self.receiving.spread(self.cap_mw))

    def with_any(self, rows: Mask) -> Mask:
        """The links that have any of the marked rows of `receiving`."""
        return self.receiving.reduce(np.logical_or, rows)

    def place_count(self, among: Mask) -> int:
        """The places times pointings of the marked links' areas, sweeps and further radios."""
        ends = (each for each in (self.transmitters, self.receivers) if each.extents is not None)
        return sum(int(each.groups.sizes[among & each.extended].sum()) for each in ends)

    def take(self, rows: Indices) -> Self:
        return type(self)(*(column.take(rows) for column in self._columns()))

    def inserted(self, places: Indices, new: Self) -> Self:
        """With each of `new` put in before the row that `places` names."""
        columns = zip(self._columns(), new._columns(), strict=True)
        return type(self)(*(_inserted(ours, places, theirs) for ours, theirs in columns))

    def under(self, model: Model) -> Self:
        """The same links, with their own paths computed under other known losses."""
        loss_db, signal_dbm, receivers = own_paths_of(model, self.transmitters, self.receivers)
        return replace(self, own_loss_db=loss_db, signal_dbm=signal_dbm, receivers=receivers)

    def read_again(self, model: Model) -> Self:
        """The same links under settings that may place or number their radios differently."""
        return replace(self.decoded(self.stored.tolist(), model), serials=self.serials)

    def annotated(self, records: Sequence[StoredLink]) -> Self:
        """With new records for some links, which must differ in nothing that a column shows."""
        stored = self.stored.copy()
        rows = self.rows_of(record.link.id for record in records)
        stored[rows] = np.array([record.SerializeToString() for record in records], object)
        return replace(self, stored=stored)

    def record(self, row: int) -> StoredLink:
        return StoredLink.FromString(self.stored[row])

    def find(self, link_id: str) -> int | None:
        """The row of a link, in a table that is in id order."""
        return find_id(self.ids, link_id)

    def rows_of(self, link_ids: Iterable[str]) -> Indices:
        """The rows of those of `link_ids` that are here, in a table that is in id order."""
        return rows_of_ids(self.ids, link_ids)

    def with_partners(self, rows: Indices) -> Indices:
        """The rows, and those of the same bundles, ascending."""
        return np.flatnonzero(np.isin(self.bundles, self.bundles[rows]))

    def kind_of_position(self, among: Mask | slice = slice(None)) -> str | None:
        """Whether the links are placed as "local" or "geo"; None if none has a position."""
        return _POSITION_KINDS[int(self.position_kind[among].max(initial=0))]

    def positioned_unlike(self, kind: str | None) -> Mask:
        """The links whose positions are of another kind."""
        other = np.not_equal(self.position_kind, _POSITION_KINDS.index(kind))
        return np.logical_and(other, (self.position_kind > 0) & (kind is not None))

    def _columns(self) -> list[Any]:
        return list(vars(self).values())


def new_serials(count: int) -> list[int]:
    """Numbers that no other link of this process has."""
    return [next(_serial_numbers) for _ in range(count)]


def find_id(ascending_ids: Objects, link_id: str) -> int | None:
    """Where an id stands among sorted ids, if it does."""
    row = bisect_left(ascending_ids, link_id)
    return row if row < len(ascending_ids) and ascending_ids[row] == link_id else None


def count_id(ascending_ids: Objects, link_id: str) -> int:
    return bisect_right(ascending_ids, link_id) - bisect_left(ascending_ids, link_id)


def rows_of_ids(ascending_ids: Objects, link_ids: Iterable[str]) -> Indices:
    rows = (find_id(ascending_ids, link_id) for link_id in link_ids)
    return np.array([row for row in rows if row is not None], np.int64)


def _full_dbm(record: StoredLink) -> float:
    if not record.HasField("adaptive"):
        return math.nan
    return record.adaptive.full_powers_dbm[record.adaptive.place]


@lru_cache(maxsize=1024)
def owner_label(owner: str) -> int:
    """The number that stands for a caller's name in a table of links."""
    return _label(owner)


def _label(*name: object) -> int:
    """A number for a name that needs no table. It is negative, and so unlike any serial number."""
    return radio_code(repr(name)) | -(2**63)


def _joined(parts: Sequence[Any]) -> Any:
    return Ends.joined(parts) if isinstance(parts[0], Ends) else np.concatenate(parts)


def _inserted(column: Any, places: Indices, new: Any) -> Any:
    return (
        column.inserted(places, new)
        if isinstance(column, Ends)
        else insert_rows(column, places, new)
    )
