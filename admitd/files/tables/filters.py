"""Picks the rows that `--where` asks for."""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

from admitd.files.formats.grid import LONG_CELL, UNMATCHED_QUOTE, Line, Stray, Unreadable
from admitd.files.input_error import InputError
from admitd.files.tables.heading import Heading
from admitd.files.tables.layout import Flag
from admitd.files.values.header_units import UnitError, header_measure
from admitd.files.values.numbers import Convention
from admitd.files.values.units import FREQUENCY, LENGTH, PLAIN, POWER, Measure, Quantity

_WHOLE = re.compile(r"-?[0-9]+\.0+")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Filter:
    """The `--where` conditions of a table. A row must pass all, but `=` on one header means `or`.

    `numeric` gives the quantity and measure of each column that is read as numbers, by index.
    """

    def __init__(
        self,
        flags: Sequence[Flag],
        heading: Heading,
        numeric: Mapping[int, tuple[Quantity, Measure]],
        convention_of: Callable[[list[int]], Convention],
    ) -> None:
        self.flags = [flag for flag in flags if heading.indexes(flag.name)]
        self.indexes = [heading.indexes(flag.name)[0] for flag in self.flags]
        self.blank_count = 0
        self._captions = heading.captions
        self._wanted: dict[int, set[str]] = {}
        self._unwanted: list[tuple[int, str]] = []
        self._comparisons: list[tuple[int, Callable[[str], bool]]] = []
        for index, flag in zip(self.indexes, self.flags, strict=True):
            if flag.operator == "=":
                self._wanted.setdefault(index, set()).add(_compared(flag.value))
            elif flag.operator == "!=":
                self._unwanted.append((index, _compared(flag.value)))
            else:
                kind = numeric.get(index) or _kind_in(heading.captions[index])
                convention = convention_of([index, *numeric])
                self._comparisons.append((index, _comparison(flag, *kind, convention)))

    def apply(self, line: Line) -> Line | None:
        """The line, if it matches. One that cannot be judged is returned with a problem."""
        if not self.flags:
            return line
        if any(_compared(line.cell(index)) == value for index, value in self._unwanted):
            return None
        # The cells of such a line may be in the wrong columns.
        return line if line.problem in (UNMATCHED_QUOTE, LONG_CELL) else self._picked(line)

    def _picked(self, line: Line) -> Line | None:
        problem, blank = line.problem, False
        for index, values in self._wanted.items():
            if isinstance(cell := line.cell(index), Unreadable):
                problem = f"{self._captions[index]} cannot be compared: {cell}"
            elif _compared(cell) not in values:
                return None
        for index, holds in self._comparisons:
            try:
                if not (cell := line.cell(index)):
                    blank = True
                elif not holds(cell):
                    return None
            except ValueError as error:
                problem = f"{self._captions[index]} cannot be compared: {error}"
        self.blank_count += blank
        return None if blank else line._replace(problem=problem)


def _compared(text: str) -> str:
    """Normalises a cell for `=`: case is ignored and 11.0 equals 11, but 007 does not equal 7."""
    text = text.strip('"') if isinstance(text, Stray) else text
    return text.partition(".")[0] if _WHOLE.fullmatch(text) else text.casefold()


def _kind_in(header: str) -> tuple[Quantity, Measure]:
    """The quantity of a column that admitd does not read, as the unit in its header shows."""
    for quantity in POWER, FREQUENCY, LENGTH:
        try:
            if (measure := header_measure(header, quantity)).unit:
                return quantity, measure
        except UnitError:
            continue
    return PLAIN, Measure()


def _comparison(
    flag: Flag, quantity: Quantity, measure: Measure, convention: Convention
) -> Callable[[str], bool]:
    """Builds the test for `<` or `>`. A number without a unit is taken in the column's unit."""
    if measure.unit and measure.unit.linear and not flag.value[-1:].isalpha():
        quantity, measure = PLAIN, Measure()  # 0 W has no value in dB.
    try:
        limit, _ = quantity.parse(flag.value, Convention(), measure)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None

    @lru_cache(maxsize=4096, typed=True)
    def holds(cell: str) -> bool:
        if isinstance(cell, Unreadable):
            raise ValueError(cell)
        value, _ = quantity.parse(cell, convention, measure)
        return bool(_COMPARISONS[flag.operator](value, limit))

    return holds
