"""`admitd explain`: one link's budget, term by term."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from admitd.cli.flags.arguments import BandName
from admitd.cli.flags.connection import Connection
from admitd.cli.flags.output import Output
from admitd.cli.report.link_budget import USUAL_COUNT, link_budget
from admitd.errors import InvalidArgumentError, NotFoundError
from admitd.files.input_error import InputError
from admitd.files.records import CandidateRow
from admitd.files.row_errors import blame
from admitd.files.source import display_name
from admitd.planning.change import Change
from admitd.planning.decisions import channel
from admitd.planning.inputs.band_files import BandFile
from admitd.planning.inputs.tables import LinkOptions
from admitd.planning.listing import list_roles
from admitd.planning.result import blocker, check_not_an_input, when
from admitd.terminal import note, working
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.client import Client


def explain(
    band: BandName,
    link_id: Annotated[
        str,
        typer.Argument(
            metavar="ID", help="The id of a link on air or waiting, or of one in --file."
        ),
    ],
    *,
    file: Annotated[
        Path | None,
        typer.Option(
            "--file",
            metavar="FILE",
            help="Take the link from this table, as if it joined the band.",
        ),
    ] = None,
    count: Annotated[
        int,
        typer.Option(
            metavar="N", min=1, max=10_000, help="How many interferers, and victims, to show."
        ),
    ] = USUAL_COUNT,
    output: Output,
    layout: LinkOptions,
    connection: Connection,
) -> None:
    """Show a link's own signal, its strongest interferers, and the links that it disturbs most.

    \b
    Examples:
      admitd explain town earth-station
      admitd explain town harbour-3 --file links.csv --count 3
    """
    check_not_an_input([output.output], [file])
    with connection.client() as client, working("Explaining"):
        row = _find(link_id, file, BandFile(client, band, file, layout)) if file else None
        client.get_band(band)  # So that NOT_FOUND, below, is about the link.
        try:
            subject = _tuned(row.candidate) if row else _held(client, band, link_id)
            result = link_budget(client, band, subject, count)
        except NotFoundError:
            note("To explain a link that is not on air, give its table with --file.")
            raise
        except InvalidArgumentError as error:
            raise InputError(blame(row.row, str(error)) if row else str(error)) from None
    output.show(result)


def _held(client: "Client", band: str, link_id: str) -> str | pb.Link:
    """The id of a link on air, or a waiting link itself, to be explained as if it joined."""
    roles = pb.ROLE_WAITING, pb.ROLE_SCHEDULED
    for status in list_roles(client, band, roles, link_ids=[link_id]).links:
        if status.role == pb.ROLE_SCHEDULED:
            raise InputError(
                f"{link_id} is scheduled from {when(status.start_time)}, and has no budget yet."
                " `admitd incumbents put --dry-run` shows who would make way for it"
            )
        status.link.power_dbm = status.full_power_dbm
        cause = blocker(status.assignment) and f", blocked by {blocker(status.assignment)}"
        note(f"{link_id} waits{cause}. It is taken at full power on {channel(status.link)}.")
        return status.link
    return link_id


def _tuned(candidate: pb.Candidate) -> pb.Link:
    """The candidate's link, on the first of its channels if it lists any."""
    if candidate.channels:
        candidate.link.frequency.CopyFrom(candidate.channels[0])
        note(f"It is taken on its first channel, {channel(candidate.link)}.")
    return candidate.link


def _find(link_id: str, file: Path, source: BandFile) -> CandidateRow:
    """The first candidate with this id. `admit` would refuse any later one as a duplicate."""
    name = display_name(file)
    for row in source.candidates(Change(dry_run=True)):
        if row.candidate.link.id == link_id:
            if row.problem:
                raise InputError(f"{name}, {row.problem}")
            return row
    raise InputError(f"{name} has no link with the id {link_id!r}")
