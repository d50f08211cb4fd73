"""`admitd incumbents`: puts and removes a band's incumbents."""

from pathlib import Path
from typing import Annotated

import typer

from admitd.cli.flags.arguments import FORMATS, BandName, IdPrefix
from admitd.cli.flags.connection import Connection
from admitd.cli.flags.link_ids import LinkIds
from admitd.cli.flags.output import Json
from admitd.cli.registry import group
from admitd.cli.report.changes import report_change, report_parts
from admitd.files.source import display_name
from admitd.planning import uploads
from admitd.planning.change import Change
from admitd.planning.inputs.band_files import BandFile
from admitd.planning.inputs.tables import LinkOptions, TableOptions
from admitd.terminal import note
from admitd.v1 import admission_pb2 as pb
from admitd.wording import count, some


def put(
    band: BandName,
    file: Annotated[Path, typer.Argument(metavar="FILE", help=FORMATS)],
    *,
    id_prefix: IdPrefix = "",
    layout: LinkOptions,
    change: Change,
    as_json: Json = False,
    connection: Connection,
) -> None:
    """Add or replace incumbents from a file. One bad row stops them all.

    Grants that would harm them are revoked.

    \b
    Examples:
      admitd incumbents put town incumbents.csv
      admitd incumbents put town radar.csv --dry-run
    """
    with connection.client() as client:
        links = BandFile(client, band, file, layout, id_prefix).incumbents(change)
        parts = uploads.put_incumbents(client, band, display_name(file), links, change)
        report_parts(parts, f"Put {count(len(links), 'incumbent')}.", band, change, as_json)


def remove(
    band: BandName,
    *,
    links: LinkIds,
    layout: TableOptions,
    change: Change,
    as_json: Json = False,
    connection: Connection,
) -> None:
    """Remove incumbents.

    \b
    Examples:
      admitd incumbents remove town harbour-radar
      admitd incumbents remove town --file radar.csv
    """
    ids = links.read(layout)
    with connection.client() as client:
        listed = client.list_links(band, role=pb.ROLE_INCUMBENT, link_ids=ids).links
        response = client.update_incumbents(band, remove=ids, **change.options())
    known = {status.link.id for status in listed}.intersection(ids)
    if unknown := [link_id for link_id in ids if link_id not in known]:
        note(f"Not incumbents of {band}: {some(unknown)}.")
    report_change(response, f"Removed {count(len(known), 'incumbent')}.", band, change, as_json)


app = group(
    """Put and remove the links that are protected. `admitd links` lists them.

    \b
    Examples:
      admitd incumbents put town incumbents.csv
      admitd incumbents remove town harbour-radar
    """,
    put=put,
    remove=remove,
)
