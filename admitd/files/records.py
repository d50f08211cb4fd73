"""Reads whole tables of candidates, incumbents and ids."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from admitd.files.columns import CLIENT_COLUMNS, POWER_COLUMNS
from admitd.files.doubts import Links, warn_of_candidates, warn_of_incumbents
from admitd.files.input_error import InputError
from admitd.files.links.channel_plans import Span
from admitd.files.links.context import Context
from admitd.files.links.link import (
    RECEIVER_LIMITS,
    Direction,
    hop_name,
    is_yes,
    link_ids,
    read_directions,
    read_spans,
)
from admitd.files.links.spectrum import read_channel_weights
from admitd.files.links.spellings import Spellings
from admitd.files.periods import Calendar, Period
from admitd.files.row_errors import by_kind, read_all
from admitd.files.sectors import Sectors
from admitd.files.tables.row import Row, RowError
from admitd.files.tables.table import Table
from admitd.files.values.header_units import words_of
from admitd.notices import note
from admitd.v1 import admission_pb2 as pb
from admitd.wording import count

# Columns that a file may lack, the words of a header that was probably meant, and what follows.
_MISSED = (
    (POWER_COLUMNS, r"\b(eirp|erp)\b|\b(power|pwr) ", "the band's default power holds"),
    (
        ("low_mhz", "high_mhz", "center_mhz", "channel", "channels"),
        r"\b(freq|frequency|channel)\b",
        "each link takes the whole band",
    ),
)
_EXTENTS = {"radius_m": r"\bradius\b", "sweep_deg": r"\b(sweep|(max\w*|end|stop) az\w*)\b"}


@dataclass(frozen=True, slots=True)
class CandidateRow:
    """A candidate and its row in the table. With a `problem`, only its id and bundle are set."""

    row: Row
    candidate: pb.Candidate
    problem: str = ""
    # Of one direction of a sector: the same direction of each client, as a link by itself.
    clients: tuple["CandidateRow", ...] = ()


def read_candidates(table: Table, context: Context) -> list[CandidateRow]:
    """Reads each row as a candidate, or two if two-way. A bad row is kept, with its problem."""
    reader = _LinkReader(table, context, "tx")
    sectors = Sectors(context.prefix)
    candidate_rows = sectors.joined([reader.candidates(sectors.completed(r)) for r in table.rows()])
    reader.report("candidate")
    sectors.spellings.report(table.name, "sector")
    if reader.skipped and not candidate_rows:
        raise InputError(f"no row of {table.name} is in the band")
    warn_of_candidates(links_of(candidate_rows))
    return candidate_rows


def read_incumbents(table: Table, context: Context) -> list[tuple[Row, pb.Link]]:
    """Every row as an incumbent, or if two-way as two. One bad row raises InputError."""
    reader = _LinkReader(table, context, "tx", "rx")
    repeated = "its id is in {} too"
    if table.gives("start_time", "start_date"):
        repeated += ". Each period needs an id of its own, as --column id= gives"
    links = read_all(table, reader.incumbents, lambda link: link.id, repeated)
    reader.report("incumbent")
    warn_of_incumbents(links)
    return links


def read_periods(table: Table, links: Links, calendar: Calendar) -> list[Period]:
    """When each of a table's incumbents is on air. One bad row raises InputError."""
    periods, problems = [], []
    for row, _ in links:
        try:
            periods.append(calendar.period(row))
        except RowError as error:
            problems.append(str(error))
    if problems:
        raise InputError(f"{table.name}, {'; '.join(by_kind(problems))}")
    return periods


def read_ids(table: Table, prefix: str) -> list[str]:
    """The ids of a table's links. A sector's come once, in place of its clients'."""
    if not table.gives(*CLIENT_COLUMNS):
        table.leave_unread("sector")
    if "id" not in table.sources and not table.gives("sector"):
        raise table.lacks("column id", "id")
    sectors = Sectors(prefix)
    ids = read_all(table, lambda row: [(row, each) for each in sectors.link_ids(row)])
    return [link_id for _, link_id in ids]


def links_of(candidate_rows: Sequence[CandidateRow]) -> Links:
    """The links of the rows that could be read. A sector's clients each have their own."""
    single = (each for joined in candidate_rows for each in joined.clients or [joined])
    return [(each.row, each.candidate.link) for each in single if not each.problem]


