"""`admitd bands`: creates, shows, lists and deletes bands."""

from dataclasses import replace
from typing import Annotated

import typer

from admitd.cli.flags.arguments import BandName
from admitd.cli.flags.connection import Connection
from admitd.cli.flags.output import Json, Output, print_json
from admitd.cli.registry import group
from admitd.cli.report.changes import report_change
from admitd.cli.report.listings import off_air_line
from admitd.files.input_error import InputError
from admitd.planning import uploads
from admitd.planning.change import Change
from admitd.planning.result import Result
from admitd.planning.settings.band import BandSettings, describe
from admitd.terminal import say
from admitd.v1 import admission_pb2 as pb
from admitd.wording import aligned, count


def put(
    band: BandName,
    *,
    settings: BandSettings,
    terrain: Annotated[
        str | None, typer.Option(metavar="NAME", help="The same as --dataset.")
    ] = None,
    change: Change,
    as_json: Json = False,
    connection: Connection,
) -> None:
    """Create a band, or replace all of its settings.

    \b
    Examples:
      admitd bands put town --frequency 3550-3570MHz --exponent 3 --min-sinr-db 10 --keep-room
      admitd bands put hills --frequency 3550-3570MHz --terrain srtm --height-reference ground
      admitd bands put lab --frequency 2.4-2.4835GHz --fixed-loss-db 100
      admitd bands show town --json | admitd bands put town --settings - --exponent 3.2
    """
    if terrain is not None:
        if "=" in terrain:
            raise InputError("here --terrain takes only a NAME. Give NAME=PATH to `admitd serve`")
        settings = replace(settings, terrain_model=replace(settings.terrain_model, dataset=terrain))
    message = settings.band(band)
    with connection.client() as client:
        response = uploads.put_band(client, message, change)
        flags = ", ".join(f"{flag} {value}" for flag, value in describe(message).items())
        report_change(client, response, f"Settings: {flags}.", band, change, as_json)


def show(band: BandName, *, as_json: Json = False, connection: Connection) -> None:
    """Show a band's settings and counts.

    \b
    Example:
      admitd bands show town
    """
    with connection.client() as client:
        response = client.get_band(band)
    if as_json:
        print_json(response)
        return
    links = count(response.incumbent_count, "incumbent"), count(response.grant_count, "grant")
    say(f"Band {band} is at revision {response.revision}, with {' and '.join(links)}.")
    if response.waiting_count or response.scheduled_count:
        say(off_air_line(response))
    for line in aligned(("setting", "value"), list(describe(response.band).items())):
        say(line)


def list_bands(*, output: Output, connection: Connection) -> None:
    """List the bands.

    \b
    Example:
      admitd bands list --csv
    """
    with connection.client() as client:
        response = client.list_bands()
    records = [{"name": band.name, **describe(band)} for band in response.bands]
    columns = list(dict.fromkeys(["name", "frequency", *(key for r in records for key in r)]))
    table = aligned(columns, [[record.get(key, "") for key in columns] for record in records])
    output.show(Result(response, columns, records, table, [f"{count(len(records), 'band')}."]))


def delete(
    band: BandName, *, change: Change, as_json: Json = False, connection: Connection
) -> None:
    """Delete a band that holds no links.

    \b
    Example:
      admitd bands delete town
    """
    with connection.client() as client:
        client.delete_band(band, **change.options())
    if as_json:
        print_json(pb.DeleteBandResponse())
    else:
        say(change.standing(band, 0) if change.dry_run else f"Deleted band {band}.")


app = group(
    """Create, show, list and delete bands.

    \b
    Examples:
      admitd bands put town --frequency 3550-3570MHz --exponent 3 --keep-room
      admitd bands show town
    """,
    put=put,
    show=show,
    list=list_bands,
    delete=delete,
)
