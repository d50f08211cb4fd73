"""Reads a sheet of an XLSX workbook.

It goes through the XML itself. openpyxl holds every cell in memory, or else loses merged cells,
and shows a formula or its saved result but not both.
"""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from xml.etree.ElementTree import Element

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.cell import column_index_from_string, get_column_letter
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from admitd.escapes import unescaped
from admitd.files.formats.grid import (
    Dated,
    Exact,
    Grid,
    Line,
    Request,
    Unreadable,
    find_header,
    trim,
)
from admitd.files.formats.limits import HEADER_WITHIN, MOST_MARKUP_CELLS, check_cells, check_rows
from admitd.files.formats.markup import Archive, elements
from admitd.files.input_error import InputError

_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']""")
_VALUE_END = re.compile(rb"[/:](?:v|is|f)>")
_MOST_TAGS_A_CELL = 6


@dataclass
class _Sheet:
    """A sheet's file within the archive, with its count of rows and its merged cells."""

    part: str
    row_count: int = 0
    # By its first row, each merged range's first column and last row.
    merged: dict[int, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))


def read_workbook(archive: Archive, request: Request) -> Grid:
    """Reads the sheet that is asked for, or else the one visible sheet that has known columns."""
    try:
        book = _Book(archive)
        sheets = {title: _survey(archive, part, request) for title, part in book.parts(request)}
        book.load_texts()
    except (KeyError, ValueError):
        raise archive.damaged() from None
    known = {
        title: find_header(list(islice(book.lines(sheet), HEADER_WITHIN)), request.columns_of)[0]
        for title, sheet in sheets.items()
    }
    # A sheet of notes may well mention a column or two.
    likely = [title for title, count in known.items() if count > max(known.values()) / 2]
    likely = likely or [title for title, sheet in sheets.items() if sheet.row_count]
    if len(likely) > 1:
        raise InputError(
            f"{request.name} has several tables: {', '.join(likely)}. Pick one with --sheet"
        )
    sheet = sheets[(likely or list(sheets))[0]]
    return Grid(partial(book.lines, sheet), sheet.row_count)


