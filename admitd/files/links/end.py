"""Looks up the values of a link's transmitter or receiver: in its row, its site, or defaults."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from admitd.files.tables.row import Row, RowError


class Given(NamedTuple):
    """The row and column that hold a value. `name` is the column without `tx_` or `rx_`."""

    row: Row
    column: str
    name: str

    @property
    def header(self) -> str:
        return self.row.name_of(self.column)

    @property
    def is_a_cell(self) -> bool:
        return self.row.filled(self.column)

    def number(self) -> float:
        return self.row.number(self.column) or 0.0

    def text(self) -> str:
        return self.row.text(self.column)

    def error(self, cause: str) -> RowError:
        return self.row.error(self.column, cause)


class End:
    """One end of a link. Its own row overrides its site's row, and both override defaults."""

    def __init__(
        self, row: Row, prefix: str, site: Row | None, unprefixed: Mapping[str, str] | None = None
    ) -> None:
        """`unprefixed` has the row's columns without `prefix` that are for this end, by name."""
        self.row, self.prefix = row, prefix
        self.rows = [(row, prefix), (site, "")] if site else [(row, prefix)]
        self._layers = [_by_name(prefix, *row.cells), _by_name(prefix, *row.reading.defaults)]
        if site:
            self._layers.insert(1, _by_name("", *site.cells))
            self._layers.append(_by_name("", *site.reading.defaults))
        for name, column in unprefixed.items() if unprefixed else ():
            rank = 0 if row.filled(column) else len(self.rows)
            self._layers[rank] = {name: column, **self._layers[rank]}
        self.names = set[str]().union(*self._layers)

    def first(self, *names: str) -> Given | None:
        """The value that applies among alternative columns `names`.

        On a tie, the earlier name wins.
        """
        return None if self.names.isdisjoint(names) else next(self.layers(*names))[0]

    def layers(self, *names: str) -> Iterator[list[Given]]:
        """Yields the values for `names` by source: the link's row, its site, then defaults."""
        for rank, layer in enumerate(self._layers):
            if found := [name for name in names if name in layer]:
                is_default, place = divmod(rank, len(self.rows))
                row, _ = self.rows[place]
                yield [
                    Given(row.without(layer[name]) if is_default else row, layer[name], name)
                    for name in found
                ]

    def rank(self, given: Given) -> int:
        """The precedence of a value's source. The link's own row is lowest, and wins."""
        return next(rank for rank, layer in enumerate(self._layers) if given.name in layer)


@lru_cache(maxsize=1024)  # Most rows of a table fill the same columns.
def _by_name(prefix: str, *columns: str) -> Mapping[str, str]:
    """The columns that begin with `prefix`, by the rest of their names."""
    return {column.removeprefix(prefix): column for column in columns if column.startswith(prefix)}
