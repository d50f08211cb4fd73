"""`admitd history`: what happened to a band's links."""

from typing import Annotated

import typer

from admitd.cli.flags.arguments import BandName
from admitd.cli.flags.connection import Connection
from admitd.cli.flags.output import Output
from admitd.files.input_error import InputError
from admitd.files.times import optional_past_time
from admitd.planning.history import history_result
from admitd.terminal import working
from admitd.v1 import admission_pb2 as pb

_KINDS = {
    name.removeprefix("EVENT_KIND_").lower(): kind for name, kind in pb.EventKind.items() if kind
}


def history(
    band: BandName,
    link: Annotated[
        str,
        typer.Argument(
            metavar="[LINK]",
            help="Only this link's events, and those in which it blocked another.",
            show_default=False,
        ),
    ] = "",
    *,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="From this time on: 14:05, 2026-03-01T14:05Z, or 2h ago."
        ),
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Before this time.")] = None,
    owner: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only the links of this caller.")
    ] = None,
    kinds: Annotated[
        list[str] | None,
        typer.Option(
            "--kind", metavar="KIND", help=f"Only this kind. May be repeated: {', '.join(_KINDS)}."
        ),
    ] = None,
    limit: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Only the latest N events.")
    ] = None,
    output: Output,
    connection: Connection,
) -> None:
    """Tell what happened to a band's links, or to one link: a line an event, the oldest first.

    \b
    Examples:
      admitd history town north-1
      admitd history town --since 1h --kind refused --owner acme
      admitd history town --since 14:00 --until 14:10 --csv
    """
    start_time, end_time = (
        optional_past_time(since, "--since"),
        optional_past_time(until, "--until"),
    )
    if start_time and end_time and end_time < start_time:
        raise InputError(f"--until is {end_time}, which is before --since, {start_time}")
    wanted = [_kind(name) for names in kinds or () for name in names.split(",")]
    with connection.client() as client, working("Listing"):
        listing = client.list_events(
            band,
            link_id=link,
            owner=owner,
            kinds=wanted,
            start_time=start_time,
            end_time=end_time,
            limit=limit,
        )
    output.show(history_result(listing))


def _kind(name: str) -> pb.EventKind.ValueType:
    if (kind := _KINDS.get(name.strip().lower().replace("-", "_"))) is None:
        raise InputError(f"--kind: {name!r} is not one of {', '.join(_KINDS)}")
    return kind
