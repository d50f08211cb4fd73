"""`admitd losses`: puts, clears and lists a band's known path losses."""

from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from admitd.cli.flags.arguments import BandName
from admitd.cli.flags.connection import Connection
from admitd.cli.flags.output import Json, Output
from admitd.cli.registry import group
from admitd.cli.report.changes import report_parts
from admitd.files.columns import LOSSES, RADIO_PAIRS, Schema
from admitd.files.doubts import warn_of_unmatched_losses
from admitd.files.export import Record
from admitd.files.losses import read_losses
from admitd.files.tables.table import open_table
from admitd.planning import uploads
from admitd.planning.change import Change
from admitd.planning.decisions import tenths
from admitd.planning.inputs.tables import TableOptions
from admitd.planning.result import Result
from admitd.terminal import working
from admitd.wording import aligned, count

_File = Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV or XLSX.")]


def put(
    band: BandName,
    file: _File,
    *,
    layout: TableOptions,
    change: Change,
    as_json: Json = False,
    connection: Connection,
) -> None:
    """Set known path losses from a file. One bad row stops them all.

    The columns are from_radio_id, to_radio_id and loss_db. Measurements may instead have rssi_dbm
    and power_dbm.

    \b
    Examples:
      admitd losses put town losses.csv
      admitd losses put lab survey.csv --where channel=11 --default power_dbm=0
    """
    _update(band, file, LOSSES, layout, change, as_json, connection)


def clear(
    band: BandName,
    file: _File,
    *,
    layout: TableOptions,
    change: Change,
    as_json: Json = False,
    connection: Connection,
) -> None:
    """Forget the losses between a file's pairs of radios.

    \b
    Examples:
      admitd losses clear town losses.csv
      admitd losses list town --csv | admitd losses clear town -
    """
    _update(band, file, RADIO_PAIRS, layout, change, as_json, connection)


def list_losses(band: BandName, *, output: Output, connection: Connection) -> None:
    """List a band's known path losses.

    \b
    Example:
      admitd losses list town --output losses.xlsx
    """
    with connection.client() as client, working("Listing"):
        response = client.list_path_losses(band)
    columns = ["from_radio_id", "to_radio_id", "loss_db"]
    records: list[Record] = [
        {field.name: value for field, value in loss.ListFields()} for loss in response.losses
    ]
    if any("spread_db" in record for record in records):
        columns.append("spread_db")
    rows = [
        (x.from_radio_id, x.to_radio_id, f"{x.loss_db:.1f}", tenths(x, "spread_db"))
        for x in response.losses
    ]
    summary = f"{count(len(rows), 'path loss')} at revision {response.revision}."
    table = aligned(("from", "to", ">loss dB", ">spread dB"), rows)
    output.show(Result(response, columns, records, table, [summary]))


def _update(
    band: str,
    file: Path,
    schema: Schema,
    layout: TableOptions,
    change: Change,
    as_json: bool,
    connection: Connection,
) -> None:
    """Sends a file's losses or, with the schema RADIO_PAIRS, clears those of its pairs."""
    with connection.client() as client:
        with working(f"Reading {file}"):
            table = open_table(file, schema, layout.parsed())
            losses = read_losses(table, cache(lambda: client.get_band(band).band))
            on_air = client.list_links(band).links if schema is LOSSES else ()
        if on_air:  # Losses often go in before any link.
            links = (status.link for status in on_air)
            warn_of_unmatched_losses(table.name, (loss for _, loss in losses), links)
        headline = f"{'Put' if schema is LOSSES else 'Cleared'} {count(len(losses), 'path loss')}."
        parts = uploads.put_losses(client, band, table.name, losses, change)
        report_parts(client, parts, headline, band, change, as_json)


app = group(
    """Put, clear and list measured or externally modelled losses between radios.

    \b
    Examples:
      admitd losses put town losses.csv
      admitd losses list town
    """,
    put=put,
    clear=clear,
    list=list_losses,
)
