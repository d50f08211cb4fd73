"""Rows that fall into consecutive groups, such as the receivers of each link."""

from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from admitd.lazy import lazy
from admitd.radio.units import Floats, Indices

_Array = TypeVar("_Array", bound=NDArray[Any])


@dataclass(frozen=True, eq=False)
class Groups:
    """`count` groups of at least one row. Where each has exactly one, every method is free."""

    count: int
    # Group i has the rows from starts[i] to starts[i + 1]. None: it has row i alone.
    starts: Indices | None = None

    @classmethod
    def of_sizes(cls, sizes: Indices) -> Self:
        if sizes.sum() == len(sizes):
            return cls(len(sizes))
        return cls(len(sizes), np.concatenate([[0], np.cumsum(sizes)]))

    @property
    def are_single(self) -> bool:
        return self.starts is None

    @property
    def edges(self) -> Indices:
        """The first row of each group, and then the number of rows."""
        return np.arange(self.count + 1) if self.starts is None else self.starts

    @property
    def row_count(self) -> int:
        return self.count if self.starts is None else int(self.starts[-1])

    @lazy
    def sizes(self) -> Indices:
        return np.diff(self.edges)

    @lazy
    def owners(self) -> Indices:
        """The group of each row."""
        return self.spread(np.arange(self.count))

    @property
    def ranks(self) -> Indices:
        """Each row's number within its group."""
        if self.starts is None:
            return np.zeros(self.count, np.int64)
        return np.arange(self.row_count) - self.spread(self.edges[:-1])

    def first_rows(self, groups: Indices) -> Indices:
        """Where each of some groups begins. The group after the last begins at the end."""
        return groups if self.starts is None else self.starts[groups]

    def rows_of(self, groups: Indices) -> Indices:
        """The rows of some groups, in their order."""
        if self.starts is None:
            return groups
        taken = self.take(groups)
        return taken.spread(self.starts[groups]) + taken.ranks

    def take(self, groups: Indices) -> Self:
        if self.starts is None:
            return type(self)(len(groups))
        return self.of_sizes(self.sizes[groups])

    def followed_by(self, other: Self) -> Self:
        if self.starts is None and other.starts is None:
            return type(self)(self.count + other.count)
        return self.of_sizes(np.concatenate([self.sizes, other.sizes]))

    def spread(self, by_group: _Array) -> _Array:
        """Each group's value for each of its rows."""
        return by_group if self.starts is None else by_group.repeat(self.sizes)  # type: ignore[return-value]

    def reduce(self, function: np.ufunc, by_row: _Array) -> _Array:
        """One value for each group, such as its greatest with `np.maximum`."""
        return by_row if self.starts is None else function.reduceat(by_row, self.starts[:-1])  # type: ignore[return-value]

    def highest(self, scores: Floats) -> Indices:
        """In each group, the first row with the highest score. No score may be NaN."""
        if self.starts is None:
            return np.arange(self.count)
        best = np.flatnonzero(scores == self.spread(self.reduce(np.maximum, scores)))
        return best[np.searchsorted(best, self.starts[:-1])]
