"""`admitd room`: on which channels, at what powers and where a file's links would be admitted."""

from pathlib import Path
from typing import Annotated

import typer

from admitd.cli.flags.arguments import FORMATS, BandName
from admitd.cli.flags.connection import Connection
from admitd.cli.flags.output import Output, followed_by
from admitd.cli.report.maps import report_map
from admitd.cli.report.rooms import rooms_result
from admitd.files.input_error import InputError
from admitd.map import is_page
from admitd.planning.change import Change
from admitd.planning.inputs.band_files import BandFile
from admitd.planning.inputs.tables import LinkOptions
from admitd.planning.maps.base_map import BaseMap
from admitd.planning.maps.drawing import check_map
from admitd.planning.result import check_not_an_input
from admitd.planning.room.channels import ChannelOptions
from admitd.planning.room.finder import RoomFinder
from admitd.planning.room.rows import chosen_rows, find_rooms, is_malformed
from admitd.planning.room.survey import Survey
from admitd.planning.settings.terrain import TerrainData
from admitd.terminal import working
from admitd.wording import count


def room(
    band: BandName,
    file: Annotated[Path, typer.Argument(metavar="FILE", help=FORMATS)],
    *,
    link_id: Annotated[
        str | None, typer.Option("--link", metavar="ID", help="Try only the row with this id.")
    ] = None,
    channel_flags: ChannelOptions,
    map_path: Annotated[
        Path | None,
        typer.Option("--map", metavar="FILE", help="Draw where one link fits: .html or .geojson."),
    ] = None,
    survey: Survey,
    base_map: BaseMap,
    terrain: TerrainData,
    output: Output,
    layout: LinkOptions,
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
        rows = chosen_rows(
            source.candidates(Change(dry_run=True)), link_id, only_one=bool(map_path)
        )
        channels = channel_flags.of_rows(rows, client.get_band(band).band, source.channel_plan)
        tried, finder = list(zip(rows, channels, strict=True)), RoomFinder(client, band)
        with working(f"Trying {count(len(rows), 'link')}"):
            found = find_rooms(finder, tried)
        malformed = any(each.problem or all(map(is_malformed, rooms)) for each, rooms in found)

        def draw() -> None:
            if map_path is None:
                return
            if malformed:
                raise InputError("there is no map, as the link is malformed")
            with working("Trying it all over the map"):
                on_air = [status.link for status in client.list_links(band).links]
                layer = survey.layer(finder, tried, on_air)
            report_map(map_path, client, band, base_map, datasets, room=layer)

        with followed_by(draw):
            output.show(rooms_result(found, band, finder.revisions))
