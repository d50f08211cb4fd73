"""Reads CSV, TSV and other text whose cells have a separator between them."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from admitd.files.export import unguarded
from admitd.files.formats.grid import (
    LONG_CELL,
    UNMATCHED_QUOTE,
    ColumnsOf,
    Grid,
    Line,
    Padded,
    Request,
    Stray,
    find_header,
    trim,
)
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
    """Splits text into cells, at a declared separator or at the one that gives the best header."""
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
    return Grid(
        partial(_split, lines, separator),
        len(lines),
        usual_decimal=usual_decimal,
        least_rows=partial(_least_rows, lines, separator),
    )


def _least_rows(lines: list[str], separator: str, first_number: int) -> int:
    """A quick lower bound on the data rows: the lines with two numbers after their first cell."""
    if any(line.count('"') % 2 for line in lines):
        return 0  # A row may take several lines.
    number = rf'{re.escape(separator)}"?-?[0-9]'
    two_numbers = re.compile(f"{number}.*?{number}")
    return sum(1 for line in islice(lines, first_number - 1, None) if two_numbers.search(line))


def _split(lines: list[str], separator: str) -> Iterator[Line]:
    """Yields rows numbered as in a spreadsheet. A stray quote spoils only the row that it is in."""
    position = number = width = 0
    # A program that quotes even its header quotes everything, so its quotes say nothing of spaces.
    quotes_keep_spaces = bool(lines) and '"' not in lines[0]
    while position < len(lines):
        rest = (lines[index] for index in range(position, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
        start = position
        try:
            for cells in reader:
                text, end = lines[position], start + reader.line_num
                if end > position + 1:
                    if _are_rows(lines[position:end], separator, width):
                        raise csv.Error
                    text = "".join(lines[position:end])
                number, position, width = number + 1, end, len(cells) or width
                quoted = text if quotes_keep_spaces and '"' in text else ""
                yield Line(number, _cleaned(cells, quoted))
        except csv.Error:
            number, position = number + 1, position + 1
            yield _loose_line(number, lines[position - 1], separator)


def _are_rows(lines: list[str], separator: str, width: int) -> bool:
    """Whether a quoted cell with line breaks is really several rows between two stray quotes."""
    first, *others = [line.count(separator) >= width - 1 for line in lines if line.strip()]
    return width > 2 and first and sum(others) * 2 >= len(others) > 0


def _loose_line(number: int, line: str, separator: str) -> Line:
    """Splits a line that is not strict CSV, such as one with `"Big" Hill` or `40°26'46"N` in it."""
    # A polygon may be longer than the csv module allows, but has commas in it.
    if max(map(len, re.split(f"[,{re.escape(separator)}]", line))) > csv.field_size_limit():
        return Line(number, [trim(cell)[:256] for cell in line.split(separator)], LONG_CELL)
    mark = re.escape(separator)
    cell = re.compile(
        rf' *(?:"((?:[^"]|"")*)"|"((?:(?!{mark} *").)*?)"|([^{mark}]*)) *{mark}', re.DOTALL
    )
    cells: list[str] = []
    for match in cell.finditer(line.rstrip("\r\n") + separator):
        quoted, loosely_quoted, bare = match.groups()
        if bare and bare.startswith('"') and bare.count('"') % 2:
            cells.append(Stray(trim(bare)))
        else:
            cells += _cleaned([bare or (quoted or loosely_quoted or "").replace('""', '"')])
        if loosely_quoted and separator in loosely_quoted:
            cells[-1] = Stray(cells[-1])
    return Line(number, cells, UNMATCHED_QUOTE if Stray in map(type, cells) else "")


def _cleaned(cells: list[str], quoted: str = "") -> list[str]:
    """Trims cells. One whose spaces were quoted in the line `quoted` becomes a `Padded`."""
    whole = "".join(cells)
    if whole.isascii() and "'" not in whole:  # The usual case, at a third of the cost.
        cleaned = list(map(str.strip, cells))
    else:
        cleaned = [unguarded(trim(cell)) for cell in cells]
    for index, cell in enumerate(cells if quoted and cleaned != cells else ()):
        if cell != trim(cell) and '"' + cell.replace('"', '""') + '"' in quoted:
            cleaned[index] = padded = Padded(cleaned[index])
            padded.whole = unguarded(cell)
    return cleaned