def _survey(archive: Archive, part: str, request: Request) -> _Sheet:
    """Counts a sheet's rows and cells without parsing it, and finds its merged cells."""
    sheet, cell_count, tag_count, rest = _Sheet(part), 0, 0, b""
    for chunk in archive.chunks(part):
        *rows, rest = (rest[-64:] + chunk).split(b"row>")
        sheet.row_count += sum(1 for row in rows if _VALUE_END.search(row))
        cell_count += chunk.count(b"c>")
        tag_count += chunk.count(b"<")
        check_rows(request.name, sheet.row_count - HEADER_WITHIN, request.most_rows)
        check_cells(
            request.name, max(cell_count, tag_count // _MOST_TAGS_A_CELL), MOST_MARKUP_CELLS
        )
        for letters, first, last in _MERGED.findall(rest):
            column = column_index_from_string(letters.decode()) - 1
            sheet.merged[int(first)].append((column, int(last)))
    return sheet


class _Book:
    """The parts that a workbook's sheets share: the list of sheets, strings and number formats."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        main = min((m for m in archive.members if m.endswith("workbook.xml")), key=len)
        folder, file = posixpath.split(main)
        links = list(
            self._elements(posixpath.join(folder, "_rels", f"{file}.rels"), "Relationship")
        )
        self._parts = {
            key: posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
            for link in links
            for key in (link.attrib["Id"], posixpath.basename(link.attrib["Type"]))
        }
        self._sheets = list(self._elements(main, "sheet"))
        # Programs that cannot calculate save 0 for every formula, and ask the next reader to do it.
        self._calculated = not any(
            setting.get("fullCalcOnLoad") in ("1", "true")
            for setting in self._elements(main, "calcPr")
        )
        from_1904 = any(
            setting.get("date1904") in ("1", "true")
            for setting in self._elements(main, "workbookPr")
        )
        self._epoch = MAC_EPOCH if from_1904 else WINDOWS_EPOCH
        self._texts: list[str] = []
        self._formats: dict[str, tuple[str, bool]] = {}

    def parts(self, request: Request) -> list[tuple[str, str]]:
        """The title and archive file of the requested sheet, or else of every visible sheet."""
        wanted = (request.sheet or "").casefold()
        parts = [
            (sheet.attrib["name"], self._parts[value])
            for sheet in self._sheets
            if sheet.attrib["name"].casefold() == wanted
            or (not wanted and sheet.get("state", "visible") == "visible")
            for key, value in sheet.attrib.items()
            if key.endswith(":id")
        ]
        if not parts:
            titles = ", ".join(sheet.attrib["name"] for sheet in self._sheets)
            raise InputError(f"{request.name} has no sheet {request.sheet!r}, only: {titles}")
        return parts

    def load_texts(self) -> None:
        """Reads the shared texts, and each style's number format with whether it is a date's."""
        if part := self._parts.get("sharedStrings"):
            tag_count = sum(chunk.count(b"<") for chunk in self._archive.chunks(part))
            check_cells(self._archive.name, tag_count // 2, MOST_MARKUP_CELLS)
            self._texts = [_rich_text(item) for item in self._elements(part, "si")]
        codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        part = self._parts.get("styles")
        for group in self._elements(part, "numFmts", "cellXfs") if part else ():
            if group.tag == "numFmts":
                codes |= {item.attrib["numFmtId"]: item.attrib["formatCode"] for item in group}
                continue
            for index, style in enumerate(group):
                code = codes.get(style.get("numFmtId", ""), "General")
                self._formats[str(index)] = code, is_date_format(code)

    def lines(self, sheet: _Sheet) -> Iterator[Line]:
        """Yields a sheet's non-empty rows.

        A vertically merged cell is repeated in each of its rows.
        """
        number = cell_count = 0
        spans: dict[int, tuple[int, str]] = {}
        for row in self._elements(sheet.part, "row"):
            try:
                number = int(row.get("r") or number + 1)
                texts = self._row_texts(row, number)
            except (IndexError, ValueError, OverflowError):
                raise self._archive.damaged() from None
            if not texts:
                continue
            spans = {column: span for column, span in spans.items() if span[0] >= number}
            for column, last in sheet.merged.get(number, ()):
                if column in texts:
                    spans[column] = last, texts[column]
            texts |= {column: text for column, (_, text) in spans.items()}
            cells = [""] * (max(texts) + 1)
            for column, text in texts.items():
                cells[column] = text
            cell_count += len(cells)
            check_cells(self._archive.name, cell_count, MOST_MARKUP_CELLS)
            yield Line(number, cells)

    def _elements(self, part: str, *tags: str) -> Iterator[Element]:
        chunks = self._archive.chunks(part)
        return (element for _, element in elements(chunks, self._archive.name, *tags))

    def _row_texts(self, row: Element, number: int) -> dict[int, str]:
        texts, column = {}, 0
        for cell in row:
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_index_from_string(letters) if letters else column + 1
            if len(cell) and (text := self._text(cell, column, number)):
                texts[column - 1] = text
        return texts

    def _text(self, cell: Element, column: int, row: int) -> str:
        kind, value = cell.get("t", "n"), cell.findtext("v")
        if cell.find("f") is not None and not self._has_result(kind, value):
            return Unreadable(
                f"the formula has no saved result; open the file, recalculate cell "
                f"{get_column_letter(column)}{row} and save it, or type the value"
            )
        if kind == "inlineStr":
            return "".join(map(_rich_text, cell.iterfind("is")))
        if not value:
            return ""
        if kind == "n":
            return self._number(value, cell.get("s", "0"))
        if kind == "s":
            return self._texts[int(value)]
        if kind == "e":
            return Unreadable(f"the cell holds the error {value}")
        if kind == "b":
            return "FALSE" if value == "0" else "TRUE"
        return _date(value) if kind == "d" else trim(value)

    def _has_result(self, kind: str, value: str | None) -> bool:
        if kind in ("str", "inlineStr"):
            return True
        return bool(value) and (self._calculated or value not in ("0", "0.0"))

    def _number(self, value: str, style: str) -> str:
        code, is_date = self._formats.get(style, ("General", False))
        number = float(value)
        if is_date:
            if not 0 <= number < 2e6:
                return _date(value)
            moment = str(from_excel(number, self._epoch))
            return _date(moment if "h" in code.lower() else moment.removesuffix(" 00:00:00"))
        if number.is_integer():
            width = 0 if code.strip("0") else len(code)  # 7 formatted as 000 is the id 007.
            text = Exact(str(int(value) if value.isdecimal() else int(number)).zfill(width))
        else:
            text = Exact(repr(number))
        if code != "General" and (shown := re.search(r'%|(?<=")[^"]+(?="$)', code)):
            text.unit = "fraction" if shown[0] == "%" else shown[0].strip()
        return text


def _rich_text(item: Element) -> str:
    """The plain text of a string with formatting, without any phonetic guide."""
    text = item.findtext("t", "") + "".join(run.findtext("t", "") for run in item.findall("r"))
    if "_x" not in text:
        return trim(text)
    # Excel writes the return of a pasted line so, in capitals. Any other escape is meant.
    return unescaped(trim(re.sub(r"(?<!_x005[Ff])_x000D_", "\r", text)))


def _date(iso: str) -> Dated:
    cell = Dated(f"the spreadsheet has made it a date or time, {iso}; format it as text")
    cell.iso = iso
    return cell
