"""`admitd plan`: decides a file of links in this process, with no daemon."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from admitd.cli import uploads
from admitd.cli.batches import Admission
from admitd.cli.flags.band_settings import BandSettings
from admitd.cli.flags.base_map import BaseMap
from admitd.cli.flags.change import Change, IdPrefix
from admitd.cli.flags.layout import LinkFlags
from admitd.cli.flags.output import Output, check_not_an_input
from admitd.cli.flags.search import Search
from admitd.cli.flags.terrain import TerrainFlags
from admitd.cli.report.changes import impaired_line
from admitd.cli.report.decisions import decisions_result
from admitd.cli.report.link_budget import ExplainIds, show_link_budgets
from admitd.cli.report.maps import MapPath, check_map, draw_band
from admitd.files import doubts
from admitd.files.columns import CANDIDATES, INCUMBENTS, LOSSES, Schema
from admitd.files.links.context import Context
from admitd.files.losses import read_losses
from admitd.files.records import CandidateRow, links_of, read_candidates, read_incumbents
from admitd.files.tables.row import Row
from admitd.files.tables.table import Table
from admitd.terminal import note, working
from admitd.v1 import admission_pb2 as pb


def plan(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The candidates.")],
    *,
    incumbents: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The links to protect.")
    ] = None,
    losses: Annotated[Path | None, typer.Option(metavar="FILE", help="Known path losses.")] = None,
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
    inputs = [file, incumbents, losses, *layout.files(), *settings.files()]
    check_not_an_input([output.output, map_path], inputs)
    paths = {CANDIDATES: file, INCUMBENTS: incumbents, LOSSES: losses}
    with working("Reading"):
        given = {schema: path for schema, path in paths.items() if path}
        tables, context = layout.open(given, lambda: band, id_prefix, settings.patterns())
        candidate_rows, links, known = _read(tables, context)
        admission = Admission(candidate_rows, search)
    for name, pattern in context.patterns.new.items():
        band.antenna_patterns[name].CopyFrom(pattern)
    with working("Starting the solvers"):
        from admitd.cli.in_process import in_process

    with in_process(search.batch_size, datasets) as calls:
        uploads.put_band(calls, band, Change())
        if measured := tables.get(LOSSES):
            list(uploads.put_losses(calls, band.name, measured.name, known, Change()))
        if protected := tables.get(INCUMBENTS):
            *_, last = uploads.put_incumbents(calls, band.name, protected.name, links, Change())
            if last.impaired_link_ids:
                note(impaired_line(last.impaired_link_ids))
        admission.run(calls, band.name, Change(request_id="plan"))
        try:
            output.show(decisions_result(admission, *admission.caveats()))
            show_link_budgets(calls, band.name, explain or (), admission.decided(), output)
        finally:
            if map_path is not None:
                draw_band(
                    map_path,
                    calls,
                    band.name,
                    base_map,
                    datasets,
                    admission.decided(),
                    incumbents=links,
                )


def _read(
    tables: Mapping[Schema, Table], context: Context
) -> tuple[list[CandidateRow], doubts.Links, list[tuple[Row, pb.PathLoss]]]:
    """The candidates, incumbents and losses. Warns of what shows only when they are compared."""
    candidate_rows = read_candidates(tables[CANDIDATES], context)
    candidates = links_of(candidate_rows)
    incumbents, losses = [], []
    if table := tables.get(INCUMBENTS):
        # Two files that number their rows would otherwise share every id.
        prefix = "" if "id" in table.sources else "incumbent-"
        incumbents = read_incumbents(table, replace(context, prefix=prefix))
    doubts.warn_of_null_island(candidates, incumbents)
    doubts.warn_if_worlds_apart(candidates, incumbents)
    if table := tables.get(LOSSES):
        losses = read_losses(table, context.band)
        links = (link for _, link in (*candidates, *incumbents))
        doubts.warn_of_unmatched_losses(table.name, (loss for _, loss in losses), links)
    return candidate_rows, incumbents, losses
