"""Reads a file of links for a band that a daemon holds, for the commands that send such links."""

from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from admitd.errors import AbortedError, PermissionDeniedError
from admitd.files.columns import CANDIDATES, SCHEDULED_INCUMBENTS, Schema
from admitd.files.doubts import Links, near_misses, radio_ids, warn_of_null_island
from admitd.files.input_error import InputError
from admitd.files.links.channel_plans import ChannelPlan
from admitd.files.links.context import Context
from admitd.files.periods import Calendar, Period
from admitd.files.records import (
    CandidateRow,
    links_of,
    read_candidates,
    read_incumbents,
    read_periods,
)
from admitd.files.tables.table import Table
from admitd.notices import note, working
from admitd.planning.change import Change
from admitd.planning.inputs.tables import LinkOptions
from admitd.planning.uploads import warn_of_low_losses
from admitd.v1 import admission_pb2 as pb
from admitd.wording import some

if TYPE_CHECKING:
    from admitd.client._calls import Calls

_MOST_ATTEMPTS = 5


class BandFile:
    """A file of links for a daemon's band. The band's settings are fetched only if needed."""

    def __init__(
        self, calls: "Calls", band: str, path: Path, flags: LinkOptions, prefix: str = ""
    ) -> None:
        self._calls, self._band, self._path = calls, band, path
        self._flags, self._prefix = flags, prefix
        # The plan that --channel-plan names, once the file has been read.
        self.channel_plan: ChannelPlan | None = None

    def candidates(self, change: Change) -> list[CandidateRow]:
        """Reads the candidates, and adds any pattern files that they name to the band."""
        with working(f"Reading {self._path}"):
            table, context = self._open(CANDIDATES)
            candidate_rows = read_candidates(table, context)
        context.heights.check(self._incumbents_to_compare(context))
        self._finish(table, context, links_of(candidate_rows), change)
        return candidate_rows

    def incumbents(self, change: Change, calendar: Calendar) -> tuple[Links, list[Period]]:
        """Reads the incumbents and their periods, and adds any pattern files to the band."""
        with working(f"Reading {self._path}"):
            table, context = self._open(SCHEDULED_INCUMBENTS)
            calendar.choose_columns(table)
            links = read_incumbents(table, context)
            periods = read_periods(table, links, calendar)
        context.heights.check()
        if links and not self._prefix and "id" not in table.sources:
            note(
                f"{table.name} has no id column, so its rows replace any links named 1, 2, 3 "
                "and so on."
            )
        self._finish(table, context, links, change)
        return links, periods

    def _open(self, schema: Schema) -> tuple[Table, Context]:
        tables, context = self._flags.open(
            {schema: self._path}, lambda: self._calls.get_band(self._band).band, self._prefix
        )
        self.channel_plan = context.channel_plan
        return tables[schema], context

    def _incumbents_to_compare(self, context: Context) -> list[pb.Link]:
        """The band's incumbents, if the file's heights must be checked against theirs."""
        if not context.heights.any_geographic or context.band().propagation.HasField("terrain"):
            return []
        with working("Checking the incumbents' heights"):
            listed = self._calls.list_links(self._band, role=pb.ROLE_INCUMBENT).links
        return [status.link for status in listed]

    def _finish(self, table: Table, context: Context, links: Links, change: Change) -> None:
        warn_of_null_island(links)
        if radios := radio_ids(link for _, link in links):
            candidates = [link for _, link in links] if table.schema is CANDIDATES else []
            self._warn_of_losses(table.name, radios, candidates)
        if context.patterns.new:
            self._add_patterns(context, change)

    def _warn_of_losses(self, name: str, radios: set[str], candidates: Sequence[pb.Link]) -> None:
        with working("Checking the radios' ids"):
            losses = self._calls.list_path_losses(self._band).losses
        measured = {radio for loss in losses for radio in (loss.from_radio_id, loss.to_radio_id)}
        if near := near_misses(sorted(radios - measured), measured - radios):
            note(f"Warning: {name}: no known loss has the radio {some(list(near.values()), 10)}.")
        if candidates and not radios.isdisjoint(measured):
            with working("Checking the known losses"):
                on_air = (status.link for status in self._calls.list_links(self._band).links)
                band = self._calls.get_band(self._band).band
            warn_of_low_losses(name, losses, candidates, on_air, band)

    def _add_patterns(self, context: Context, change: Change) -> None:
        names = list(context.patterns.new)
        if change.dry_run or change.expected_revision is not None:
            raise _lacks(names, "this command may not change the band's settings first")
        for attempt in count(1):
            current = self._calls.get_band(self._band)
            for name, pattern in context.patterns.new.items():
                current.band.antenna_patterns[name].CopyFrom(pattern)
            try:
                # The revision keeps it from undoing another caller's change of settings.
                response = self._calls.put_band(current.band, expected_revision=current.revision)
                break
            except PermissionDeniedError:
                raise _lacks(names, "this caller may not add one") from None
            except AbortedError:
                if attempt == _MOST_ATTEMPTS:
                    raise
        note(f"Added to the patterns of {self._band}: {some(names)}.")
        # Any PutBand turns gain_toward_horizon on in a band that 0.2.0 stored.
        if revoked := [revocation.link_id for revocation in response.revoked]:
            note(
                f"Warning: putting the band again changed its physics, and revoked {some(revoked)}."
            )


def _lacks(names: Sequence[str], cause: str) -> InputError:
    return InputError(
        f"the band lacks the pattern {some(names)}, and {cause}. Add it with `admitd bands put "
        f"--pattern {names[0]}`, along with the band's other settings"
    )
