"""The maps that commands write."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from admitd.cli.exits import ExitCode
from admitd.errors import CallError
from admitd.files.input_error import InputError
from admitd.files.records import CandidateRow
from admitd.terminal import note, working
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.client._calls import Calls

MapPath = Annotated[
    Path | None,
    typer.Option("--map", metavar="FILE", help="Draw the outcome as .html, .svg or .geojson."),
]


def check_map(path: Path | None) -> None:
    if path is not None:
        from admitd.map import check_map_path

        try:
            check_map_path(path)
        except ValueError as error:
            raise InputError(str(error)) from None


def draw_band(
    path: Path,
    calls: "Calls",
    band: str,
    decided: Sequence[tuple[CandidateRow, pb.Decision]] = (),
    *,
    dry_run: bool = False,
) -> None:
    """The links on air and the refused ones. After a dry run, also those that would be admitted."""
    from admitd.map import write_map

    refused = [
        (candidate_row.candidate, decision)
        for candidate_row, decision in decided
        if not decision.admitted
    ]
    try:
        with working("Drawing the map"):
            settings, links = calls.get_band(band).band, list(calls.list_links(band).links)
            if dry_run:
                links += [_as_granted(o, decision) for o, decision in decided if decision.admitted]
            write_map(path, settings, links, refused)
    except (ValueError, CallError) as error:
        if isinstance(error, CallError) and not decided:
            raise
        note(
            f"admitd: {error}" + (". The decisions stand, but there is no map." if decided else "")
        )
        raise typer.Exit(ExitCode.OUTPUT_FAILED) from None
    caveat = " Its budgets are those before this dry run." if dry_run else ""
    note(f"Wrote the map to {path}.{caveat}")


def _as_granted(candidate_row: CandidateRow, decision: pb.Decision) -> pb.LinkStatus:
    candidate = candidate_row.candidate
    status = pb.LinkStatus(
        link=candidate.link,
        role=pb.ROLE_SECONDARY,
        sinr_db=decision.sinr_db if decision.HasField("sinr_db") else None,
        weight=candidate.weight if candidate.HasField("weight") else 1,
    )
    status.link.power_dbm = decision.power_dbm
    return status
