"""Finds our columns among a file's headers."""

from collections.abc import Sequence
from pathlib import Path

from admitd.files.columns import Schema, spellings
from admitd.files.grid import data_lines, find_header, header_key
from admitd.files.input_error import InputError
from admitd.files.layout import DecimalMark, Layout, suggestion
from admitd.files.numbers import Convention
from admitd.files.row import Reading, Row, Source
from admitd.files.source import display_name, read_grid
from admitd.terminal import note


class Table:
    """An open file whose header has been found and matched with our columns."""

    def __init__(self, path: Path, schema: Schema, layout: Layout) -> None:
        self.name = display_name(path)
        self.schema = schema
        self._layout = layout
        self._own = {header_key(s): column for column in schema for s in spellings(column)}
        self._renames = [
            (header_key(ours), header_key(theirs))
            for ours, theirs in layout.renames()
            if self.has_column(ours)
        ]
        known_keys = {*self._own, *(theirs for _, theirs in self._renames if theirs)}
        self._grid = read_grid(path, layout, known_keys, self._columns_of)
        lines = [line for line in self._grid.lines if not line.empty]
        if not lines:
            raise InputError(f"{self.name} is empty")
        _, index = find_header(lines, known_keys)
        self.headers = lines[index].cells
        self._lines = data_lines(self.headers, lines[index + 1 :])
        self._keys = [header_key(header) for header in self.headers]
        self.sources = {
            column: source for column in schema if (source := self._source(column)) is not None
        }

    def has_header(self, header: str) -> bool:
        return header_key(header) in self._keys

    def has_column(self, name: str) -> bool:
        return header_key(name) in self._own

    def gives(self, *columns: str) -> bool:
        """Whether the file or a default has any of the columns."""
        return any(column in self.sources or column in self._defaults() for column in columns)

    def lacks(self, what: str, example: str) -> InputError:
        return InputError(
            f"{self.name} has no {what}. Its headers are: {', '.join(filter(None, self.headers))}. "
            f"Say which is which, as in --column {example}=HEADER"
        )

    def rows(self) -> list[Row]:
        """The rows that pass the filters. Also names, once, the columns that nothing reads."""
        filters: dict[int, set[str]] = {}
        for header, value in self._layout.filters():
            if self.has_header(header):
                filters.setdefault(self._keys.index(header_key(header)), set()).add(
                    value.casefold()
                )
        used = {*filters, *(source.index for source in self.sources.values())}
        if unused := [h for index, h in enumerate(self.headers) if h and index not in used]:
            note(f"{self.name}: columns not used: {', '.join(unused)}")
        reading = Reading(
            self.schema,
            self.sources,
            self._defaults(),
            self._convention(),
            self._grid.line_word,
            max(index for index, header in enumerate(self.headers) if header) + 1,
        )
        rows = [Row(reading, line, ordinal) for ordinal, line in enumerate(self._lines, 1)]
        matching = [row for row in rows if row.line.matches(filters)]
        if rows and not matching:
            raise InputError(f"no row of {self.name} matches --where")
        return matching

    def _columns_of(self, header: str) -> list[str]:
        key = header_key(header)
        renamed = [self._own[ours] for ours, theirs in self._renames if theirs == key]
        return renamed + ([self._own[key]] if key in self._own else [])

    def _source(self, column: str) -> Source | None:
        """`--column id=` leaves a column unread."""
        spelt = {header_key(spelling): spelling for spelling in spellings(column)}
        for ours, theirs in reversed(self._renames):
            if ours in spelt and (not theirs or theirs in self._keys):
                spelt = {theirs: spelt[ours]}
                break
        found = [index for index, key in enumerate(self._keys) if key and key in spelt]
        if len(found) > 1:
            both = " and ".join(f"{self.headers[i]} (column {i + 1})" for i in found)
            raise InputError(f"{self.name}: {both} both give {column}. Rename or remove one")
        if not found:
            return None
        [index], kind = found, self.schema[column]
        header, spelling = self.headers[index], spelt[self._keys[index]]
        return Source(
            index, header, (kind.unit_in(header) or kind.unit_in(spelling)) if kind else ""
        )

    def _defaults(self) -> dict[str, str | float]:
        defaults: dict[str, str | float] = {}
        for name, value in self._layout.defaults():
            if column := self._own.get(header_key(name)):
                kind = self.schema[column]
                try:
                    defaults[column] = (
                        kind.parse(value, Convention(), kind.unit_in(name)) if kind else value
                    )
                except ValueError as error:
                    raise InputError(f"--default {name}: {error}") from None
        return defaults

    def _convention(self) -> Convention:
        if self._layout.decimal:
            return Convention.stated("," if self._layout.decimal is DecimalMark.COMMA else ".")
        numeric = [source.index for name, source in self.sources.items() if self.schema[name]]
        cells = {line.cells[i] for line in self._lines for i in numeric if i < len(line.cells)}
        return Convention.observed(cells, self._grid.usual_decimal)


def check_flags(layout: Layout, tables: Sequence[Table]) -> None:
    """Refuses a flag that applies to none of the files, since that is a mistake."""
    for flag, pairs in ("--column", layout.renames()), ("--default", layout.defaults()):
        for ours, _ in pairs:
            if not any(table.has_column(ours) for table in tables):
                hint = suggestion(ours, (name for table in tables for name in table.schema))
                raise InputError(f"{flag}: admitd has no column {ours}. {hint}")
    named = [("--column", theirs) for _, theirs in layout.renames() if theirs]
    for flag, header in named + [("--where", header) for header, _ in layout.filters()]:
        if not any(table.has_header(header) for table in tables):
            files = " or ".join(table.name for table in tables)
            hint = suggestion(header, (name for table in tables for name in table.headers))
            raise InputError(f"{flag}: there is no header {header} in {files}. {hint}")


def open_table(path: Path, schema: Schema, layout: Layout) -> Table:
    table = Table(path, schema, layout)
    check_flags(layout, [table])
    return table
