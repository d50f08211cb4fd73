"""`admitd links`: a band's links as a table."""

from enum import StrEnum
from typing import Annotated

import typer

from admitd.cli.flags.arguments import At, BandName
from admitd.cli.flags.connection import Connection
from admitd.cli.flags.output import Output
from admitd.cli.report.listings import counts_text, links_result, off_air_line
from admitd.files.times import format_time, optional_past_time
from admitd.planning.listing import EVERY_ROLE, list_roles
from admitd.terminal import note, working
from admitd.v1 import admission_pb2 as pb
from admitd.wording import some


class Role(StrEnum):
    """The values of `--role`."""

    INCUMBENT = "incumbent"
    SECONDARY = "secondary"
    WAITING = "waiting"
    SCHEDULED = "scheduled"
    ALL = "all"


def links(
    band: BandName,
    ids: Annotated[
        list[str] | None, typer.Argument(metavar="[ID]...", help="Only these links.")
    ] = None,
    *,
    role: Annotated[
        Role | None,
        typer.Option(case_sensitive=False, help="This role, in place of the links on air."),
    ] = None,
    owner: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only the grants of this caller.")
    ] = None,
    at: At = None,
    output: Output,
    connection: Connection,
) -> None:
    """List the links on air, with their SINR and how much of their budget is used.

    The CSV and XLSX forms have every column of a link file, and can be read back.

    \b
    Examples:
      admitd links town
      admitd links town --role incumbent --output incumbents.xlsx
      admitd links town --role waiting
      admitd links town --at 14:05
    """
    time = optional_past_time(at, "--at")
    one = role and role is not Role.ALL and pb.Role.Value(f"ROLE_{role.name}")
    roles = [one] if one else EVERY_ROLE if role or ids else [pb.ROLE_UNSPECIFIED]
    with connection.client() as client, working("Listing"):
        response = list_roles(client, band, roles, link_ids=ids or (), owner=owner, time=time)
        is_plain = not (role or ids or time) and owner is None
        held = client.get_band(band) if is_plain else pb.GetBandResponse()
    found = {status.link.id for status in response.links}
    if missing := [link_id for link_id in ids or () if link_id not in found]:
        note(f"Not found: {some(missing)}.")
    usual = [pb.ROLE_SECONDARY] if owner is not None else [pb.ROLE_INCUMBENT, pb.ROLE_SECONDARY]
    listed = counts_text(response.links, [one] if one else usual)
    then = f", as the band was at {format_time(time)}" if time else ""
    summary = [f"{listed} at revision {response.revision}{then}."]
    if held.waiting_count or held.scheduled_count:
        summary.append(off_air_line(held))
    output.show(links_result(response, summary, is_past=bool(time)))
