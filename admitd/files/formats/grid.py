"""What every format is read into: numbered lines of cells, all of them text."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from admitd.escapes import INVISIBLE
from admitd.files.formats.limits import HEADER_WITHIN, MOST_ROWS

ColumnsOf = Callable[[str], list[str]]
"""A function from a header to the admitd columns that it stands for."""

UNMATCHED_QUOTE, LONG_CELL = "a quotation mark is unmatched", "a cell is too long"
"""The two problems that a line can have when it cannot be split into cells with certainty."""


class Exact(str):
    """A cell that the format itself marks as a number, so its decimal mark is not in doubt."""

    unit = ""
    """The unit that a spreadsheet's number format shows, such as `dBm`. It is not in the text."""


class AboveEllipsoid(Exact):
    """A height that the format itself measures from the WGS 84 ellipsoid."""


class Padded(str):
    """A trimmed cell that had spaces inside its quotes. `whole` keeps them, for use as an id."""

    whole = ""


class Stray(str):
    """A cell that opens a quotation and never closes it."""


class Unreadable(str):
    """Stands for a cell that has no usable value. The text says why."""


class Dated(Unreadable):
    """A spreadsheet's date or time. Only a column of times reads it, as the text `iso`."""

    iso = ""


class Line(NamedTuple):
    """One row of a file as text. One with a `problem` could not be split into cells."""

    number: int
    cells: list[str]
    problem: str = ""

    @property
    def empty(self) -> bool:
        return not self.problem and not any(self.cells)

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Request:
    """Tells a format's reader which table is wanted from the file `name`, and how to decode it."""

    name: str
    columns_of: ColumnsOf
    most_rows: int = MOST_ROWS
    encoding: str | None = None
    sheet: str | None = None
    # Whether a point on a map that says nothing of itself is a receiver.
    points_listen: bool = False
    # Whether a point is a site, and so neither end of a link.
    points_are_sites: bool = False


@dataclass(frozen=True)
class Grid:
    """A file's lines, with any title and header still among them."""

    # Each call starts again. A large file's cells are never all in memory.
    lines: Callable[[], Iterator[Line]]
    # About how many there are.
    line_count: int
    line_word: str = "row"
    # The mark that such a file tends to use; empty if both are as likely.
    usual_decimal: str = ""
    # Headers that the reader adds, and that the user has no need to use.
    extras: tuple[str, ...] = ()
    # How many lines, from the one of this number, are surely data. It splits none into cells.
    least_rows: Callable[[int], int] = lambda _: 0

    @property
    def is_a_map(self) -> bool:
        """Whether the lines are a map's features, in which case the reader made up the header."""
        return self.line_word != "row"


def trim(text: str) -> str:
    """A cell without the spaces and invisible characters that come with pasted text."""
    return text.strip().strip(INVISIBLE).strip()


def header_key(header: str) -> str:
    """Normalises a header for comparison, so that `tx_lat`, `Tx Lat` and `TxLat` are equal."""
    folded = unicodedata.normalize("NFKC", header).casefold()
    return re.sub(r"[\W_]+", "", folded) or folded.strip()


def find_header(lines: Sequence[Line], columns_of: ColumnsOf) -> tuple[int, int]:
    """Finds the line that looks most like a header.

    Returns its count of known names, and its index.
    """

    def likeness(index: int) -> tuple[int, int]:
        cells = set(filter(None, lines[index].cells))
        known = len({header_key(cell) for cell in cells if columns_of(cell)})
        return known, 0 if known else len(cells)

    index = max(range(min(len(lines), HEADER_WITHIN)), key=likeness, default=None)
    return (0, 0) if index is None else (likeness(index)[0], index)
