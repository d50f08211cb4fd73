"""A band made from files and flags alone, for the commands that need no daemon."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from admitd.cli import uploads
from admitd.cli.flags.band_settings import BandSettings
from admitd.cli.flags.change import Change
from admitd.cli.flags.layout import LinkFlags
from admitd.cli.flags.output import check_not_an_input
from admitd.cli.report.changes import impaired_line
from admitd.files import doubts
from admitd.files.columns import CANDIDATES, INCUMBENTS, LOSSES
from admitd.files.losses import read_losses
from admitd.files.records import links_of, read_candidates, read_incumbents
from admitd.files.tables.row import Row
from admitd.terminal import note, working
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.client._calls import Calls


@dataclass(frozen=True)
class Files:
    """The tables of such a command."""

    file: Annotated[Path, typer.Argument(metavar="FILE", help="The candidates.")]
    incumbents: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The links to protect.")
    ] = None
    losses: Annotated[Path | None, typer.Option(metavar="FILE", help="Known path losses.")] = None

    def check_not_among(
        self, outputs: Sequence[Path | None], settings: BandSettings, layout: LinkFlags
    ) -> None:
        """Refuses to write over any file that the command reads."""
        tables = self.file, self.incumbents, self.losses
        check_not_an_input(outputs, [*tables, *layout.files(), *settings.files()])


class OfflineBand:
    """Reads all of the tables, and warns of what shows only when they are compared."""

    def __init__(
        self, band: pb.Band, files: Files, settings: BandSettings, layout: LinkFlags, prefix: str
    ) -> None:
        self.band = band
        self.incumbents: doubts.Links = []
        self.losses: list[tuple[Row, pb.PathLoss]] = []
        paths = {CANDIDATES: files.file, INCUMBENTS: files.incumbents, LOSSES: files.losses}
        given = {schema: path for schema, path in paths.items() if path}
        with working("Reading"):
            tables, context = layout.open(given, lambda: band, prefix, settings.patterns())
            self.candidate_rows = read_candidates(tables[CANDIDATES], context)
            candidates = links_of(self.candidate_rows)
            if table := tables.get(INCUMBENTS):
                # Two files that number their rows would otherwise share every id.
                own_prefix = "" if "id" in table.sources else "incumbent-"
                self.incumbents = read_incumbents(table, replace(context, prefix=own_prefix))
            context.heights.check()
            doubts.warn_of_null_island(candidates, self.incumbents)
            doubts.warn_if_worlds_apart(candidates, self.incumbents)
            if table := tables.get(LOSSES):
                self.losses = read_losses(table, context.band)
                links = (link for _, link in (*candidates, *self.incumbents))
                doubts.warn_of_unmatched_losses(
                    table.name, (loss for _, loss in self.losses), links
                )
                losses, others = (x for _, x in self.losses), (x for _, x in self.incumbents)
                uploads.warn_of_low_losses(
                    table.name, losses, (x for _, x in candidates), others, band
                )
        self._names = {schema: table.name for schema, table in tables.items()}
        for name, pattern in context.patterns.new.items():
            band.antenna_patterns[name].CopyFrom(pattern)

    def put(self, calls: "Calls") -> None:
        """Makes the band, with its losses and incumbents. A complaint names its flag or row."""
        band = self.band.name
        uploads.put_band(calls, self.band, Change(), is_made_once=True)
        if name := self._names.get(LOSSES):
            list(uploads.put_losses(calls, band, name, self.losses, Change()))
        if name := self._names.get(INCUMBENTS):
            *_, last = uploads.put_incumbents(calls, band, name, self.incumbents, Change())
            if last.impaired_link_ids:
                note(impaired_line(last.impaired_link_ids))
