"""The ends of links as tables: one row for each link, or one for each place and pointing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from admitd.lazy import lazy
from admitd.radio.ends import END, VECTOR
from admitd.radio.groups import Groups
from admitd.radio.units import Indices, Mask, Objects, Records

# What goes with an END that stands for more than one spot and direction.
PATCH = np.dtype(
    [
        # The radio is within this horizontal distance of the END's position, and no farther than
        # `edge_m` from it along the horizontal unit vector `outward`.
        ("radius_m", np.float64),
        ("edge_m", np.float64),
        ("outward", VECTOR),
        # How far north and the zenith may turn within the patch, on a round Earth.
        ("bend_rad", np.float64),
        # The boresight is within this angle of a row's pointing.
        ("sweep_rad", np.float64),
        # A boresight that follows the link's other end turns by up to these angles in the patch.
        ("stray_rad", np.float64),
        ("nod_rad", np.float64),
        # Whether it follows one spot, which the link's own signal then comes from or goes to.
        ("on_target", np.bool_),
        # Beyond this angle from the boresight the gain no longer changes with the azimuth.
        ("beam_rad", np.float64),
        # For a cap that holds with a probability: the chance of exceeding it, and the cap.
        ("risk", np.float64),
        ("cap_mw", np.float64),
        # To name it by: which of its end's radios it is, its x and y or its latitude and longitude,
        # and the azimuth from which pointings count.
        ("radio", np.int64),
        ("coordinates", np.float64, (2,)),
        ("azimuth_rad", np.float64),
    ],
    align=True,
)

# One place at one pointing. A receiver has a sum and a budget for each.
ROW = np.dtype(
    [
        ("place", np.int64),
        # Clockwise from the boresight of the place's END.
        ("pointing_rad", np.float64),
        # How much stronger its signal is than its link's weakest. NaN: it keeps no SINR.
        ("signal_db", np.float64),
        # A link with an SINR and a cap_probability has a row for each, and the first has no cap.
        ("uncapped", np.bool_),
    ],
    align=True,
)

# The fields of an END that belong to its link, and not to a radio or a place.
_LINK_FIELDS = "cell", "low_hz", "high_hz", "power_dbm", "duty_cycle", "mask"
_FEW_ROWS = 32


@dataclass(frozen=True, eq=False)
class Places:
    """A row for each place and pointing of some ends. The rows of one place are consecutive."""

    # By place. Without `details`, each is a plain radio, and its own row.
    ends: Records
    # A PATCH for each place, and a ROW for each row.
    details: tuple[Records, Records] | None = None

    def __len__(self) -> int:
        return len(self.details[1] if self.details else self.ends)

    @property
    def patches(self) -> Records:
        return self.details[0] if self.details else plain_patches(len(self.ends))

    @property
    def rows(self) -> Records:
        if self.details:
            return self.details[1]
        rows = np.zeros(len(self.ends), ROW)
        rows["place"] = np.arange(len(rows))
        return rows

    def __getitem__(self, field: str) -> NDArray[Any]:
        """A field of the END of each row."""
        return self.ends[field][self.rows["place"]] if self.details else self.ends[field]

    @property
    def is_probable(self) -> Mask:
        """The rows whose caps hold with a probability. Their terms are not linear in the power."""
        if not self.details:
            return np.zeros(len(self), bool)
        return np.asarray(self.patches["risk"][self.rows["place"]] > 0)

    @property
    def is_worst_case(self) -> Mask:
        """The rows that stand for a patch of an area, or for an angle of a sweep."""
        patches = self.patches
        return np.asarray((patches["radius_m"] + patches["sweep_rad"])[self.rows["place"]] > 0)

    def take(self, rows: Indices | slice) -> Self:
        """Some rows, with only the places that they name."""
        if not self.details:
            return type(self)(self.ends[rows] if isinstance(rows, slice) else self.ends.take(rows))
        taken = copied(self.rows[rows]) if isinstance(rows, slice) else self.rows.take(rows)
        begins = np.diff(taken["place"], prepend=-1) != 0
        places = taken["place"][begins]
        taken["place"] = np.cumsum(begins) - 1
        return type(self)(self.ends.take(places), (self.patches.take(places), taken))

    def followed_by(self, other: Self) -> Self:
        if not (self.details or other.details):
            return type(self)(joined([self.ends, other.ends]))
        rows = joined([self.rows, other.rows])
        rows["place"][len(self) :] += len(self.ends)
        patches = joined([self.patches, other.patches])
        return type(self)(joined([self.ends, other.ends]), (patches, rows))


@dataclass(frozen=True, eq=False)
class Ends:
    """The transmitters, or the receivers, of some links: one for each link, however many places.

    `ends["power_dbm"]` reads or sets a field of the END records.
    """

    # Each link's first radio, on its stated spot. For the fields of the link, these decide.
    records: Records
    # The `Places` of each end that is more than that, and None for the others. None: no end is.
    extents: Objects | None = None

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, field: str) -> NDArray[Any]:
        return self.records[field]

    def __setitem__(self, field: str, values: Any) -> None:
        self.records[field] = values
        self.__dict__.pop("places", None)

    @lazy
    def extended(self) -> Mask:
        """The ends that have several radios, an area, a sweep or a cap_probability."""
        if self.extents is None:
            return np.zeros(len(self), bool)
        return self.extents.astype(bool)

    @lazy
    def groups(self) -> Groups:
        """Which rows of `places` belong to each link."""
        if self.extents is None:
            return Groups(len(self))
        return Groups.of_sizes(self._counts([len(each) for each in self._own]))

    @lazy
    def places(self) -> Places:
        if self.extents is None:
            return Places(self.records)
        counts = self._counts([len(each.ends) for each in self._own])
        ends = _opaque(self.records).repeat(counts).view(END)
        is_further = np.flatnonzero(self.extended.repeat(counts))
        further = joined([each.ends for each in self._own])
        for field in _LINK_FIELDS:
            further[field] = ends[field][is_further]
        patches, rows = plain_patches(len(ends)), np.zeros(self.groups.row_count, ROW)
        _opaque(ends)[is_further] = _opaque(further)
        _opaque(patches)[is_further] = _opaque(joined([each.patches for each in self._own]))
        own_rows = joined([each.rows for each in self._own])
        _opaque(rows)[self.groups.spread(self.extended)] = _opaque(own_rows)
        rows["place"] += self.groups.spread(np.cumsum(counts) - counts)
        return Places(ends, (patches, rows))

    def extent(self, row: int) -> Places:
        """The places of one end that is `extended`, without the fields of its link."""
        return self._all_extents()[row]  # type: ignore[no-any-return]

    def take(self, rows: Indices) -> Self:
        extents = None if self.extents is None else self.extents[rows]
        has_any = extents is not None and np.count_nonzero(extents)
        return type(self)(self.records.take(rows), extents if has_any else None)

    def inserted(self, places: Indices, new: Self) -> Self:
        """With each of `new` put in before the row that `places` names."""
        records = insert_rows(self.records, places, new.records)
        if self.extents is None and new.extents is None:
            return type(self)(records)
        return type(self)(records, insert_rows(self._all_extents(), places, new._all_extents()))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        records = joined([part.records for part in parts])
        if all(part.extents is None for part in parts):
            return cls(records)
        return cls(records, np.concatenate([part._all_extents() for part in parts]))

    @lazy
    def _own(self) -> list[Places]:
        return list(self._all_extents()[self.extended])

    def _counts(self, of_extended: list[int]) -> Indices:
        counts = np.ones(len(self), np.int64)
        counts[self.extended] = of_extended
        return counts

    def _all_extents(self) -> Objects:
        return np.full(len(self), None, object) if self.extents is None else self.extents


def plain_patches(count: int) -> Records:
    """For so many radios that are each on one spot, with one pointing."""
    patches = np.zeros(count, PATCH)
    patches["beam_rad"] = np.pi
    return patches


def joined(parts: Sequence[Records]) -> Records:
    return np.concatenate([_opaque(part) for part in parts]).view(parts[0].dtype)


def insert_rows(rows: NDArray[Any], places: Indices, new: NDArray[Any]) -> NDArray[Any]:
    """As `np.insert` before the ascending `places`, but quick for records and for a few rows."""
    if len(places) == 1 and not rows.dtype.names:
        place = int(places[0])
        return np.concatenate((rows[:place], new, rows[place:]))
    old, added = _opaque(rows), _opaque(new)
    if len(places) > _FEW_ROWS:
        return np.insert(old, places, added, axis=0).view(rows.dtype)
    parts: list[NDArray[Any]] = []
    start = 0
    for number, place in enumerate(places.tolist()):
        parts += old[start:place], added[number : number + 1]
        start = place
    return np.concatenate([*parts, old[start:]]).view(rows.dtype)


def copied(records: Records) -> Records:
    return _opaque(records).copy().view(records.dtype)


_OPAQUE = {kind.itemsize: np.dtype((np.void, kind.itemsize)) for kind in (END, PATCH, ROW)}


def _opaque(column: NDArray[Any]) -> NDArray[Any]:
    """NumPy copies records field by field, which is many times slower than copying their bytes."""
    return column.view(_OPAQUE[column.itemsize]) if column.dtype.names else column
