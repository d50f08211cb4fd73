"""Finds the best reserve for a band whose links come from tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from admitd.files.input_error import InputError
from admitd.files.records import CandidateRow
from admitd.files.row_errors import blame, by_kind
from admitd.notices import listener, note, working
from admitd.planning.embedded import in_process
from admitd.planning.inputs.offline import OfflineBand
from admitd.planning.search import Effort
from admitd.planning.settings.reserve import general_reserve
from admitd.planning.tuning import trials
from admitd.planning.tuning.runners import runner, usual_jobs
from admitd.planning.tuning.simulation import Simulation, Traffic, World
from admitd.v1 import admission_pb2 as pb
from admitd.wording import count

_WORK_FACTORS = {Effort.LOW: 0.0, Effort.NORMAL: 1.0, Effort.HIGH: 5.0}


def tune_reserve(
    offline: OfflineBand,
    datasets: Mapping[str, Path],
    traffic: Traffic,
    effort: Effort,
    seed: int,
    jobs: int | None,
) -> trials.Tuned:
    """Simulates the traffic under many reserves, the band's own among them, in `jobs` processes."""
    own = pb.Reserve()
    own.CopyFrom(offline.band.reserve)
    with in_process(1, datasets) as calls:
        offline.put(calls)
    rows = _without_unreadable_bundles(offline.candidate_rows)
    world = World(
        offline.band,
        [each.candidate for each in rows],
        [link for _, link in offline.incumbents],
        [loss for _, loss in offline.losses],
        datasets,
    )
    with working("Checking the links"):
        simulation = Simulation(world)
    _check_arrivals(simulation, offline.candidate_rows, rows, traffic.arrivals)
    work = trials.USUAL_WORK * _WORK_FACTORS[effort]
    with working("Trying reserves"), runner(world, simulation, jobs or usual_jobs()) as run:
        return trials.tune(
            simulation,
            run,
            traffic,
            [general_reserve(), own],
            seed=seed,
            work=work,
            progress=listener().progress,
        )


def _without_unreadable_bundles(rows: Sequence[CandidateRow]) -> list[CandidateRow]:
    broken = {each.candidate.bundle for each in rows if each.problem} - {""}
    return [each for each in rows if not each.problem and each.candidate.bundle not in broken]


def _check_arrivals(
    simulation: Simulation, read: Sequence[CandidateRow], used: Sequence[CandidateRow], rate: int
) -> None:
    """Warns of rows that are invalid, and raises if too few remain for the rate of arrivals."""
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
