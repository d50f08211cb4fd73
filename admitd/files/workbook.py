"""Reads a sheet of an XLSX workbook."""

import io
import re
import warnings
from typing import Any

import openpyxl

from admitd.files.grid import Exact, Grid, Line, Unreadable, find_header, trim
from admitd.files.input_error import InputError

_Place = tuple[int, int]


def read_workbook(data: bytes, name: str, known_keys: set[str], title: str | None) -> Grid:
    """Reads the sheet called `title`, or else the one visible sheet that has known columns."""
    book = _load(data, name, values=False)
    has_formulas = any(cell.data_type == "f" for s in book.worksheets for cell in _cells(s))
    values = _load(data, name, values=True) if has_formulas else book
    sheets = [
        sheet
        for sheet in book.worksheets
        if (sheet.title.casefold() == title.casefold() if title else sheet.sheet_state == "visible")
    ]
    if not sheets:
        raise InputError(f"{name} has no sheet {title!r}, only: {', '.join(book.sheetnames)}")
    grids = {sheet.title: _lines(sheet, values[sheet.title]) for sheet in sheets}
    known = {title: find_header(lines, known_keys)[0] for title, lines in grids.items()}
    # A sheet of notes may well mention a column or two.
    likely = [title for title, count in known.items() if count > max(known.values()) / 2]
    if len(likely) > 1:
        raise InputError(f"{name} has several tables: {', '.join(likely)}. Pick one with --sheet")
    return Grid(grids[likely[0]] if likely else max(grids.values(), key=len))


def _load(data: bytes, name: str, *, values: bool) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions.
            return openpyxl.load_workbook(io.BytesIO(data), data_only=values)
    except Exception:  # openpyxl passes on whatever zipfile, the XML parser or its own code raise.
        raise InputError(f"{name} is damaged or not XLSX. Save it as XLSX or CSV") from None


def _cells(sheet: Any) -> Any:
    """The cells that exist: one formatted far away would make `iter_rows` create millions."""
    return sheet._cells.values()


def _lines(sheet: Any, values: Any) -> list[Line]:
    texts: dict[_Place, str] = {}
    for cell in _cells(sheet):
        if cell.value is not None:
            texts[cell.row, cell.column] = _text(values.cell(cell.row, cell.column))
    last_row = max((row for row, _ in texts), default=0)
    for merged in sheet.merged_cells.ranges:
        if text := texts.get((merged.min_row, merged.min_col)):
            for row in range(merged.min_row, min(merged.max_row, last_row) + 1):
                texts[row, merged.min_col] = text
    rows: dict[int, list[str]] = {}
    for (row, column), text in sorted(texts.items()):
        cells = rows.setdefault(row, [])
        cells += [""] * (column - 1 - len(cells)) + [text]
    return [Line(number, cells) for number, cells in rows.items()]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        if cell.data_type == "str":
            return ""
        return Unreadable("the formula has no saved result; open the file and save it again")
    if cell.data_type == "e":
        return Unreadable(f"the cell holds the error {value}")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if not float(value).is_integer():
            return Exact(repr(value))
        width = len(cell.number_format) if re.fullmatch("0+", cell.number_format) else 0
        return Exact(str(int(value)).zfill(width))  # 7 formatted as 000 is the id 007.
    if isinstance(value, str):
        return trim(value)
    return Unreadable(f"the spreadsheet has made it a date or time, {value}; format it as text")
