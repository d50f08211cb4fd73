"""The links that a band holds off the air: adaptive links that wait, and scheduled incumbents."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from admitd.band.state.links import NEVER_NS, find_id, new_serials, owner_label, rows_of_ids
from admitd.band.validation.validity import position_kind
from admitd.lazy import lazy
from admitd.radio.units import Indices, Mask, Objects
from admitd.records.v1.records_pb2 import Lease, StoredLink


@dataclass(frozen=True, eq=False)
class OffAir:
    """A table of links that hold their ids but take no room, in id order. It never changes.

    It knows no physics, so a link may wait here while the band's settings make it invalid.
    """

    ids: Objects
    # Serialized StoredLink messages.
    stored: Objects
    serials: Indices
    # True for a scheduled incumbent, and false for a waiting link.
    incumbent: Mask
    # As in `Links`.
    owners: Indices
    # A scheduled incumbent's start_time; NEVER_NS for a waiting link.
    start_ns: Indices
    # The end of a waiting link's lease, or NEVER_NS.
    expire_ns: Indices

    @classmethod
    def of(cls, records: Sequence[StoredLink]) -> Self:
        """Tabulates links, without their leases."""
        return cls(
            np.array([record.link.id for record in records], object),
            np.array([record.SerializeToString() for record in records], object),
            np.array(new_serials(len(records)), np.int64),
            np.array([record.incumbent for record in records], bool),
            np.array([owner_label(record.owner) for record in records], np.int64),
            np.array([each.start_ns if each.incumbent else NEVER_NS for each in records], np.int64),
            np.full(len(records), NEVER_NS),
        )._in_id_order()

    def __len__(self) -> int:
        return len(self.ids)

    @lazy
    def scheduled_count(self) -> int:
        return int(self.incumbent.sum())

    @property
    def waiting_count(self) -> int:
        return len(self) - self.scheduled_count

    @lazy
    def next_start_ns(self) -> int:
        """The earliest start_time of a scheduled incumbent, or NEVER_NS."""
        return int(self.start_ns.min(initial=NEVER_NS))

    @lazy
    def next_expiry_ns(self) -> int:
        return int(self.expire_ns.min(initial=NEVER_NS))

    @lazy
    def scheduled_kind(self) -> str | None:
        """Whether the scheduled incumbents are placed as "local" or "geo"; None if none is."""
        return self.kind_among(np.flatnonzero(self.incumbent))

    def kind_among(self, rows: Indices) -> str | None:
        """The kind of position of the first of these links that has one."""
        kinds = (position_kind(self.record(row).link) for row in rows.tolist())
        return next(filter(None, kinds), None)

    def record(self, row: int) -> StoredLink:
        return StoredLink.FromString(self.stored[row])

    def waiting_records(self) -> list[StoredLink]:
        return list(map(self.record, np.flatnonzero(~self.incumbent).tolist()))

    def find(self, link_id: str) -> int | None:
        return find_id(self.ids, link_id)

    def rows_of(self, link_ids: Iterable[str]) -> Indices:
        """The rows of those of `link_ids` that are here."""
        return rows_of_ids(self.ids, link_ids if len(self) else ())

    def split(self, link_ids: Iterable[str]) -> tuple[list[str], list[str]]:
        """The ids that are not here, and those that are."""
        others: list[str] = []
        here: list[str] = []
        for link_id in link_ids:
            (others if self.find(link_id) is None else here).append(link_id)
        return others, here

    def without(self, link_ids: Iterable[str]) -> Self:
        rows = self.rows_of(link_ids)
        return self._taking(np.delete(np.arange(len(self)), rows)) if len(rows) else self

    def with_records(self, records: Sequence[StoredLink]) -> Self:
        """With more links, which have no leases yet."""
        if not records:
            return self
        columns = zip(self._columns(), self.of(records)._columns(), strict=True)
        return type(self)(*map(np.concatenate, columns))._in_id_order()

    def with_leases(self, leases: Sequence[Lease]) -> Self:
        """With those of the leases that belong to its links."""
        found = [(self.find(lease.link_id), lease.expire_ns) for lease in leases]
        if not (ours := {row: expire_ns for row, expire_ns in found if row is not None}):
            return self
        expire_ns = self.expire_ns.copy()
        expire_ns[list(ours)] = list(ours.values())
        return replace(self, expire_ns=expire_ns)

    def with_leases_of(self, other: Self) -> Self:
        """Takes over the leases of the links that `other` holds too."""
        if other.serials is self.serials:
            return other
        ours, theirs, expire_ns = self.serials, other.serials, self.expire_ns.copy()
        expire_ns[np.isin(ours, theirs)] = other.expire_ns[np.isin(theirs, ours)]
        return replace(self, expire_ns=expire_ns)

    def _in_id_order(self) -> Self:
        return self._taking(np.argsort(self.ids, kind="stable"))

    def _taking(self, rows: Indices) -> Self:
        return type(self)(*(column[rows] for column in self._columns()))

    def _columns(self) -> list[NDArray[Any]]:
        return [getattr(self, field.name) for field in fields(self)]
