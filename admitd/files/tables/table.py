"""Opens a file as a table of one kind, and gives its rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from admitd.files.columns import NAME_COLUMNS, POLYGON_COLUMNS, Schema
from admitd.files.formats.detection import read_grid
from admitd.files.formats.frame import Frame
from admitd.files.formats.grid import UNMATCHED_QUOTE, Line, Padded, Request, Stray
from admitd.files.formats.limits import MOST_ROWS, check_rows
from admitd.files.input_error import InputError
from admitd.files.source import display_name
from admitd.files.tables.companions import Companions
from admitd.files.tables.coordinates import joined
from admitd.files.tables.filters import Filter
from admitd.files.tables.heading import data_lines, find_heading
from admitd.files.tables.layout import Flag, Layout, suggestion
from admitd.files.tables.names import Names
from admitd.files.tables.row import OTHERS_APART, Default, Reading, Row, unit_key
from admitd.files.tables.sources import Matcher, spelt_measure
from admitd.files.values.header_units import words_of
from admitd.files.values.numbers import Convention
from admitd.files.values.polygons import OTHER_GEOMETRY, POLYGON
from admitd.notices import note, tracked
from admitd.wording import count, some

_SAMPLE_LINES = 1000
_MODERN_DATUM = re.compile(r"(?i)wgs|etrs|gda|itrf|sirgas|nzgd ?2000|8[34]|4326|^n/?[as]$")

TableSource = Path | Frame
"""Where a table is: in a file, or in memory."""

_Kept = tuple[Line, int, dict[str, str], str]
"""A Row's fields: its line without cells, its ordinal, the cells of our columns, and the others."""


