"""Reads CSV, TSV and other text whose cells have a separator between them."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from admitd.files.export import unguarded
from admitd.files.formats.grid import ColumnsOf, Grid, Line, Request, find_header, trim
from admitd.files.formats.limits import (
    HEADER_WITHIN,
    MOST_LINE_CHARACTERS,
    MOST_ROWS,
    MOST_TEXT_CELLS,
    check_cells,
    check_rows,
)

_USUAL_DECIMAL = {",": ".", ";": ",", "\t": "", "|": ""}
_DECLARATION = re.compile(r'"?sep=([^"\r\n])"?[,;\t ]*[\r\n]*', re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
# Stands for a line that is past the limit. The csv module refuses it as one long cell.
_TOO_LONG = "x" * (csv.field_size_limit() + 1) + "\n"
_FILLED_LINE = re.compile(rb'[^,;\t| "\0\r\n][^\r\n]*')


def check_size(data: bytes, request: Request) -> None:
    """Refuses a file that is past a limit, before it is decoded."""
    line_count = max(data.count(b"\n"), data.count(b"\r")) + 1
    most = request.most_rows + HEADER_WITHIN
    if line_count > most:
        # Spreadsheets save empty rows by the million, and those cost little.
        filled = sum(1 for _ in islice(_FILLED_LINE.finditer(data), most + 1))
        check_rows(request.name, filled - HEADER_WITHIN, request.most_rows)
        check_rows(request.name, line_count, MOST_ROWS)
    separators = max(data.count(separator.encode()) for separator in _USUAL_DECIMAL)
    check_cells(request.name, separators + line_count, MOST_TEXT_CELLS)


def read_delimited(text: str, columns_of: ColumnsOf = lambda _: []) -> Grid:
    """Splits text into cells, at the separator that is declared or reveals the best header."""
    lines = [
        line if len(line) <= MOST_LINE_CHARACTERS else _TOO_LONG for line in _LINE.findall(text)
    ]

    def likeness(separator: str) -> tuple[int, bool, int]:
        start = [line for line in islice(_split(lines, separator), HEADER_WITHIN) if not line.empty]
        known, _ = find_header(start, columns_of)
        # Commas may be decimal marks, so without a header another that is on every line wins.
        everywhere = separator != "," and bool(start) and all(len(line.cells) > 1 for line in start)
        return known, everywhere and not known, sum(len(line.cells) - 1 for line in start)

    if lines and (declared := _DECLARATION.fullmatch(lines[0])):
        separator, lines = declared[1], lines[1:]  # Spreadsheets neither show nor count it.
    else:
        separator = max(_USUAL_DECIMAL, key=likeness)
    usual_decimal = _USUAL_DECIMAL.get(separator, "")
    return Grid(partial(_split, lines, separator), len(lines), usual_decimal=usual_decimal)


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
                yield Line(number, _cleaned(cells))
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
    return Line(number, _cleaned(cells))


def _cleaned(cells: list[str]) -> list[str]:
    whole = "".join(cells)
    if whole.isascii() and "'" not in whole:  # The usual case, at a third of the cost.
        return list(map(str.strip, cells))
    return [unguarded(trim(cell)) for cell in cells]
