"""Tells a table's header and its rows of data from the titles, comments and notes around them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import zip_longest

from admitd.files.formats.grid import ColumnsOf, Grid, Line, find_header, header_key
from admitd.files.input_error import InputError
from admitd.files.tables.coordinates import PART_WORDS
from admitd.files.values.header_units import UNIT_WORDS, words_of
from admitd.files.values.polygons import POLYGON
from admitd.notices import note
from admitd.wording import count

_TOTALS = {"total", "totals", "grandtotal", "sum"}
_NUMBER = re.compile(r"[-+\u2212]?[0-9]+(?:[.,][0-9]+)*")
# These begin as a hemisphere does.
_NO_VALUE = re.compile(r"(?i)\W*n\W+[acdkr]\b")
_NOTE_MARK = re.compile(
    r"(?i)[*†‡§©¹²³]|[(\[]?[0-9a-z][)\]] |[0-9]\. |(foot)?notes?\b|sources?\b|legend\b|copyright\b"
    r"|nb\b|(last )?(updated|generated|exported|printed)\b|page [0-9]|(data )?as (of|at)\b"
    r"|end of\b|\(?[0-9,]+ (rows|records)\b"
)


@dataclass(frozen=True)
class Heading:
    """A table's header. Columns that have none go by their numbers, from 1."""

    headers: list[str]
    # The same, with any unit from a second line of the header.
    captions: list[str]
    # How many of the lines that are not empty come before the data.
    line_count: int

    def indexes(self, header: str) -> list[int]:
        """The places of the columns with this header."""
        key = header_key(header)
        for names in self.headers, self.captions:
            if found := [i for i, name in enumerate(names) if name and header_key(name) == key]:
                return found
        return []


def find_heading(
    name: str, grid: Grid, head: list[Line], columns_of: ColumnsOf, *, no_header: bool
) -> Heading:
    """Finds the header among a file's first lines, `head`.

    With `no_header`, columns are numbered instead, unless the file has admitd's own headers.
    """
    if grid.is_a_map:
        return Heading(head[0].cells, head[0].cells, 1)
    known, index = find_header(head, columns_of)
    if no_header and known < 2:
        numbers = [str(n) for n in range(1, max(len(line.cells) for line in head) + 1)]
        return Heading(numbers, numbers, 0)
    headers = head[index].cells
    if known < 2 and _is_data(headers):
        raise InputError(
            f"{name} has no header: row {head[index].number} looks like data. Use --no-header, "
            "and name columns by number, as in --column tx_lat=2"
        )
    above = [
        line for line in head[:index] if len(line.cells) >= len(headers) and _is_data(line.cells)
    ]
    if above:
        note(
            f"{name}: the header is in row {head[index].number}, so {count(len(above), 'row')} "
            "above it with numbers in them are not read."
        )
    if captions := _captions(headers, head[index + 1 :], columns_of):
        note(f"{name}: row {head[index + 1].number} is read as the header's second line.")
        return Heading(headers + [""] * (len(captions) - len(headers)), captions, index + 2)
    return Heading(headers, headers, index + 1)


def _is_data(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    if filled in ([str(n + first) for n in range(len(filled))] for first in (0, 1)):
        return False  # Programs number the columns that have no name.
    numbers = [cell for cell in filled if _NUMBER.fullmatch(cell)]
    return len(numbers) > len(filled) / 2 or sum(not cell.isdecimal() for cell in numbers) > 1


def _captions(headers: list[str], below: list[Line], columns_of: ColumnsOf) -> list[str]:
    """The headers joined with the line below, if that holds units or `Deg`, `Min` and `Sec`."""
    if len(below) < 2 or any(_NUMBER.fullmatch(cell) for cell in below[0].cells):
        return []
    captions, group, measured = [], "", False
    for header, cell, datum in zip_longest(headers, below[0].cells, below[1].cells, fillvalue=""):
        group = header or group
        captions.append(header if cell in ("", header) else f"{group} ({cell.strip('()[]')})")
        if _names_a_unit(cell) and _NUMBER.fullmatch(datum):
            measured |= any(
                not column.endswith(("id", "group"))
                for column in columns_of(header) or columns_of(captions[-1])
            )
    return captions if measured else []


def _names_a_unit(cell: str) -> bool:
    first_word = "".join(words_of(cell)[:1])
    return (first_word in UNIT_WORDS or first_word in PART_WORDS) and not _NO_VALUE.match(cell)


def data_lines(lines: Iterable[Line], heading: Heading, notes: list[Line]) -> Iterator[Line]:
    """Leaves out comments, a Markdown fence, a repeated header, and the notes under the table.

    The notes are left in `notes`. A last row of totals is given a problem.
    """
    if len(heading.headers) == 1:
        yield from (line for line in lines if line.cells != ["```"])
        return
    last: Line | None = None
    number, has_rows_above = 0, False
    for line in lines:
        cells, after_gap, number = line.cells, line.number > number + 1, line.number
        if cells == heading.headers or _is_comment(cells):
            continue
        if last and _is_note(line, len(heading.headers), set_apart=after_gap or bool(notes)):
            notes.append(line)
            continue
        if last:
            has_rows_above = True
            yield last
            yield from notes  # Data follows them, so they are rows after all.
            notes.clear()
        last = line
    if last:
        # Sums of coordinates can make a valid link.
        is_total = header_key(last.cell(0)) in _TOTALS and has_rows_above
        # A link may be called `total`, but a row of sums has no other words.
        is_total &= not any(cell.replace("_", "").isalpha() for cell in last.cells[1:])
        problem = "it looks like a row of totals; delete or rename it"
        yield last._replace(problem=problem) if is_total else last


def _is_comment(cells: list[str]) -> bool:
    return bool(cells) and cells[0].startswith(("#", "```")) and not any(cells[1:])


def _is_note(line: Line, width: int, *, set_apart: bool) -> bool:
    """Whether a line is a footnote in prose. A row with a name but no values does not count."""
    filled = list(filter(None, line.cells))
    if not filled or (len(filled) >= width and not set_apart):
        return False
    if any(map(POLYGON.match, filled)):
        return False
    marked = _NOTE_MARK.match(filled[0])
    if not (marked or set_apart or len(filled) == 1):
        return False
    text = " ".join(filled)
    words = len(text.split())
    is_sentence = words >= 7 or (words >= 4 and text.endswith("."))
    if len(filled) == 1:
        return (
            is_sentence
            or (set_apart and words >= 3)
            or bool(marked and (words > 1 or text.endswith(":")))
        )
    # Its commas may have split it.
    numbers = sum(bool(re.match(r"\W?[0-9]", cell)) for cell in filled[1:])
    return numbers < 2 and words > len(filled) and (bool(marked) or is_sentence)
