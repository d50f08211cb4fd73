"""`admitd tune`: finds the reserve with which a band carries the most as links come and go."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from admitd.cli.flags.band_settings import BandSettings
from admitd.cli.flags.layout import LinkFlags
from admitd.cli.flags.output import Output
from admitd.cli.flags.reserve import general_reserve
from admitd.cli.flags.search import Effort
from admitd.cli.flags.terrain import TerrainFlags
from admitd.cli.offline import Files, OfflineBand
from admitd.files.input_error import InputError
from admitd.files.quantities import parse_duration_s
from admitd.files.records import CandidateRow
from admitd.files.row_errors import blame, by_kind
from admitd.terminal import note, show_progress, working
from admitd.v1 import admission_pb2 as pb
from admitd.wording import count

if TYPE_CHECKING:
    from admitd.tuning.simulation import Simulation

_WORK_FACTORS = {Effort.LOW: 0.0, Effort.NORMAL: 1.0, Effort.HIGH: 5.0}


def tune(
    *,
    files: Files,
    rate: Annotated[
        int,
        typer.Option(
            "--rate", "--arrivals", metavar="N", min=1, help="How many links ask in each batch."
        ),
    ],
    lifetime: Annotated[
        str,
        typer.Option(
            metavar="N|DURATION", help="A grant's mean life: in batches, or with --every as a time."
        ),
    ],
    every: Annotated[
        str | None, typer.Option(metavar="DURATION", help="The time from one batch to the next.")
    ] = None,
    effort: Annotated[
        Effort, typer.Option(case_sensitive=False, help="How many seeds to try.")
    ] = Effort.NORMAL,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Of the random draws.")] = 0,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes.  [default: one a core]")
    ] = None,
    output: Output,
    settings: BandSettings,
    terrain: TerrainFlags,
    layout: LinkFlags,
) -> None:
    """Find the reserve that carries the most while links like these come and go. Needs no daemon.

    It draws each batch from the file's links that are off air, and decides it as a daemon would.
    A reserve that the band's flags give is tried beside the others.

    \b
    Examples:
      admitd tune links.csv --settings band.json --rate 20 --lifetime 100
      admitd tune links.csv --settings band.json --rate 5 --every 1h --lifetime 7d
    """
    lifetime_batches = _lifetime_batches(lifetime, every)
    datasets = terrain.paths()
    band = settings.band("tune", list(datasets))
    files.check_not_among([output.output], settings, layout)
    offline = OfflineBand(band, files, settings, layout, "")
    with working("Starting the solvers"):
        from admitd.cli.in_process import in_process
        from admitd.cli.report.tuning import tuning_result
        from admitd.tuning import trials
        from admitd.tuning.runners import runner, usual_jobs
        from admitd.tuning.simulation import Simulation, Traffic, World

    own = pb.Reserve()
    own.CopyFrom(band.reserve)
    with in_process(1, datasets) as calls:
        offline.put(calls)
    rows = _without_unreadable_bundles(offline.candidate_rows)
    world = World(
        band,
        [each.candidate for each in rows],
        [link for _, link in offline.incumbents],
        [loss for _, loss in offline.losses],
        datasets,
    )
    with working("Checking the links"):
        simulation = Simulation(world)
    _check_arrivals(simulation, offline.candidate_rows, rows, rate)
    traffic, work = Traffic(rate, lifetime_batches), trials.USUAL_WORK * _WORK_FACTORS[effort]
    with working("Trying reserves"), runner(world, simulation, jobs or usual_jobs()) as run:
        tuned = trials.tune(
            simulation,
            run,
            traffic,
            [general_reserve(), own],
            seed=seed,
            work=work,
            progress=show_progress,
        )
    output.show(tuning_result(tuned, traffic, own))


def _lifetime_batches(lifetime: str, every: str | None) -> float:
    try:
        batches = float(lifetime)
    except ValueError:
        lifetime_s = parse_duration_s(lifetime, "--lifetime")
        if every is None:
            raise InputError(
                f"--lifetime {lifetime} needs --every, the time from one batch to the next"
            ) from None
        batches = lifetime_s / parse_duration_s(every, "--every")
    else:
        if every is not None:
            raise InputError("with --every, --lifetime is a duration, such as 90m or 7d")
    if not 1 <= batches < math.inf:
        raise InputError(f"--lifetime must be one batch or more, not {batches:g}")
    return batches


def _without_unreadable_bundles(rows: Sequence[CandidateRow]) -> list[CandidateRow]:
    broken = {each.candidate.bundle for each in rows if each.problem} - {""}
    return [each for each in rows if not each.problem and each.candidate.bundle not in broken]


def _check_arrivals(
    simulation: "Simulation", read: Sequence[CandidateRow], used: Sequence[CandidateRow], rate: int
) -> None:
    """Tells of the rows that cannot arrive, and refuses a file with too few that can."""
    problems = [each.problem for each in read if each.problem]
    for index, decision in sorted(simulation.screening.refused.items()):
        row = used[index].row
        is_taken = decision.refusal == pb.REFUSAL_DUPLICATE_ID
        problems.append(
            f"{row.place}: {decision.detail}" if is_taken else blame(row, decision.detail)
        )
    if problems:
        note(f"Left out {count(len(problems), 'link')}: {'; '.join(by_kind(problems))}.")
    if simulation.group_count < rate:
        usable = count(simulation.group_count, "usable link")
        raise InputError(f"--rate {rate} is more than the file's {usable}")
    if not simulation.anything_fits():
        raise InputError("no link of the file fits even alone; `admitd plan` says why")
