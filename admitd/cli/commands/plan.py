"""`admitd plan`: decides a file of links in this process, with no daemon."""

from admitd.cli.batches import Admission
from admitd.cli.flags.band_settings import BandSettings
from admitd.cli.flags.base_map import BaseMap
from admitd.cli.flags.change import Change, IdPrefix
from admitd.cli.flags.layout import LinkFlags
from admitd.cli.flags.output import Output
from admitd.cli.flags.search import Search
from admitd.cli.flags.terrain import TerrainFlags
from admitd.cli.lower_power import find_lower_powers
from admitd.cli.offline import Files, OfflineBand
from admitd.cli.report.decisions import decisions_result
from admitd.cli.report.link_budget import ExplainIds, show_link_budgets
from admitd.cli.report.maps import Decided, MapPath, check_map, draw_band
from admitd.terminal import working


def plan(
    *,
    files: Files,
    explain: ExplainIds = None,
    map_path: MapPath = None,
    base_map: BaseMap,
    output: Output,
    settings: BandSettings,
    terrain: TerrainFlags,
    id_prefix: IdPrefix = "",
    layout: LinkFlags,
    search: Search,
) -> None:
    """Decide a file of links as a daemon would, without one. Nothing is kept.

    Files are CSV, TSV, XLSX, GeoJSON, KML or KMZ. --column, --default, --unit and --where apply to
    each file that has what they name, unless they begin with candidates:, incumbents:, losses: or
    sites:.

    \b
    Examples:
      admitd plan links.csv --frequency 3550-3570MHz --incumbents incumbents.csv --map plan.html
      admitd plan links.xlsx --settings band.json --output decisions.xlsx
      admitd plan links.csv --frequency 5.17-5.25GHz --power-dbm 20 --min-sinr-db 10 --noise-dbm -94
    """
    datasets = terrain.paths()
    band = settings.band("plan", list(datasets))
    check_map(map_path)
    files.check_not_among([output.output, map_path], settings, layout)
    offline = OfflineBand(band, files, settings, layout, id_prefix)
    admission = Admission(offline.candidate_rows, search)
    with working("Starting the solvers"):
        from admitd.cli.in_process import in_process

    with in_process(search.batch_size, datasets) as calls:
        offline.put(calls)
        admission.run(calls, band.name, Change(request_id="plan"), is_scratch=True)
        lower = find_lower_powers(calls, band.name, admission.decided())
        try:
            output.show(decisions_result(admission, lower, *admission.caveats()))
            show_link_budgets(calls, band.name, explain or (), admission.decided(), output)
        finally:
            if map_path is not None:
                title = f"Plan of {files.file.name}" if files.file.stem != "-" else "Plan"
                decided = Decided(title, admission.decided(), lower, offline.incumbents)
                draw_band(map_path, calls, band.name, base_map, datasets, decided)