class Table:
    """A file or frame whose header has been found and matched with admitd's columns.

    An option that names a header which this table lacks is left for the command's other tables.
    """

    def __init__(self, source: TableSource, schema: Schema, layout: Layout) -> None:
        self.name = source.name if isinstance(source, Frame) else display_name(source)
        self.folder, self.schema = Path() if isinstance(source, Frame) else source.parent, schema
        self._layout = layout
        self._names = Names(schema, layout.of("--column", schema))
        self._defaults = dict(self._read_defaults())
        self._grid = (
            source.grid() if isinstance(source, Frame) else read_grid(source, self._request())
        )
        head = list(islice(self._lines(), _SAMPLE_LINES))
        if not head:
            raise InputError(f"{self.name} is empty")
        self._heading = find_heading(
            self.name, self._grid, head, self._names.columns_of, no_header=layout.no_header
        )
        self.headers = self._heading.captions
        self._sample = head[self._heading.line_count :]
        self._matcher = Matcher(self.name, schema, self._names, self._heading, self._sample)
        self.sources = self._matcher.sources(layout.of("--unit", schema))
        self._settle_polygon_columns()

    def gives(self, *columns: str) -> bool:
        """Whether the file or a default has any of the columns."""
        return any(column in self.sources or column in self._defaults for column in columns)

    def lacks(self, what: str, example: str) -> InputError:
        return InputError(
            f"{self.name} has no {what}. Its headers are: {', '.join(filter(None, self.headers))}. "
            f"Say which is which, as in --column {example}=HEADER"
        )

    def is_named_by_a_flag(self, column: str) -> bool:
        mapped = any(ours == column and flag.value for ours, flag in self._names.renames)
        return column in self._defaults or (mapped and column in self.sources)

    def sample(self, column: str) -> list[str]:
        """The filled cells of a column in the first rows; none if the file lacks the column."""
        indexes = self.sources[column].indexes[:1] if column in self.sources else ()
        return [cell for line in self._sample for i in indexes if (cell := line.cell(i))]

    def leave_unread(self, column: str) -> None:
        self.sources.pop(column, None)

    def knows(self, column: str) -> bool:
        """Whether a table of this kind may have the column that a flag names."""
        return self._names.own(column) is not None

    def uses(self, flag: Flag) -> bool:
        """Whether an option names a column or header that this table has."""
        if flag.option == "--where":
            return bool(self._heading.indexes(flag.name))
        if not (name := self._names.own(flag.name)):
            return False
        if flag.option == "--column":
            return not flag.value or bool(self._matcher.mapped_indexes(flag))
        if flag.option == "--unit":
            return name.column in self.sources and self.schema[name.column] is not None
        return True

    def rows(self) -> Iterator[Row]:
        """Yields the rows that pass the filters, and warns of whatever is left out."""
        picker = self._filter()
        others = self._matcher.unread(self.sources)
        unused = {i: header for i, header in others.items() if i not in picker.indexes}
        if not self.schema.is_excerpt:
            self._check_unused(unused)
            self._name_unused(unused)
        self._check_count(is_filtered=bool(picker.flags))
        kept = self._kept(picker, list(others))
        numeric = [column for column in self.sources if self.schema[column]]
        convention = self._convention(
            [self.sources[column].indexes[0] for column in numeric],
            (cells[column] for _, _, cells, _ in kept for column in numeric if column in cells),
        )
        reading = Reading(
            self.name,
            self.folder,
            self.schema,
            self.sources,
            self._defaults,
            convention,
            self._grid.line_word,
            list(others.values()),
            self._matcher.twins(self.sources),
        )
        for parts in tracked(kept, f"Checking {self.name}", len(kept)):
            yield Row(reading, *parts)

    def unread_headers(self) -> list[str]:
        return list(self._matcher.unread(self.sources).values())

    def _settle_polygon_columns(self) -> None:
        """Leaves such a header as `area` or `geometry` unread if its cells are something else.

        A `geometry` of polygons is read as `wkt`, unless a flag has given it to one end.
        """
        given = {c: self.sources[c].indexes[0] for c in POLYGON_COLUMNS if c in self.sources}
        mapped = {index for column, index in given.items() if self.is_named_by_a_flag(column)}
        for column, index in given.items():
            if not self.is_named_by_a_flag(column) and (index in mapped or self._is_text(index)):
                self.leave_unread(column)
        if "geometry" in self.sources and "wkt" not in self.sources:
            self.sources["wkt"] = self.sources["geometry"]
        self.leave_unread("geometry")

    def _is_text(self, index: int) -> bool:
        """Whether a column has cells, and no polygon among them."""
        cells = [cell for line in self._sample if (cell := line.cell(index))]
        if any(map(OTHER_GEOMETRY.match, cells)):  # A polygon may follow any number of points.
            return not any(POLYGON.match(line.cell(index)) for line in self._lines())
        # Corners in another form must be refused, and not passed over.
        has_corners = any(POLYGON.match(c) or len(re.findall(r"[\d.]+", c)) >= 6 for c in cells)
        return bool(cells) and not has_corners

    def _check_count(self, *, is_filtered: bool) -> None:
        """Raises if the table has too many rows, before they take up memory."""
        most = self.schema.most_rows
        if self._grid.line_count - (not self._grid.is_a_map and self._heading.line_count) <= most:
            return
        if not is_filtered and self._sample:
            check_rows(self.name, self._grid.least_rows(self._sample[0].number), most)
        matching = filter(None, map(self._filter().apply, self._data([], "Counting")))
        check_rows(self.name, sum(1 for _ in islice(matching, most + 1)), most)

    def _request(self) -> Request:
        sheets = self._layout.of("--sheet", self.schema)
        return Request(
            self.name,
            self._names.columns_of,
            MOST_ROWS if self._layout.of("--where", self.schema) else self.schema.most_rows,
            self._layout.encoding,
            sheets[-1].name if sheets else None,
            points_listen="incumbents" in self.schema.roles
            and "max_interference_dbm" in self._defaults,
            points_are_sites="sites" in self.schema.roles,
        )

    def _read_defaults(self) -> Iterator[tuple[str, Default]]:
        for flag in self._layout.of("--default", self.schema):
            if not (name := self._names.own(flag.name)):
                continue
            if not (quantity := self.schema[name.column]):
                yield name.column, Default(flag)
                continue
            try:
                spelt = spelt_measure(flag.name, quantity)
                value, measure = quantity.parse(flag.value, Convention(), spelt)
            except ValueError as error:
                raise InputError(f"--default {flag.name}: {error}") from None
            yield name.column, Default(flag, value, measure)

    def _lines(self) -> Iterator[Line]:
        return (line for line in self._grid.lines() if not line.empty)

    def _data(self, notes: list[Line], doing: str) -> Iterator[Line]:
        lines: Iterator[Line] = islice(self._lines(), self._heading.line_count, None)
        width = len(self.headers)
        # With as many cells as the header, a stray quote has moved none to another column.
        lines = (
            line._replace(problem="")
            if line.problem == UNMATCHED_QUOTE and len(line.cells) == width
            else line
            for line in lines
        )
        shown = tracked(lines, f"{doing} {self.name}", self._grid.line_count)
        return shown if self._grid.is_a_map else data_lines(shown, self._heading, notes)

    def _filter(self) -> Filter:
        numeric = {
            source.indexes[0]: (quantity, source.measure)
            for column, source in self.sources.items()
            if (quantity := self.schema[column])
        }
        flags = self._layout.of("--where", self.schema)
        return Filter(flags, self._heading, numeric, self._convention)

    def _convention(self, indexes: list[int], cells: Iterable[str] = ()) -> Convention:
        """The decimal mark: from `--decimal`, or as `cells` and these columns' first rows show."""
        if self._layout.decimal_mark:
            return Convention.stated(self._layout.decimal_mark)
        sampled = {line.cell(index) for line in self._sample for index in indexes}
        return Convention.observed(sampled.union(cells), self._grid.usual_decimal)

    def _kept(self, picker: Filter, others: list[int]) -> list[_Kept]:
        kept: list[_Kept] = []
        notes: list[Line] = []
        total, no_cells = 0, list[str]()
        ours = (index for source in self.sources.values() for index in source.indexes)
        width = max([*ours, *(index for index, header in enumerate(self.headers) if header)]) + 1
        for total, found in enumerate(self._data(notes, "Reading"), 1):
            if line := picker.apply(found):
                problem = line.problem
                if not problem and any(line.cells[width:]):
                    problem = (
                        "it has more cells than the header; is a separator in a value unquoted?"
                    )
                cells = self._cells(line)
                if Stray in map(type, cells.values()):
                    problem = UNMATCHED_QUOTE
                rest = OTHERS_APART.join([line.cell(i).replace(OTHERS_APART, "") for i in others])
                kept.append((Line(line.number, no_cells, problem), total, cells, rest))
                check_rows(self.name, len(kept), self.schema.most_rows)
        for line in notes:
            text = " ".join(filter(None, line.cells))
            note(f"{self.name}: row {line.number} is skipped as a note: {text[:80]!r}")
        if total and not kept:
            raise InputError(f"no row of {self.name} matches --where")
        if picker.flags and self.schema.roles in (("incumbents",), ("losses",)):
            blank = (
                f", {picker.blank_count:,} of them for an empty cell" if picker.blank_count else ""
            )
            note(
                f"{self.name}: --where left out {total - len(kept):,} of {total:,} "
                f"{self.schema.roles[0]}{blank}."
            )
        elif picker.blank_count:
            rows = count(picker.blank_count, "row")
            note(f"{self.name}: --where left out {rows} for an empty cell.")
        return kept

    def _cells(self, line: Line) -> dict[str, str]:
        cells = {}
        for column, source in self.sources.items():
            if len(source.indexes) == 1:
                cell = line.cell(source.indexes[0])
                if isinstance(cell, Padded) and column.endswith(NAME_COLUMNS):
                    cell = cell.whole
            else:
                parts = [line.cell(index) for index in source.indexes]
                cell = joined(parts, [self.headers[index] for index in source.indexes])
            if cell:
                cells[column] = cell
                if source.unit_indexes:
                    cells[unit_key(column)] = " ".join(map(line.cell, source.unit_indexes)).strip()
        return cells

    def _check_unused(self, unused: dict[int, str]) -> None:
        companions = Companions(unused, self._sample)
        for column, source in self.sources.items():
            for cause in companions.contradictions(column, source.indexes[0], source.header):
                raise InputError(f"{self.name}: {cause}, or leave out such rows with --where")

    def _name_unused(self, others: dict[int, str]) -> None:
        unused = {i: header for i, header in others.items() if header not in self._grid.extras}
        if unused:
            note(f"{self.name}: columns not used: {some(list(unused.values()), 100)}")
        for index, header in unused.items():
            if {"datum", "nad"}.intersection(words_of(header)) and self.gives(
                "tx_lat", "rx_lat", "lat"
            ):
                cells = {line.cell(index) for line in self._sample}
                named = (cell for cell in cells if re.fullmatch(r"(?i)27|[a-z]+[ -]?\d+", cell))
                if old := sorted(cell for cell in named if not _MODERN_DATUM.search(cell)):
                    note(
                        f"{self.name}: {header} has {some(old)}, but positions are taken as "
                        "WGS 84. Those may be off by some hundreds of metres."
                    )


