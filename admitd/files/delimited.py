"""Reads CSV, TSV and other text whose cells have a separator between them."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from admitd.files.export import unguarded
from admitd.files.grid import Grid, Line, find_header, trim

_USUAL_DECIMAL = {",": ".", ";": ",", "\t": "", "|": ""}
_DECLARATION = re.compile(r'"?sep=([^"\r\n])"?[,;\t ]*[\r\n]*', re.IGNORECASE)


def read_delimited(text: str, known_keys: set[str]) -> Grid:
    """Splits text into cells, at the separator that is declared or reveals the best header."""
    lines = io.StringIO(text, newline="").readlines()

    def likeness(separator: str) -> tuple[int, int]:
        start = list(islice(_split(lines, separator), 100))
        return find_header(start, known_keys)[0], sum(len(line.cells) for line in start)

    if lines and (declared := _DECLARATION.fullmatch(lines[0])):
        separator, lines = declared[1], lines[1:]  # Spreadsheets neither show nor count it.
    else:
        separator = max(_USUAL_DECIMAL, key=likeness)
    return Grid(list(_split(lines, separator)), usual_decimal=_USUAL_DECIMAL.get(separator, ""))


def _split(lines: list[str], separator: str) -> Iterator[Line]:
    """The lines, numbered as a spreadsheet would. A stray quote spoils its own row and no other."""
    position = number = 0
    while position < len(lines):
        rest = (lines[index] for index in range(position, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
        start = position
        try:
            for cells in reader:
                number, position = number + 1, start + reader.line_num
                yield Line(number, [unguarded(trim(cell)) for cell in cells])
        except csv.Error:
            number, position = number + 1, position + 1
            yield _loose_line(number, lines[position - 1], separator)


def _loose_line(number: int, line: str, separator: str) -> Line:
    """A line that is not strict CSV. Only spaces after a closing quote are harmless."""
    snug = re.sub(rf'" +(?={re.escape(separator)}|\s*$)', '"', line)
    try:
        [cells] = csv.reader([snug], delimiter=separator, skipinitialspace=True, strict=True)
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else "a quotation mark is unmatched"
        return Line(number, [trim(cell)[:256] for cell in line.split(separator)], cause)
    return Line(number, [unguarded(trim(cell)) for cell in cells])
