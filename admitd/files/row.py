"""One row of a table, read by our names for its columns."""

from collections.abc import Mapping
from dataclasses import dataclass

from admitd.files.columns import Quantity, Schema
from admitd.files.grid import Line, Unreadable
from admitd.files.numbers import Convention


class RowError(Exception):
    """A row that cannot be read. The message has the row, the column and the cause."""


@dataclass(frozen=True)
class Source:
    """Where one of our columns is in the file."""

    index: int
    header: str
    unit: str = ""


@dataclass(frozen=True)
class Reading:
    """What all the rows of one table share."""

    schema: Schema
    sources: Mapping[str, Source]
    defaults: Mapping[str, str | float]
    convention: Convention
    line_word: str
    width: int


@dataclass(frozen=True)
class Row:
    """A data row, whose cells are asked for by our names for the columns.

    `ordinal` counts data rows from 1. The line's own number is what a spreadsheet shows.
    """

    reading: Reading
    line: Line
    ordinal: int

    @property
    def place(self) -> str:
        return f"{self.reading.line_word} {self.line.number}"

    def check_shape(self) -> None:
        if self.line.problem:
            raise self.error(None, self.line.problem)
        if any(self.line.cells[self.reading.width :]):
            raise self.error(
                None, "it has more cells than the header; is a separator in a value unquoted?"
            )

    def filled(self, column: str) -> bool:
        """Whether the file itself gives a value."""
        return bool(self._cell(column))

    def text(self, column: str) -> str:
        cell = self._readable(column)
        return str(cell or self.reading.defaults.get(column, ""))

    def number(self, column: str) -> float | None:
        """A column's value or default, in the API's unit, so frequencies are in Hz."""
        cell = self._readable(column)
        if not cell:
            default = self.reading.defaults.get(column)
            return None if default is None else float(default)
        quantity = self.reading.schema[column]
        assert isinstance(quantity, Quantity)
        try:
            return quantity.parse(cell, self.reading.convention, self.reading.sources[column].unit)
        except ValueError as error:
            raise self.error(column, str(error)) from None

    def error(self, column: str | None, cause: str) -> RowError:
        source = self.reading.sources.get(column or "")
        header = source.header if source else column
        return RowError(f"{self.place}{f', column {header}' if header else ''}: {cause}")

    def _cell(self, column: str) -> str:
        source, cells = self.reading.sources.get(column), self.line.cells
        return cells[source.index] if source and source.index < len(cells) else ""

    def _readable(self, column: str) -> str:
        cell = self._cell(column)
        if isinstance(cell, Unreadable):
            raise self.error(column, cell)
        return cell