class _LinkReader:
    """Reads the rows of a table of links. The table must have columns for one of `ends`."""

    def __init__(self, table: Table, context: Context, *ends: str) -> None:
        _check_columns(table, context, ends)
        self.skipped = 0
        self._table, self._context = table, context
        self._spellings = {column: Spellings() for column in ("choice_group", "bundle", "cell")}

    def candidates(self, row: Row) -> list[CandidateRow]:
        try:
            row.check_shape()
            directions = self._directions(row, reach=1)
            weight, group = row.number("weight"), self._name(row, "choice_group")
            bundle, adaptive = self._name(row, "bundle"), is_yes(row, "adaptive")
            channel_count = len(directions[0].channels) if directions else 0
            channel_weights = read_channel_weights(row, channel_count) if directions else []
        except RowError as error:
            return self._refused(row, str(error))
        if adaptive and group and not row.filled("adaptive"):
            adaptive = False
            row.reading.say_once("links with a choice_group are not adaptive. Give them channels.")
        if len(directions) > 1:
            bundle = bundle or hop_name(directions[0].link.id)
        return [
            CandidateRow(
                each.row,
                pb.Candidate(
                    link=each.link,
                    weight=None if channel_weights else weight,
                    choice_group=group,
                    bundle=bundle,
                    channels=each.channels,
                    min_power_dbm=each.min_power_dbm,
                    channel_weights=channel_weights,
                    adaptive=adaptive,
                ),
            )
            for each in directions
        ]

    def incumbents(self, row: Row) -> list[tuple[Row, pb.Link]]:
        # A band with masks takes incumbents up to an octave away, since links leak into them.
        leaks = self._context.skip_outside_band and self._context.band().masks
        directions = self._directions(row, reach=2 if leaks else 1)
        if directions and not directions[0].link.HasField("receiver"):
            for column in filter(row.filled, RECEIVER_LIMITS):
                cause = f"{row.text(column)!r} would protect nothing, as the row has no receiver"
                raise row.error(column, cause)
        return [(each.row, each.link) for each in directions]

    def report(self, noun: str) -> None:
        for column, spellings in self._spellings.items():
            source = self._table.sources.get(column)
            spellings.report(self._table.name, source.header if source else column)
        if self._context.skip_outside_band and (self.skipped or noun == "incumbent"):
            note(f"{self._table.name}: --skip-outside-band left out {count(self.skipped, noun)}.")

    def _directions(self, row: Row, reach: float) -> list[Direction]:
        """A row's links, or none if it is skipped as outside the band.

        The frequencies are read first, so that errors elsewhere in a skipped row do not matter.
        """
        spans = read_spans(row, self._context)
        wanted = [self._may_matter(each, reach) for each in spans]
        if not any(wanted):
            self.skipped += len(wanted)
            return []
        directions = read_directions(row, spans, self._context)
        if row.has("cell"):
            for each in directions:
                each.link.cell = self._spellings["cell"].usual(each.link.cell)
        if "candidates" in self._table.schema.roles:
            return directions  # Half a hop is of no use.
        self.skipped += wanted.count(False)
        return [each for each, matters in zip(directions, wanted, strict=True) if matters]

    def _may_matter(self, spans: list[Span], reach: float) -> bool:
        """Whether a link could affect the band. An inverted range is kept, to be refused."""
        if not (spans and self._context.skip_outside_band):
            return True
        band = self._context.band().frequency
        if reach > 1:
            near = (
                band.low_hz / reach <= high and low <= band.high_hz * reach for low, high in spans
            )
        else:
            near = (band.low_hz < high and low < band.high_hz for low, high in spans)
        return any(near) or any(low >= high for low, high in spans)

    def _name(self, row: Row, column: str) -> str:
        return self._spellings[column].usual(row.text(column))

    def _refused(self, row: Row, problem: str) -> list[CandidateRow]:
        ids, bundle = [""], ""
        with suppress(RowError):
            ids = [self._context.prefix + row.text("id")] if row.filled("id") else ids
            ids = link_ids(row, self._context.prefix)
        with suppress(RowError):
            bundle = self._name(row, "bundle")
        return [
            CandidateRow(row, pb.Candidate(link=pb.Link(id=i), bundle=bundle), problem) for i in ids
        ]


def _check_columns(table: Table, context: Context, ends: Sequence[str]) -> None:
    places = [f"{end}_{name}" for end in ends for name in ("id", "x_m", "lat", "area")]
    if not table.gives(*places, "wkt"):
        end = ends[-1]
        what = f"columns {end}_lat and {end}_lon, {end}_x_m and {end}_y_m, or {end}_id"
        raise table.lacks(what, f"{end}_lat")
    if not context.channel_plan:
        if table.is_named_by_a_flag("channel"):
            raise InputError("channel numbers need --channel-plan, to say what they stand for")
        table.leave_unread("channel")
    if not table.gives(*CLIENT_COLUMNS):
        table.leave_unread("sector")
    if not table.gives(*(column for column in table.schema if "indoor" in column)):
        table.leave_unread("tx_building")
        table.leave_unread("rx_building")
    if not table.gives("two_way", "sector"):
        table.leave_unread("back_power_dbm")
        table.leave_unread("duplex_spacing_mhz")
        table.leave_unread("duplex_sign")
    if "incumbents" in table.schema.roles:
        _name_missed_extents(table)
    for columns, words, outcome in _MISSED:
        unread = [
            header
            for header in table.unread_headers()
            if re.search(words, " ".join(words_of(header)))
        ]
        if unread and not table.gives(*columns) and table.gives("tx_id", "tx_x_m", "tx_lat", "wkt"):
            note(f"{table.name}: {unread[0]} is not read, so {outcome}.")


def _name_missed_extents(table: Table) -> None:
    """Warns of unread headers that seem to make an incumbent larger than it will be."""
    for header in table.unread_headers():
        for name, words in _EXTENTS.items():
            is_given = table.gives(name, f"tx_{name}", f"rx_{name}")
            if not is_given and re.search(words, " ".join(words_of(header))):
                note(
                    f"Warning: {table.name}: {header} is not read. If it is part of what must be "
                    f"protected, use --column 'rx_{name}={header}'."
                )
