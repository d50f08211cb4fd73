"""Writes tables as CSV and XLSX. Text never becomes a formula, and reads back unchanged."""

import io
import math
import re
from collections.abc import Mapping, Sequence

from admitd.escapes import ESCAPE, escaped, unescaped
from admitd.files.formats.grid import trim
from admitd.files.input_error import InputError

Cell = str | float | bool | None
Record = Mapping[str, Cell]

_LONGEST_WORKBOOK_CELL = 32_767
# A spreadsheet that expects semicolons or tabs starts a new cell after each, quoted or not.
_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?=['" ]*[=+\-@\t\r])"""
_FORMULA_START = re.compile(_CELL_START + _FORMULA)
_GUARD = re.compile(f"{_CELL_START}'{_FORMULA}")


def to_csv(columns: Sequence[str], records: Sequence[Record]) -> str:
    """A table as CSV, with an apostrophe before any text that would start a formula."""
    lines = [",".join(map(_csv_cell, columns))]
    lines += [",".join(_csv_cell(record.get(column)) for column in columns) for record in records]
    return "\n".join(lines) + "\n"


def to_xlsx(columns: Sequence[str], records: Sequence[Record]) -> bytes:
    """A table as a workbook of one sheet, in which text is marked as text."""
    import openpyxl  # Slow to import.
    from openpyxl.cell import WriteOnlyCell

    for record in records:
        for column, value in record.items():
            if isinstance(value, str) and len(value) > _LONGEST_WORKBOOK_CELL:
                raise InputError(
                    f"a workbook's cell holds {_LONGEST_WORKBOOK_CELL:,} characters, and the "
                    f"{column} of {record.get('id')!r} has {len(value):,}. Export it as CSV"
                )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("admitd")
    sheet.freeze_panes = "A2"

    def typed(value: Cell) -> object:
        if isinstance(value, float) and math.isfinite(value):
            cell = WriteOnlyCell(sheet, repr(value))  # openpyxl would round it to 16 digits.
            cell.data_type = "n"
            return cell
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, escaped(value))
        cell.data_type = "s"
        return cell if value else None

    sheet.append(list(map(typed, columns)))
    for record in records:
        sheet.append([typed(record.get(column)) for column in columns])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _csv_cell(value: Cell) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return "" if value is None else repr(value).removesuffix(".0")
    # A NUL marks a file as binary, and lines with separators in them look like rows.
    is_unsafe = "\0" in value or ("," in value and re.search("[\r\n]", value))
    text = _FORMULA_START.sub("'", value)
    if is_unsafe or _is_escaped(text):
        text = "'" + escaped(value, also=";\t\n")
    needs_quotes = re.search(r'[,;"\t\r\n]', text) or text != trim(text)
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def unguarded(text: str) -> str:
    """Undoes the apostrophes and escapes of a CSV export, so that its ids can be read back."""
    if "'" not in text:
        return text
    return unescaped(text[1:]) if _is_escaped(text) else _GUARD.sub("", text)


def _is_escaped(cell: str) -> bool:
    return cell.startswith("'") and bool(ESCAPE.search(cell))
