"""Reads the tables of a band that exists only in this process, for `plan` and `tune`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from admitd.files import doubts
from admitd.files.columns import CANDIDATES, INCUMBENTS, LOSSES, Schema
from admitd.files.losses import read_losses
from admitd.files.patterns import PatternFile
from admitd.files.records import links_of, read_candidates, read_incumbents
from admitd.files.tables.row import Row
from admitd.files.tables.table import TableSource
from admitd.notices import note, working
from admitd.planning import uploads
from admitd.planning.change import Change
from admitd.planning.inputs.tables import LinkOptions
from admitd.planning.result import impaired_line
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.client._calls import Calls


class OfflineBand:
    """A band's settings, with its candidates, incumbents and known losses read from tables.

    Reading also warns of conflicts between the tables, such as losses for radios that no link has.
    """

    def __init__(
        self,
        band: pb.Band,
        given: Mapping[Schema, TableSource],
        layout: LinkOptions,
        prefix: str,
        patterns: Mapping[str, PatternFile],
    ) -> None:
        self.band = band
        source = given[CANDIDATES]
        has_name = isinstance(source, Path) and source.stem != "-"
        self.title = f"Plan of {source.name}" if has_name else "Plan"
        self.incumbents: doubts.Links = []
        self.losses: list[tuple[Row, pb.PathLoss]] = []
        with working("Reading"):
            tables, context = layout.open(given, lambda: band, prefix, patterns)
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
        """Creates the band in a service, with its losses and incumbents.

        An error names the flag or the row at fault.
        """
        band = self.band.name
        uploads.put_band(calls, self.band, Change(), is_made_once=True)
        if name := self._names.get(LOSSES):
            list(uploads.put_losses(calls, band, name, self.losses, Change()))
        if name := self._names.get(INCUMBENTS):
            *_, last = uploads.put_incumbents(calls, band, name, self.incumbents, Change())
            if last.impaired_link_ids:
                note(impaired_line(last.impaired_link_ids))
