"""`admitd plan`: decides a file of links in this process, with no daemon."""

from pathlib import Path
from typing import Annotated

import typer

from admitd.cli import uploads
from admitd.cli.batches import Admission
from admitd.cli.flags.band_settings import BandSettings
from admitd.cli.flags.base_map import BaseMap
from admitd.cli.flags.change import Change, IdPrefix
from admitd.cli.flags.output import Output, check_not_an_input
from admitd.cli.flags.search import Search
from admitd.cli.report.changes import impaired_line
from admitd.cli.report.decisions import decisions_result
from admitd.cli.report.maps import MapPath, check_map, draw_band
from admitd.files.columns import CANDIDATES, INCUMBENTS, LOSSES
from admitd.files.layout import Layout
from admitd.files.records import read_candidates, read_incumbents, read_losses
from admitd.files.table import Table, check_flags
from admitd.terminal import note, working


def plan(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The candidates.")],
    *,
    incumbents: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The links to protect.")
    ] = None,
    losses: Annotated[Path | None, typer.Option(metavar="FILE", help="Known path losses.")] = None,
    map_path: MapPath = None,
    base_map: BaseMap,
    output: Output,
    settings: BandSettings,
    id_prefix: IdPrefix = "",
    layout: Layout,
    search: Search,
) -> None:
    """Decide a file of links as a daemon would, without one. Nothing is kept.

    Files are CSV, TSV, XLSX or GeoJSON. --column, --default and --where apply to each file that
    has what they name.

    \b
    Examples:
      admitd plan links.csv --frequency 3550-3570MHz --incumbents incumbents.csv --map plan.html
      admitd plan links.xlsx --settings band.json --output decisions.xlsx
      admitd plan links.csv --frequency 5.17-5.25GHz --power-dbm 20 --min-sinr-db 10 --noise-dbm -94
    """
    band = settings.band("plan")
    check_map(map_path)
    check_not_an_input([output.output, map_path], [file, incumbents, losses, settings.settings])
    with working("Reading"):
        candidates = Table(file, CANDIDATES, layout)
        protected = Table(incumbents, INCUMBENTS, layout) if incumbents else None
        measured = Table(losses, LOSSES, layout) if losses else None
        check_flags(layout, [table for table in (candidates, protected, measured) if table])
        admission = Admission(read_candidates(candidates, id_prefix), search)
        # Two files that number their rows would otherwise share every id.
        prefix = "incumbent-" if protected and "id" not in protected.sources else ""
        links = read_incumbents(protected, prefix) if protected else []
        known = read_losses(measured) if measured else []
    with working("Starting the solvers"):
        from admitd.cli.in_process import in_process

    with in_process(search.batch_size) as calls:
        uploads.put_band(calls, band, Change())
        if measured:
            list(uploads.put_losses(calls, band.name, measured.name, known, Change()))
        if protected:
            *_, last = uploads.put_incumbents(calls, band.name, protected.name, links, Change())
            if last.impaired_link_ids:
                note(impaired_line(last.impaired_link_ids))
        admission.run(calls, band.name, Change(request_id="plan"))
        try:
            output.show(decisions_result(admission, *admission.caveats()))
        finally:
            if map_path is not None:
                draw_band(
                    map_path, calls, band.name, base_map, {}, admission.decided(), incumbents=links
                )
