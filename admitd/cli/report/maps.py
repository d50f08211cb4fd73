"""The `--map` flag, and how a command fetches a band and draws it."""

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
    """Refuses a path to which no map can be written, before anything is decided."""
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
    """Writes a map of a band's links on air, and of the candidates in `decided` that were refused.

    After a dry run it also draws those that would be admitted.
    """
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
                links += [_as_granted(row, made) for row, made in decided if made.admitted]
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
    """How a listing would show a candidate that a dry run admitted."""
    candidate = candidate_row.candidate
    status = pb.LinkStatus(
        link=candidate.link,
        role=pb.ROLE_SECONDARY,
        sinr_db=decision.sinr_db if decision.HasField("sinr_db") else None,
        weight=candidate.weight if candidate.HasField("weight") else 1,
    )
    status.link.power_dbm = decision.power_dbm
    return status
