"""What every format is read into: numbered lines of cells, all of them text."""

import re
import unicodedata
from dataclasses import dataclass, field, replace

_HEADER_WITHIN = 100
_TOTALS = {"total", "totals", "grandtotal", "sum"}


class Exact(str):
    """A cell that the format itself marks as a number, so its decimal mark is not in doubt."""


class Unreadable(str):
    """Stands for a cell that has no usable value. The text says why."""


@dataclass(frozen=True)
class Line:
    """One row of a file as text. One with a `problem` could not be split into cells."""

    number: int
    cells: list[str]
    problem: str = ""

    @property
    def empty(self) -> bool:
        return not self.problem and not any(self.cells)

    def matches(self, values_by_index: dict[int, set[str]]) -> bool:
        """A line that cannot be split matches anything, so that it is reported."""
        return bool(self.problem) or all(
            "".join(self.cells[index : index + 1]).casefold() in values
            for index, values in values_by_index.items()
        )


@dataclass(frozen=True)
class Grid:
    """A file's lines, with any title and header still among them.

    `usual_decimal` is the mark that such a file tends to use; empty if both are as likely.
    """

    lines: list[Line] = field(repr=False)
    line_word: str = "row"
    usual_decimal: str = ""


def trim(text: str) -> str:
    """A cell without the spaces and invisible characters that come with pasted text."""
    return text.strip().strip("\ufeff\u200b\u200e\u200f\u2060").strip()


def header_key(header: str) -> str:
    """A header in the form that is compared: one for `tx_lat`, `Tx Lat` and `TxLat`."""
    folded = unicodedata.normalize("NFKC", header).casefold()
    return re.sub(r"[\W_]+", "", folded) or folded.strip()


def find_header(lines: list[Line], known_keys: set[str]) -> tuple[int, int]:
    """How many known names the likeliest header has, and its index. A title may stand above it."""

    def likeness(index: int) -> tuple[int, int]:
        keys = {header_key(cell) for cell in lines[index].cells if cell}
        known = len(keys & known_keys)
        return known, 0 if known else len(keys)

    index = max(range(min(len(lines), _HEADER_WITHIN)), key=likeness, default=None)
    return (0, 0) if index is None else (likeness(index)[0], index)


def data_lines(headers: list[str], lines: list[Line]) -> list[Line]:
    """Leaves out comments, a Markdown fence, and the header where joined files repeat it."""
    if len(headers) == 1:
        return [line for line in lines if line.cells != ["```"]]
    data = [
        line
        for line in lines
        if line.cells != headers
        and (any(line.cells[1:]) or not "".join(line.cells).startswith(("#", "```")))
    ]
    # Sums of coordinates can make a valid link.
    if len(data) > 1 and header_key("".join(data[-1].cells[:1])) in _TOTALS:
        data[-1] = replace(data[-1], problem="it looks like a row of totals; delete or rename it")
    return data
