"""`admitd incumbents`: puts, schedules and removes a band's incumbents."""

from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from admitd.cli.flags.arguments import FORMATS, BandName, IdPrefix
from admitd.cli.flags.connection import Connection
from admitd.cli.flags.link_ids import LinkIds
from admitd.cli.flags.output import Json
from admitd.cli.registry import group
from admitd.cli.report.changes import report_change, report_parts
from admitd.files.doubts import Links
from admitd.files.periods import Period
from admitd.files.source import display_name
from admitd.files.tables.row import Row
from admitd.planning import uploads
from admitd.planning.change import Change
from admitd.planning.inputs.band_files import BandFile
from admitd.planning.inputs.tables import LinkOptions, TableOptions
from admitd.planning.listing import list_roles
from admitd.planning.schedule import Schedule
from admitd.terminal import note
from admitd.v1 import admission_pb2 as pb
from admitd.wording import count, some


def put(
    band: BandName,
    file: Annotated[Path, typer.Argument(metavar="FILE", help=FORMATS)],
    *,
    schedule: Schedule,
    id_prefix: IdPrefix = "",
    layout: LinkOptions,
    change: Change,
    as_json: Json = False,
    connection: Connection,
) -> None:
    """Add, replace or schedule incumbents from a file. One bad row stops them all.

    Adaptive links make way for them, and other grants that would harm them are revoked. The columns
    start_time and end_time give each row its own period. A dry run answers as if it began now.

    \b
    Examples:
      admitd incumbents put town incumbents.csv
      admitd incumbents put town radar.csv --dry-run
      admitd incumbents put town radar.csv --start 2031-06-01T14:00Z --end 2031-06-01T16:00Z
      admitd incumbents put town calendar.xlsx --time-zone Europe/Oslo
    """
    calendar, name = schedule.calendar(), display_name(file)
    with connection.client() as client:
        links, periods = BandFile(client, band, file, layout, id_prefix).incumbents(
            change, calendar
        )
        by_period = _still_to_end(name, links, periods)
        if change.dry_run and len(by_period) > 1:
            note(
                f"Each of the {len(by_period):,} periods is tried alone, on the band as it is now."
            )
        parts = uploads.put_periods(
            client, band, name, by_period, change, reschedule=schedule.reschedule
        )
        report_parts(client, parts, _headline(by_period), band, change, as_json)


def remove(
    band: BandName,
    *,
    links: LinkIds,
    layout: TableOptions,
    change: Change,
    as_json: Json = False,
    connection: Connection,
) -> None:
    """Remove incumbents, on air or scheduled.

    \b
    Examples:
      admitd incumbents remove town harbour-radar
      admitd incumbents remove town --file radar.csv
    """
    ids = links.read(layout)
    with connection.client() as client:
        roles = pb.ROLE_INCUMBENT, pb.ROLE_SCHEDULED
        listed = list_roles(client, band, roles, link_ids=ids).links
        response = client.update_incumbents(band, remove=ids, **change.options())
        known = {status.link.id for status in listed}.intersection(ids)
        if unknown := [link_id for link_id in ids if link_id not in known]:
            note(f"Not incumbents of {band}: {some(unknown)}.")
        headline = f"Removed {count(len(known), 'incumbent')}."
        report_change(client, response, headline, band, change, as_json)


def _still_to_end(name: str, links: Links, periods: list[Period]) -> Mapping[Period, Links]:
    """The links by period, but for those whose period is over, as a calendar's early rows are."""
    by_period: dict[Period, list[tuple[Row, pb.Link]]] = {}
    now, over = datetime.now(UTC), []
    for (row, link), period in zip(links, periods, strict=True):
        if period.end and period.end <= now:
            over.append(link.id)
        else:
            by_period.setdefault(period, []).append((row, link))
    if over:
        note(
            f"{name}: left out {count(len(over), 'incumbent')} whose end has passed: {some(over)}."
        )
    return by_period or {Period(): []}


def _headline(by_period: Mapping[Period, Links]) -> str:
    """How many were put, and when they are on air."""
    headline = f"Put {count(sum(map(len, by_period.values())), 'incumbent')}"
    if len(by_period) > 1:
        return f"{headline}, in {len(by_period):,} periods. `admitd links --role all` lists them."
    [period] = by_period
    edges = zip(("from", "until"), period, strict=True)
    times = " ".join(f"{word} {time:%FT%TZ}" for word, time in edges if time)
    return f"{headline}, on air {times}." if times else f"{headline}."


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
