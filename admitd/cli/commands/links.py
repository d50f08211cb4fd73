"""`admitd links` and `admitd map`: the links on air, as a table and as a picture."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from admitd.cli.flags.change import BandName
from admitd.cli.flags.connection import Connection
from admitd.cli.flags.output import Output, Result
from admitd.cli.report.changes import when
from admitd.cli.report.decisions import optional, tenths
from admitd.cli.report.maps import check_map, draw_band
from admitd.files.export import Cell, Record
from admitd.files.quantities import format_range
from admitd.terminal import aligned, count, note, some, working
from admitd.v1 import admission_pb2 as pb

_LIMITS = "power_dbm", "min_sinr_db", "noise_dbm", "max_interference_dbm"
_ANTENNA = "gain_dbi", "beamwidth_deg", "azimuth_deg", "front_to_back_db"
_RADIO = "id", "x_m", "y_m", "z_m", "lat", "lon", "height_m", *_ANTENNA
_COLUMNS = (
    *("id", "role", "sinr_db", "budget_used", "impaired", "weight", "expire_time", "owner"),
    *("granted_revision", *_LIMITS, "low_mhz", "high_mhz"),
    *(f"{end}_{name}" for end in ("tx", "rx") for name in _RADIO),
)
_HEADERS = (
    *("id", "role", "frequency", ">power dBm", ">SINR dB"),
    *(">budget used", ">weight", "expires", "owner"),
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
    output: Output,
    connection: Connection,
) -> None:
    """List the links on air, with their SINR and how much of their budget is used.

    The CSV and XLSX forms have every column of a link file, and can be read back.

    \b
    Examples:
      admitd links town
      admitd links town --role incumbent --output incumbents.xlsx
    """
    wanted = pb.Role.Value(f"ROLE_{role.name}") if role else pb.ROLE_UNSPECIFIED
    with connection.client() as client, working("Listing"):
        response = client.list_links(band, role=wanted, link_ids=ids or ())
    found = {status.link.id for status in response.links}
    if missing := [link_id for link_id in ids or () if link_id not in found]:
        note(f"Not found: {some(missing)}.")
    incumbents = sum(status.role == pb.ROLE_INCUMBENT for status in response.links)
    counts = {
        Role.INCUMBENT: count(incumbents, "incumbent"),
        Role.SECONDARY: count(len(found) - incumbents, "grant"),
    }
    listed = counts[role] if role else " and ".join(counts.values())
    summary = f"{listed} at revision {response.revision}."
    records = [_record(status) for status in response.links]
    table = aligned(_HEADERS, [_cells(status) for status in response.links])
    output.show(Result(response, _COLUMNS, records, table, [summary]))


def draw(
    band: BandName,
    *,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .html, .svg or .geojson file.")
    ],
    connection: Connection,
) -> None:
    """Draw a band's links. The HTML page is self-contained and works offline.

    \b
    Examples:
      admitd map town --output town.html
      admitd map town --output town.geojson
    """
    check_map(output)
    with connection.client() as client:
        draw_band(output, client, band)


def _role(status: pb.LinkStatus) -> Role:
    return Role.INCUMBENT if status.role == pb.ROLE_INCUMBENT else Role.SECONDARY


def _cells(status: pb.LinkStatus) -> tuple[str, ...]:
    """A link's row in the table for people."""
    link = status.link
    frequency = link.frequency
    return (
        link.id,
        _role(status) + (", impaired" if status.impaired else ""),
        format_range(frequency.low_hz, frequency.high_hz) if link.HasField("frequency") else "",
        tenths(link, "power_dbm"),
        tenths(status, "sinr_db"),
        f"{status.budget_used:.1%}" if link.HasField("receiver") else "",
        f"{status.weight:g}" if status.role == pb.ROLE_SECONDARY else "",
        when(status.expire_time),
        status.owner,
    )


def _record(status: pb.LinkStatus) -> Record:
    """A link's row in CSV and XLSX, under the column names of a link file."""
    link, granted = status.link, status.role == pb.ROLE_SECONDARY
    ranged = link.HasField("frequency")
    return {
        "id": link.id,
        "role": _role(status).value,
        "sinr_db": optional(status, "sinr_db"),
        "budget_used": status.budget_used if link.HasField("receiver") else None,
        "impaired": status.impaired,
        "weight": status.weight if granted else None,
        "expire_time": when(status.expire_time),
        "owner": status.owner,
        "granted_revision": status.granted_revision or None,
        **{name: optional(link, name) for name in _LIMITS},
        "low_mhz": link.frequency.low_hz / 1e6 if ranged else None,
        "high_mhz": link.frequency.high_hz / 1e6 if ranged else None,
        **{f"tx_{name}": value for name, value in _radio(link.transmitter).items()},
        **{f"rx_{name}": value for name, value in _radio(link.receiver).items()},
    }


def _radio(radio: pb.Radio) -> Record:
    """A radio's cells, under a link file's column names without their `tx_` or `rx_`."""
    cells: dict[str, Cell] = {"id": radio.id}
    if radio.HasField("local"):
        cells |= {"x_m": radio.local.x_m, "y_m": radio.local.y_m, "z_m": radio.local.z_m}
    if radio.HasField("geo"):
        geo = radio.geo
        cells |= {"lat": geo.latitude_deg, "lon": geo.longitude_deg, "height_m": geo.height_m}
    return cells | {field.name: value for field, value in radio.antenna.ListFields()}
