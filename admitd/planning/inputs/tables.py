"""The options for reading tables, and the opening of tables with them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import Annotated

from admitd.files.columns import SITES, Schema
from admitd.files.links.channel_plans import PLAN_NAMES
from admitd.files.links.context import Context
from admitd.files.links.heights import Heights
from admitd.files.links.pattern_shelf import PatternShelf
from admitd.files.lookups import read_channel_plan, read_sites
from admitd.files.patterns import PatternFile
from admitd.files.tables.layout import Flag, Layout
from admitd.files.tables.table import Table, TableSource, check_flags
from admitd.planning.options import About
from admitd.v1 import admission_pb2 as pb


class DecimalMark(StrEnum):
    """The character between a number's whole part and its fraction."""

    POINT = "point"
    COMMA = "comma"


def _repeatable(metavar: str, description: str) -> About:
    return About(f"{description} Repeatable.", metavar)


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to read any table: its headers, units, default values, row filters and encoding."""

    column: Annotated[
        list[str] | None,
        _repeatable("OURS=THEIRS", "Name your header for a column: tx_lat=Latitude."),
    ] = None
    default: Annotated[
        list[str] | None, _repeatable("OURS=VALUE", "Fill a missing column or cell: power_dbm=20.")
    ] = None
    unit: Annotated[
        list[str] | None, _repeatable("OURS=UNIT", "State a column's unit: tx_height_m=ft.")
    ] = None
    where: Annotated[
        list[str] | None,
        _repeatable("HEADER=VALUE", "Read only matching rows: status=active. Also != < <= > >=."),
    ] = None
    no_header: Annotated[bool, About("The file has no header: columns go by number, from 1.")] = (
        False
    )
    sheet: Annotated[list[str] | None, About("The sheet of a workbook to read.", "NAME")] = None
    encoding: Annotated[str | None, About("The file's encoding, such as cp1251.", "NAME")] = None
    decimal: Annotated[DecimalMark | None, About("The decimal mark, where 1,234 is ambiguous.")] = (
        None
    )

    def parsed(self) -> Layout:
        flags = tuple(
            Flag.parse(f"--{option}", text)
            for option in ("column", "default", "unit", "where", "sheet")
            for text in getattr(self, option) or ()
        )
        mark = {None: "", DecimalMark.POINT: ".", DecimalMark.COMMA: ","}[self.decimal]
        return Layout(flags, self.no_header, self.encoding, mark)


@dataclass(frozen=True, kw_only=True)
class LinkOptions(TableOptions):
    """The options for tables of links, which may also refer to sites and channel numbers."""

    sites: Annotated[
        Path | None,
        About(
            "A table of radios' positions, for links that give only tx_id and rx_id.",
            "FILE",
            is_table=True,
        ),
    ] = None
    channel_plan: Annotated[
        str | None,
        About(
            f"The frequencies of channel numbers: a file, or {', '.join(PLAN_NAMES)}.", "NAME|FILE"
        ),
    ] = None
    skip_outside_band: Annotated[
        bool,
        About("Leave out rows whose frequencies cannot affect the band."),
    ] = False

    def files(self) -> list[Path | None]:
        """The files that the flags read, which no output may overwrite."""
        return [self.sites, Path(self.channel_plan) if self.channel_plan else None]

    def open(
        self,
        files: Mapping[Schema, TableSource],
        band: Callable[[], pb.Band],
        prefix: str = "",
        patterns: Mapping[str, PatternFile] | None = None,
    ) -> tuple[dict[Schema, Table], Context]:
        """Opens one table of each kind, and loads the sites and channel plan that rows refer to.

        `band` is called only if a row needs the band's settings. `prefix` goes before each link's
        id. `patterns` are the band's antenna patterns that were read from files, by name.
        """
        tables, context = self.open_all(list(files.items()), band, prefix, patterns)
        return dict(zip(files, tables, strict=True)), context

    def open_all(
        self,
        files: Sequence[tuple[Schema, TableSource]],
        band: Callable[[], pb.Band],
        prefix: str = "",
        patterns: Mapping[str, PatternFile] | None = None,
    ) -> tuple[list[Table], Context]:
        """Like `open`, but takes a list, so that several tables may be of one kind."""
        layout, band = self.parsed(), cache(band)
        tables = [Table(path, schema, layout) for schema, path in files]
        sites = [Table(self.sites, SITES, layout)] if self.sites else []
        check_flags(layout, tables + sites)
        return tables, Context(
            band,
            PatternShelf(band, patterns or {}),
            Heights(band),
            prefix,
            read_sites(sites[0]) if sites else {},
            read_channel_plan(self.channel_plan, layout) if self.channel_plan else None,
            self.skip_outside_band,
        )
