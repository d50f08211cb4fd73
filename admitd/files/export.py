"""Writes tables as CSV and XLSX. No text in them ever becomes a formula."""

import io
import re
from collections.abc import Mapping, Sequence

Cell = str | float | bool | None
Record = Mapping[str, Cell]

# A spreadsheet that expects semicolons or tabs starts a new cell after each, quoted or not.
_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?=['" ]*[=+\-@\t\r])"""
_FORMULA_START = re.compile(_CELL_START + _FORMULA)
_GUARD = re.compile(f"{_CELL_START}'{_FORMULA}")
_XML_FORBIDS = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def to_csv(columns: Sequence[str], records: Sequence[Record]) -> str:
    """A table as CSV, with an apostrophe before any text that would start a formula."""
    lines = [",".join(columns)]
    lines += [",".join(_csv_cell(record.get(column)) for column in columns) for record in records]
    return "\n".join(lines) + "\n"


def to_xlsx(columns: Sequence[str], records: Sequence[Record]) -> bytes:
    """A table as a workbook of one sheet, in which text is marked as text."""
    import openpyxl  # Slow to import.
    from openpyxl.cell import WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("admitd")
    sheet.freeze_panes = "A2"

    def typed(value: Cell) -> object:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, _XML_FORBIDS.sub(lambda m: ascii(m[0])[1:-1], value))
        cell.data_type = "s"
        return cell if value else None

    sheet.append(list(columns))
    for record in records:
        sheet.append([typed(record.get(column)) for column in columns])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _csv_cell(value: Cell) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return "" if value is None else repr(value).removesuffix(".0")
    text = _FORMULA_START.sub("'", value)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;"\t\r\n]', text) else text


def unguarded(text: str) -> str:
    """Undoes the apostrophes of an export, so that its ids can be read back."""
    return _GUARD.sub("", text) if "'" in text else text
