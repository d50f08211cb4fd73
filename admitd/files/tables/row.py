"""One row of a table, read by our names for its columns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from admitd.files.columns import Schema
from admitd.files.formats.grid import Line, Unreadable
from admitd.files.tables.layout import Flag
from admitd.files.tables.sources import Source
from admitd.files.values.degrees import REVERSED
from admitd.files.values.numbers import Convention
from admitd.files.values.units import DIPOLE_DBI, FREQUENCY, Measure, Quantity
from admitd.notices import note

OTHERS_APART = "\0"
_LONGEST_SHOWN = 80
# How far rounding may part one value in two units: dB or metres, and degrees of a coordinate.
_ROUNDING, _ROUNDING_DEG = 0.6, 1e-3


class RowError(Exception):
    """A row that cannot be read. The message has the row, the column and the cause."""


class Default(NamedTuple):
    """A `--default`. For a numeric column it has the parsed value, and the unit that it was in."""

    flag: Flag
    value: float = 0
    measure: Measure = Measure()


@dataclass(frozen=True)
class Reading:
    """The context that all rows of the table `name` share: columns, units and defaults."""

    name: str
    folder: Path
    schema: Schema
    sources: Mapping[str, Source]
    defaults: Mapping[str, Default]
    convention: Convention
    line_word: str
    # The headers of the user's own columns, which admitd does not read.
    other_headers: Sequence[str]
    # Those of them that are one of ours in another unit, and gave way: see `Matcher.twins`.
    twins: Mapping[str, Source]
    _said: set[object] = field(default_factory=set)

    @cached_property
    def columns(self) -> frozenset[str]:
        """The columns that the file or a default gives, so that rows need not look for others."""
        return frozenset([*self.sources, *self.defaults])

    def say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            note(f"{self.name}: {text}")

    def report(self, column: str, measure: Measure) -> None:
        """Warns, once a column, that its numbers are converted or their unit is assumed."""
        if (column, measure) not in self._said:
            self._said.add((column, measure))
            quantity = self.schema[column]
            assert quantity
            if "tilt" in self.sources[column].header.lower() and column.endswith("elevation_deg"):
                self.say_once(f"{self.sources[column].header} is read as positive upwards.")
            if remark := _remark(column, quantity, measure):
                self.say_once(f"{self.sources[column].header} {remark}.")


@dataclass(frozen=True, slots=True)
class Row:
    """A data row, whose cells are asked for by our names for the columns.

    `ordinal` counts data rows from 1. The line's own number is what a spreadsheet shows.
    """

    reading: Reading
    line: Line
    ordinal: int
    # Those that are not empty, by column. A row's own unit for one is under `unit_key(column)`.
    cells: Mapping[str, str]
    # The cells of the other columns, joined by OTHERS_APART: one string takes far less memory.
    others: str = ""
    # Whether it stands for the way back of a two-way link, whose ends are swapped.
    backward: bool = False

    @property
    def place(self) -> str:
        place = f"{self.reading.line_word} {self.line.number}"
        # A site's fault is told among those of the links' file.
        return f"{self.reading.name}, {place}" if "sites" in self.reading.schema.roles else place

    def other_cells(self) -> dict[str, str]:
        """The filled cells of the columns that are not ours, by header."""
        cells = zip(self.reading.other_headers, self.others.split(OTHERS_APART), strict=False)
        return {header: cell for header, cell in cells if cell}

    def check_shape(self) -> None:
        if self.line.problem:
            raise self.error(None, self.line.problem)

    def check_twins(self) -> None:
        """Refuses a row that gives one value in two units, such as m and feet, that disagree."""
        for column in filter(self.filled, self.reading.twins):
            quantity = self.reading.schema[column]
            assert quantity
            slack = _ROUNDING_DEG if quantity.hemispheres else _ROUNDING
            share = 1e-5 if quantity.usual is FREQUENCY.usual else 0
            for header, value in self.twin(column):
                if not math.isclose(value, self.level(column)[0], rel_tol=share, abs_tol=slack):
                    cause = f"{self.text(column)!r} disagrees with {header}"
                    raise self.error(column, f"{cause}, {self.other_cells()[header]!r}")

    def twin(self, column: str) -> Iterator[tuple[str, float]]:
        """Yields the header and value of any column that repeats `column` in another unit."""
        source, quantity = self.reading.twins.get(column), self.reading.schema[column]
        if source and quantity and (cell := self.other_cells().get(source.header)):
            with suppress(ValueError):
                yield (
                    source.header,
                    quantity.parse(cell, self.reading.convention, source.measure)[0],
                )

    def without(self, column: str) -> "Row":
        """The row as if one of its cells were empty."""
        if column not in self.cells:
            return self
        return replace(self, cells={c: cell for c, cell in self.cells.items() if c != column})

    def filled(self, column: str) -> bool:
        """Whether the file itself gives a value."""
        return column in self.cells

    def has(self, column: str) -> bool:
        """Whether the file or a default gives a value."""
        return column in self.cells or column in self.reading.defaults

    def text(self, column: str) -> str:
        if cell := self.cells.get(column):
            if isinstance(cell, Unreadable):
                raise self.error(column, cell)
            return str(cell)
        default = self.reading.defaults.get(column)
        return default.flag.value if default else ""

    def number(self, column: str) -> float | None:
        """A column's value or default, in the API's unit, so frequencies are in Hz."""
        if not self.has(column):
            return None
        value, per_hz = self.level(column)
        if per_hz:
            raise self.error(column, "it is per a bandwidth, and a total is needed here")
        return value

    def pair(self, first: str, second: str) -> tuple[float, float] | None:
        """The values of two columns that go together, such as lat and lon.

        Raises if only one is given.
        """
        if first not in self.reading.columns and second not in self.reading.columns:
            return None
        one, other = self.number(first), self.number(second)
        if one is not None and other is not None:
            return one, other
        if self.filled(first) or self.filled(second):
            raise self.lacks(*((first, second) if one is None else (second, first)))
        return None

    def level(self, column: str) -> tuple[float, float | None]:
        """A column's value and, for a power density, its reference bandwidth in Hz.

        It must be given.
        """
        value, measure = self.measured(column)
        quantity = self.reading.schema[column]
        assert quantity
        return value, measure.per_hz or quantity.per_hz

    def measured(self, column: str) -> tuple[float, Measure]:
        """A column's value, and the unit that it was read in. It must be given."""
        if (cell := self.cells.get(column)) is None:
            return self.reading.defaults[column][1:]
        quantity, source = self.reading.schema[column], self.reading.sources[column]
        assert quantity
        try:
            measure = self._own_measure(column, quantity) if source.unit_indexes else source.measure
            if isinstance(cell, Unreadable):
                raise self.error(column, cell)
            value, measure = quantity.parse(cell, self.reading.convention, measure)
        except ValueError as error:
            raise self.error(column, str(error)) from None
        self.reading.report(column, measure)
        return value, measure

    def name_of(self, column: str) -> str:
        """What the user calls a column: its header, or the `--default` that stands in for it."""
        source, default = self.reading.sources.get(column), self.reading.defaults.get(column)
        if default and column not in self.cells:
            return str(default.flag)
        return source.header if source else column

    def error(self, column: str | None, cause: str) -> RowError:
        name = self.name_of(column) if column else ""
        where = name and (f", {name}" if name.startswith("--") else f", column {name}")
        return RowError(f"{self.place}{where}: {cause}")

    def lacks(self, missing: str, given: str) -> RowError:
        """The error for a row that has the column `given`, but lacks its partner `missing`."""
        if missing in self.reading.sources:
            return self.error(missing, f"it is missing, though {self.name_of(given)} is given")
        return self.error(given, f"{self.text(given)!r} needs a {missing} to go with it")

    def clash(self, one: str, other: str) -> RowError:
        return self.error(one, f"give either this or {self.name_of(other)}, not both")

    def disagreement(self, one: str, other: str) -> RowError:
        """The error of two columns that state one thing differently."""
        return self.error(
            one,
            f"{self.text(one)!r} disagrees with {self.name_of(other)}, {self.text(other)!r}. "
            f"Correct one, or leave it unread, as in --column {other}=",
        )

    def told_of(self, columns: Sequence[str], cause: str) -> str:
        """A message about several columns. It quotes their cells, unless `cause` already does."""
        names = [
            f"column {self.name_of(c)}" if self.filled(c) else self.name_of(c) for c in columns
        ]
        cells = [str(self.cells[column]) for column in columns if self.filled(column)]
        shown = all(cell in cause.rstrip(".").replace(",", "").split() for cell in cells)
        shown |= any(len(cell) > _LONGEST_SHOWN for cell in cells)
        held = "" if shown else f" (the file has {' and '.join(map(repr, cells))})"
        return f"{self.place}, {' and '.join(names)}: {cause.rstrip('.')}{held}"

    def _own_measure(self, column: str, quantity: Quantity) -> Measure:
        measure = self.reading.sources[column].measure
        if unit := self.cells.get(unit_key(column)):
            measure = quantity.measure(unit).over(measure)
        if not measure.unit:
            raise ValueError(f"{self.cells[column]!r} has no unit beside it")
        return measure


