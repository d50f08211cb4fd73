"""`admitd explain`: one link's budget, term by term."""

from pathlib import Path
from typing import Annotated

import typer

from admitd.cli.band_files import BandFile
from admitd.cli.flags.change import BandName, Change
from admitd.cli.flags.connection import Connection
from admitd.cli.flags.layout import LinkFlags
from admitd.cli.flags.output import Output, check_not_an_input
from admitd.cli.report.link_budget import link_budget_result
from admitd.errors import InvalidArgumentError, NotFoundError
from admitd.files.input_error import InputError
from admitd.files.records import CandidateRow
from admitd.files.row_errors import blame
from admitd.files.source import display_name
from admitd.terminal import note, working
from admitd.v1 import admission_pb2 as pb


def explain(
    band: BandName,
    link_id: Annotated[str, typer.Argument(metavar="ID", help="A link on air, or in --file.")],
    *,
    file: Annotated[
        Path | None,
        typer.Option("--file", metavar="FILE", help="Take it from this table, as if it joined."),
    ] = None,
    count: Annotated[
        int, typer.Option(metavar="N", min=1, max=10_000, help="How many links to show each way.")
    ] = 10,
    output: Output,
    layout: LinkFlags,
    connection: Connection,
) -> None:
    """Show a link's budget: its own path, the links that it hears most, and those that it loads.

    \b
    Examples:
      admitd explain town earth-station
      admitd explain town harbour-3 --file links.csv --count 3
    """
    check_not_an_input([output.output], [file])
    with connection.client() as client, working("Explaining"):
        row = _find(link_id, file, BandFile(client, band, file, layout)) if file else None
        defaults = client.get_band(band).band.defaults
        try:
            response = client.explain(band, row.candidate.link if row else link_id, count=count)
        except NotFoundError:
            note("To explain a link that is not on air, give its table with --file.")
            raise
        except InvalidArgumentError as error:
            raise InputError(blame(row.row, str(error)) if row else str(error)) from None
        if row:
            status = _as_joining(row.candidate.link, defaults)
        else:
            listing = client.list_links(band, link_ids=[link_id])
            # Figures of another revision would not add up with the paths.
            unchanged = listing.revision == response.revision
            status = listing.links[0] if unchanged else pb.LinkStatus(link=pb.Link(id=link_id))
    output.show(link_budget_result(response, status, count, on_air=row is None))


def _find(link_id: str, file: Path, source: BandFile) -> CandidateRow:
    """The first row with this id, which is the one that `admit` would take."""
    name = display_name(file)
    for row in source.candidates(Change(dry_run=True)):
        if row.candidate.link.id == link_id:
            if row.problem:
                raise InputError(f"{name}, {row.problem}")
            return row
    raise InputError(f"{name} has no link with the id {link_id!r}")


def _as_joining(link: pb.Link, defaults: pb.LinkDefaults) -> pb.LinkStatus:
    """The link with the limits that the band would fill in."""
    status = pb.LinkStatus(link=link)
    for name in "min_sinr_db", "noise_dbm":
        if link.HasField("receiver") and defaults.HasField(name) and not link.HasField(name):
            setattr(status.link, name, getattr(defaults, name))
    return status