def check_flags(layout: Layout, tables: Sequence[Table]) -> None:
    """Raises for an option that applies to none of the tables, since it is probably a typo."""
    for flag in layout.flags:
        own = [table for table in tables if flag.is_for(table.schema)]
        if not own:
            raise InputError(f"{flag}: the command has no file of {flag.role}")
        if flag.option == "--sheet" or any(table.uses(flag) for table in own):
            continue
        if flag.option != "--where":
            if not any(table.knows(flag.name) for table in own):
                hint = suggestion(flag.name, (name for table in own for name in table.schema))
                raise InputError(f"{flag.option}: admitd has no column {flag.name}. {hint}")
            own = [table for table in own if table.knows(flag.name)]
        files = " or ".join(table.name for table in own)
        if flag.option == "--unit":
            raise InputError(f"{flag}: no numbers in {files} are read as {flag.name}")
        header = flag.name if flag.option == "--where" else flag.value
        hint = suggestion(header, (name for table in own for name in table.headers))
        if header.isdecimal() and not layout.no_header:
            hint += ". Columns go by number only with --no-header"
        raise InputError(f"{flag.option}: there is no header {header} in {files}. {hint}")


def open_table(source: TableSource, schema: Schema, layout: Layout) -> Table:
    """Opens a command's only table, and checks that every option applies to it."""
    table = Table(source, schema, layout)
    check_flags(layout, [table])
    return table