def unit_key(column: str) -> str:
    return f"unit of {column}"


def _remark(column: str, quantity: Quantity, measure: Measure) -> str:
    """Describes a column's conversion, as a phrase to follow its header. Empty if there is none."""
    remarks = []
    if measure.unit and measure.unit is not quantity.usual:
        to = "" if quantity.hemispheres else f" to {quantity.usual.name}"
        remarks.append(f"is converted from {measure.unit.name}{to}")
    elif not measure.unit and (quantity.is_power or quantity.takes_designators):
        remarks.append(f"states no unit, so it is read as {quantity.usual.name}")
    if measure.side in ("south", "west"):
        remarks.append(f"is read as {measure.side}")
    elif measure.side == REVERSED:
        remarks.append("has its signs reversed")
    if measure.is_erp is not None and column.endswith("power_dbm"):
        remarks.append("is radiated power, so the transmitter's gain is in it")
    if measure.is_erp:
        remarks.append(f"is ERP, so {DIPOLE_DBI} dB is added")
    if per_hz := measure.per_hz or quantity.per_hz:
        remarks.append(f"is per {per_hz / 1e6:g} MHz, so it becomes a total over each link's range")
        if column == "max_interference_dbm":
            remarks[-1] += ", which a narrower link may put into less of it"
    return "; it ".join(remarks)
