"""The `--map` flag, and how a command fetches a band and draws it."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from admitd.cli.exits import ExitCode
from admitd.cli.flags.base_map import BaseMap
from admitd.errors import CallError, InvalidArgumentError, NotFoundError, SetupError
from admitd.files.input_error import InputError
from admitd.files.records import CandidateRow
from admitd.files.tables.row import Row
from admitd.map import check_map_path, is_page, write_map
from admitd.map.facts import as_decided
from admitd.map.legend import style_refused
from admitd.map.notes import Notes
from admitd.map.room import RoomLayer
from admitd.terminal import note, show_progress, working
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.client._calls import Calls
    from admitd.radio.terrain import ElevationData

MapPath = Annotated[
    Path | None,
    typer.Option(
        "--map", metavar="FILE", help="Draw the outcome as .html, .svg, .geojson, .kml or .kmz."
    ),
]

# Each link's Explain visits the whole band, so a large band's page does without some.
_EXPLAINING_S = 10.0
# How many links a card lists each way.
_FOR_AN_INCUMBENT, _FOR_A_SECONDARY = 10, 4


def check_map(path: Path | None) -> None:
    """Refuses a path to which no map can be written, before anything is decided."""
    if path is not None:
        try:
            check_map_path(path)
        except ValueError as error:
            raise InputError(str(error)) from None


def draw_band(
    path: Path,
    calls: "Calls",
    band: str,
    base_map: BaseMap,
    terrain: Mapping[str, Path],
    decided: Sequence[tuple[CandidateRow, pb.Decision]] = (),
    *,
    incumbents: Sequence[tuple[Row, pb.Link]] = (),
    dry_run: bool = False,
    room: RoomLayer | None = None,
) -> None:
    """Writes a map of a band's links on air, and of the candidates in `decided` that were refused.

    After a dry run it also draws those that would be admitted. `terrain` has the elevation data by
    name, and `incumbents` the rows of those that came from a file.
    """
    refused = [(offered.candidate, made) for offered, made in decided if not made.admitted]
    rows = {link.id: row for row, link in incumbents}
    rows |= {made.link_id: offered.row for offered, made in decided if made.admitted}
    try:
        with working("Drawing the map"):
            settings, links = calls.get_band(band).band, list(calls.list_links(band).links)
            subjects: list[str | pb.Link | None] = [status.link.id for status in links]
            if dry_run:
                granted = [
                    _as_granted(row.candidate, made) for row, made in decided if made.admitted
                ]
                links += granted
                subjects += [status.link for status in granted]
            notes = [_notes(rows.get(status.link.id)) for status in links]
            notes += [_notes(offered.row) for offered, made in decided if not made.admitted]
            subjects += [as_decided(c, d) if style_refused(d).judged else None for c, d in refused]
            ground = None
            if is_page(path):
                protected = {s.link.id for s in links if s.role == pb.ROLE_INCUMBENT}
                _explain(calls, band, list(zip(subjects, notes, strict=True)), protected)
                ground = _ground(settings, terrain)
            tiles = base_map.source()
            write_map(
                path, settings, links, refused, notes=notes, tiles=tiles, ground=ground, room=room
            )
    except (ValueError, CallError, SetupError) as error:
        if isinstance(error, CallError | SetupError) and not decided:
            raise
        note(
            f"admitd: {error}" + (". The decisions stand, but there is no map." if decided else "")
        )
        raise typer.Exit(ExitCode.OUTPUT_FAILED) from None
    caveat = " Its budgets are those before this dry run." if dry_run else ""
    note(f"Wrote the map to {path}.{caveat}")


def _as_granted(candidate: pb.Candidate, decision: pb.Decision) -> pb.LinkStatus:
    """How a listing would show a candidate that a dry run admitted."""
    return pb.LinkStatus(
        link=as_decided(candidate, decision),
        role=pb.ROLE_SECONDARY,
        sinr_db=decision.sinr_db if decision.HasField("sinr_db") else None,
        weight=candidate.weight if candidate.HasField("weight") else 1,
        bundle=candidate.bundle,
    )


def _notes(row: Row | None) -> Notes:
    return Notes(row.other_cells(), "id" not in row.reading.sources) if row else Notes()


def _explain(
    calls: "Calls",
    band: str,
    subjects: Sequence[tuple[str | pb.Link | None, Notes]],
    incumbent_ids: set[str],
) -> None:
    """Adds to the notes whom each link hears and loads, incumbents first, while time remains."""
    wanted = [
        (isinstance(subject, str) and subject in incumbent_ids, subject, notes)
        for subject, notes in subjects
        if subject is not None
    ]
    wanted.sort(key=lambda each: not each[0])
    deadline_s = time.monotonic() + _EXPLAINING_S
    for done, (is_incumbent, subject, notes) in enumerate(wanted):
        if time.monotonic() > deadline_s:
            note(f"To save time, only {done:,} of {len(wanted):,} cards list their interferers.")
            return
        show_progress(done, len(wanted))
        most = _FOR_AN_INCUMBENT if is_incumbent else _FOR_A_SECONDARY
        try:
            notes.explained = calls.explain(band, subject, count=most)
        except (NotFoundError, InvalidArgumentError):
            continue  # The band has changed since it was listed.
        except CallError as error:
            note(f"The map lacks some links' interferers: {error}")
            return


def _ground(band: pb.Band, terrain: Mapping[str, Path]) -> "ElevationData | None":
    """The elevation data of a terrain band, if the command was given the same as the daemon."""
    if not band.propagation.HasField("terrain"):
        return None
    name, digest = band.propagation.terrain.dataset, band.propagation.terrain.dataset_digest
    if name not in terrain:
        note(f"For relief and ground profiles on the map, add --terrain {name}=PATH.")
        return None
    from admitd.radio.terrain import ElevationData

    ground = ElevationData(terrain[name])
    if ground.digest != digest:
        note(f"The map has no relief, as {terrain[name]} is not the data that the band uses.")
        return None
    return ground
