"""`admitd admit`: asks a daemon which links of a file may transmit."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from admitd.cli.flags.arguments import FORMATS, BandName, IdPrefix, MapPath
from admitd.cli.flags.connection import Connection
from admitd.cli.flags.output import Output, followed_by
from admitd.cli.report.changes import gave_way
from admitd.cli.report.maps import report_map
from admitd.errors import AlreadyExistsError, CallError, DeadlineExceededError, UnavailableError
from admitd.files.quantities import optional_duration_s
from admitd.planning.batches import Admission
from admitd.planning.change import Change, Lease
from admitd.planning.decisions import decisions_result
from admitd.planning.inputs.band_files import BandFile
from admitd.planning.inputs.tables import LinkOptions
from admitd.planning.maps.base_map import BaseMap
from admitd.planning.maps.drawing import Decided, check_map
from admitd.planning.replacing import Replacing
from admitd.planning.result import check_not_an_input
from admitd.planning.room.lower_power import LowerPowers, find_lower_powers
from admitd.planning.search import Search
from admitd.planning.settings.reserve import KeepRoom
from admitd.planning.settings.terrain import TerrainData
from admitd.terminal import note
from admitd.wording import count

if TYPE_CHECKING:
    from admitd.client import Client

_IN_DOUBT = UnavailableError, DeadlineExceededError, KeyboardInterrupt


def admit(
    band: BandName,
    file: Annotated[Path, typer.Argument(metavar="FILE", help=FORMATS)],
    *,
    lease: Lease = None,
    adaptive: Annotated[
        bool,
        typer.Option(
            "--adaptive",
            help="Let the daemon move these links, turn them down or have them wait, instead of"
            " revoking them. Their holder must follow it. A column `adaptive` goes first.",
        ),
    ] = False,
    no_wait: Annotated[
        bool, typer.Option("--no-wait", help="Adaptive links that are refused do not wait.")
    ] = False,
    priority: Annotated[
        int,
        typer.Option(
            metavar="N",
            min=0,
            max=2**31 - 1,
            help="Links of a lower priority give way to these. The band's policy must allow it.",
        ),
    ] = 0,
    keep_room: KeepRoom = False,
    replacing: Replacing,
    map_path: MapPath = None,
    base_map: BaseMap,
    terrain: TerrainData,
    output: Output,
    id_prefix: IdPrefix = "",
    layout: LinkOptions,
    search: Search,
    change: Change,
    connection: Connection,
) -> None:
    """Ask which links of a file may transmit. It exits with 0 even if some are refused.

    \b
    Examples:
      admitd admit town links.csv --lease 5m
      admitd admit town links.csv --adaptive --default min_power_dbm=10
      admitd admit town moved.csv --replace
      admitd admit town links.xlsx --dry-run --map what-if.html
      admitd admit town links.csv --column tx_lat=from_lat --default power_dbm=20 --json
    """
    lease_s = optional_duration_s(lease, "--lease")
    check_map(map_path)
    datasets = terrain.paths()
    check_not_an_input([output.output, map_path], [file, *layout.files()])
    change = replace(change, request_id=change.request_id or str(uuid.uuid4()))
    if adaptive:
        layout = replace(layout, default=["adaptive=yes", *(layout.default or ())])
    with connection.client() as client:
        candidate_rows = BandFile(client, band, file, layout, id_prefix).candidates(change)
        admission = Admission(candidate_rows, search)
        if not change.dry_run:
            client.get_band(band)  # A daemon that is away fails here, where nothing is in doubt.
        replaced, lower = replacing.link_ids(client, band, candidate_rows, id_prefix), LowerPowers()

        def draw() -> None:
            if map_path is not None and admission.answered:
                outcome = Decided(
                    band if file.stem == "-" else f"{file.name} in {band}",
                    admission.decided(),
                    lower,
                    dry_run=change.dry_run,
                    keep_room=keep_room,
                    replaced=replaced,
                )
                report_map(map_path, client, band, base_map, datasets, outcome)

        with followed_by(draw), _advising_a_repeat(admission, change, replacing):
            try:
                admission.run(
                    client,
                    band,
                    change,
                    lease_s,
                    keep_room=keep_room,
                    replace=replaced,
                    terrain=datasets,
                    no_wait=no_wait,
                    priority=priority,
                )
                # FindRoom would count the old grants, or those of lower priority, against the new.
                if not (replaced or priority):
                    decided = admission.decided()
                    lower = find_lower_powers(client, band, decided, dry_run=change.dry_run)
            finally:
                if admission.answered:
                    closing = list(_closing(client, admission, band, change, replaced))
                    if keep_room and lower.rooms:
                        closing.insert(0, "Those powers are without --keep-room.")
                    output.show(decisions_result(admission, lower, *closing))


@contextmanager
def _advising_a_repeat(
    admission: Admission, change: Change, replacing: Replacing
) -> Iterator[None]:
    """If an Admit or its report fails, prints the request id with which to get the answer again."""
    try:
        yield
    except AlreadyExistsError:
        if replacing.replace:
            note("If this repeats a --replace, that was answered. `admitd links` shows how.")
        raise
    except (CallError, KeyboardInterrupt, OSError) as error:
        if not change.dry_run and (admission.answered or isinstance(error, _IN_DOUBT)):
            note(f"Links may have been granted. Repeat with --request-id {change.request_id}")
        raise


def _closing(
    client: "Client", admission: Admission, band: str, change: Change, replaced: Sequence[str]
) -> Iterator[str]:
    response = admission.response()
    yield from admission.caveats()
    yield from gave_way(client, response, band, change)
    if replaced and any(decision.admitted for decision in response.decisions):
        verb = "would replace" if change.dry_run else "replaces"
        yield f"This {verb} {count(len(replaced), 'grant')}."
    elif replaced:
        yield "Nothing was replaced, as not all of the file fits. The old grants stand."
    yield change.standing(band, response.revision)
