"""`admitd plan`: decides a file of links in this process, with no daemon."""

from pathlib import Path
from typing import Annotated

import typer

from admitd.cli.flags.arguments import Files, IdPrefix, MapPath
from admitd.cli.flags.output import Output
from admitd.cli.report.link_budget import ExplainIds, show_link_budgets
from admitd.cli.report.maps import report_map
from admitd.planning.inputs.offline import OfflineBand
from admitd.planning.inputs.tables import LinkOptions
from admitd.planning.maps.base_map import BaseMap
from admitd.planning.maps.drawing import check_map
from admitd.planning.offline_plan import planned
from admitd.planning.search import Search
from admitd.planning.settings.band import BandSettings
from admitd.planning.settings.terrain import TerrainData


def plan(
    *,
    files: Files,
    previous: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="An earlier plan's --output. Disturb few links, and list them."
        ),
    ] = None,
    explain: ExplainIds = None,
    map_path: MapPath = None,
    base_map: BaseMap,
    output: Output,
    settings: BandSettings,
    terrain: TerrainData,
    id_prefix: IdPrefix = "",
    layout: LinkOptions,
    search: Search,
) -> None:
    """Decide which links of a file may transmit, as a daemon would. Nothing is stored.

    Files are CSV, TSV, XLSX, GeoJSON, KML or KMZ. --column, --default, --unit and --where apply to
    every file that has the column which they name. To limit one to a single file, begin it with
    candidates:, incumbents:, losses: or sites:, as in --where incumbents:status=active.

    \b
    Examples:
      admitd plan links.csv --frequency 3550-3570MHz --incumbents incumbents.csv --map plan.html
      admitd plan links.xlsx --settings band.json --output decisions.xlsx
      admitd plan links.xlsx --settings band.json --previous decisions.xlsx --output new.xlsx
      admitd plan links.csv --frequency 5.17-5.25GHz --power-dbm 20 --min-sinr-db 10 --noise-dbm -94
    """
    datasets = terrain.paths()
    band = settings.band("plan", list(datasets))
    check_map(map_path)
    files.check_not_among([output.output, map_path], settings, layout)
    offline = OfflineBand(band, files.by_kind(), layout, id_prefix, settings.patterns())
    with planned(offline, search, datasets, previous=previous) as plan:
        try:
            output.show(plan.result)
            show_link_budgets(plan.calls, band.name, explain or (), plan.decided.decisions, output)
        finally:
            if map_path is not None:
                report_map(map_path, plan.calls, band.name, base_map, datasets, plan.decided)
