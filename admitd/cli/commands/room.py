"""`admitd room`: on which channels, at what powers and where a file's links would be admitted."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from admitd.cli.band_files import BandFile
from admitd.cli.flags.base_map import BaseMap
from admitd.cli.flags.change import BandName, Change
from admitd.cli.flags.channels import ChannelFlags
from admitd.cli.flags.connection import Connection
from admitd.cli.flags.layout import FORMATS, LinkFlags
from admitd.cli.flags.output import Output, check_not_an_input, followed_by
from admitd.cli.flags.terrain import TerrainFlags
from admitd.cli.report.maps import check_map, draw_band
from admitd.cli.report.rooms import Found, is_malformed, rooms_result
from admitd.cli.room_map import Survey, Tried
from admitd.cli.rooms import RoomFinder, on_channels
from admitd.files.input_error import InputError
from admitd.files.records import CandidateRow
from admitd.map import is_page
from admitd.terminal import working
from admitd.v1 import admission_pb2 as pb
from admitd.wording import count


def room(
    band: BandName,
    file: Annotated[Path, typer.Argument(metavar="FILE", help=FORMATS)],
    *,
    link_id: Annotated[
        str | None, typer.Option("--link", metavar="ID", help="Try only the row with this id.")
    ] = None,
    channel_flags: ChannelFlags,
    map_path: Annotated[
        Path | None,
        typer.Option("--map", metavar="FILE", help="Draw where one link fits: .html or .geojson."),
    ] = None,
    survey: Survey,
    base_map: BaseMap,
    terrain: TerrainFlags,
    output: Output,
    layout: LinkFlags,
    connection: Connection,
) -> None:
    """Say on which channels, and at what powers, each link alone would be admitted.

    It reserves nothing. The file's own powers are ignored.

    \b
    Examples:
      admitd room town links.csv --channels 3550-3560MHz,3560-3570MHz
      admitd room mesh links.csv --channel-plan wifi-5 --json
      admitd room town links.csv --link harbour-3 --channel-width-mhz 10 --map room.html
    """
    if map_path and not (is_page(map_path) or map_path.suffix.lower() == ".geojson"):
        raise InputError(f"cannot draw room in {map_path}: its name must end in .html or .geojson")
    check_map(map_path)
    datasets = terrain.paths()
    check_not_an_input([output.output, map_path], [file, *layout.files()])
    with connection.client() as client:
        source = BandFile(client, band, file, layout)
        rows = _chosen(source.candidates(Change(dry_run=True)), link_id, only_one=bool(map_path))
        channels = channel_flags.of_rows(rows, client.get_band(band).band, source.channel_plan)
        tried, finder = list(zip(rows, channels, strict=True)), RoomFinder(client, band)
        with working(f"Trying {count(len(rows), 'link')}"):
            found = _find(finder, tried)
        malformed = any(each.problem or all(map(is_malformed, rooms)) for each, rooms in found)

        def draw() -> None:
            if map_path is None:
                return
            if malformed:
                raise InputError("there is no map, as the link is malformed")
            with working("Trying it all over the map"):
                on_air = [status.link for status in client.list_links(band).links]
                layer = survey.layer(finder, tried, on_air)
            draw_band(map_path, client, band, base_map, datasets, room=layer)

        with followed_by(draw):
            output.show(rooms_result(found, band, finder.revisions))


def _chosen(rows: list[CandidateRow], link_id: str | None, *, only_one: bool) -> list[CandidateRow]:
    """Both directions of a two-way row go together."""
    if link_id is not None:
        named = next((each.row for each in rows if each.candidate.link.id == link_id), None)
        if named is None:
            raise InputError(f"--link: the file has no link with the id {link_id!r}")
        return [each for each in rows if each.row.ordinal == named.ordinal]
    if only_one and len({each.row.ordinal for each in rows}) != 1:
        raise InputError("--map draws the room of one link: choose it with --link ID")
    return rows


def _find(finder: RoomFinder, tried: Sequence[Tried]) -> Found:
    """A row that could not be read gets one room, which says why."""
    readable = [(offered, channels) for offered, channels in tried if not offered.problem]
    links = (
        link for each, channels in readable for link in on_channels(each.candidate.link, channels)
    )
    rooms = finder.rooms(links, sum(len(channels) or 1 for _, channels in readable))
    return [
        (offered, [pb.Room(link_id=offered.candidate.link.id, detail=offered.problem)])
        if offered.problem
        else (offered, list(islice(rooms, len(channels) or 1)))
        for offered, channels in tried
    ]
