"""`admitd links`: a band's links as a table."""

from enum import StrEnum
from typing import Annotated

import typer

from admitd.cli.flags.arguments import At, BandName
from admitd.cli.flags.connection import Connection
from admitd.cli.flags.output import Output
from admitd.files.export import Record
from admitd.files.link_export import LINK_COLUMNS, link_record
from admitd.files.times import format_time, optional_past_time
from admitd.planning.decisions import GROUPING_HEADERS, channel, grouping, optional, tenths
from admitd.planning.result import Result, when
from admitd.terminal import note, working
from admitd.v1 import admission_pb2 as pb
from admitd.wording import aligned, count, some

_COLUMNS = (
    *("id", "role", "sinr_db", "budget_used", "impaired", "weight", "expire_time", "owner"),
    *("granted_revision", *LINK_COLUMNS, "bundle"),
)
_HEADERS = (
    *("id", "role", "frequency", ">power dBm", ">SINR dB"),
    *(">budget used", ">weight", "expires", "owner", *GROUPING_HEADERS),
)


class Role(StrEnum):
    """The values of `--role`."""

    INCUMBENT = "incumbent"
    SECONDARY = "secondary"


def links(
    band: BandName,
    ids: Annotated[
        list[str] | None, typer.Argument(metavar="[ID]...", help="Only these links.")
    ] = None,
    *,
    role: Annotated[Role | None, typer.Option(case_sensitive=False, help="Only this role.")] = None,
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
      admitd links town --at 14:05
    """
    time = optional_past_time(at, "--at")
    wanted = pb.Role.Value(f"ROLE_{role.name}") if role else pb.ROLE_UNSPECIFIED
    with connection.client() as client, working("Listing"):
        response = client.list_links(band, role=wanted, link_ids=ids or (), owner=owner, time=time)
    found = {status.link.id for status in response.links}
    if missing := [link_id for link_id in ids or () if link_id not in found]:
        note(f"Not found: {some(missing)}.")
    incumbents = sum(status.role == pb.ROLE_INCUMBENT for status in response.links)
    counts = {
        Role.INCUMBENT: count(incumbents, "incumbent"),
        Role.SECONDARY: count(len(found) - incumbents, "grant"),
    }
    only = role or (None if owner is None else Role.SECONDARY)
    listed = counts[only] if only else " and ".join(counts.values())
    then = f", as the band was at {format_time(time)}" if time else ""
    summary = f"{listed} at revision {response.revision}{then}."
    records = [_record(status, is_past=bool(time)) for status in response.links]
    table = aligned(_HEADERS, [_cells(status, is_past=bool(time)) for status in response.links])
    output.show(Result(response, _COLUMNS, records, table, [summary]))


def _role(status: pb.LinkStatus) -> Role:
    return Role.INCUMBENT if status.role == pb.ROLE_INCUMBENT else Role.SECONDARY


def _cells(status: pb.LinkStatus, *, is_past: bool) -> tuple[str, ...]:
    """A link's row in the table for people."""
    link = status.link
    return (
        link.id,
        _role(status) + (", impaired" if status.impaired else ""),
        channel(link),
        tenths(link, "power_dbm"),
        tenths(status, "sinr_db"),
        f"{status.budget_used:.1%}" if link.HasField("receiver") and not is_past else "",
        f"{status.weight:g}" if status.role == pb.ROLE_SECONDARY else "",
        when(status.expire_time),
        status.owner,
        *grouping(link, status.bundle),
    )


def _record(status: pb.LinkStatus, *, is_past: bool) -> Record:
    """A link's row in CSV and XLSX, under the column names of a link file."""
    link, granted = status.link, status.role == pb.ROLE_SECONDARY
    return {
        "role": _role(status).value,
        "sinr_db": optional(status, "sinr_db"),
        "budget_used": status.budget_used if link.HasField("receiver") and not is_past else None,
        "impaired": None if is_past else status.impaired,
        "weight": status.weight if granted else None,
        "expire_time": when(status.expire_time),
        "owner": status.owner,
        "granted_revision": status.granted_revision or None,
        **link_record(link),
        "bundle": status.bundle,
    }
