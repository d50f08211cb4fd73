"""Chooses among a batch's options: from scratch, from an earlier choice, or as a log recorded."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from admitd.band.admission.batch import Batch, searches
from admitd.band.admission.problems import problem_of
from admitd.band.admission.quota import heaviest_within
from admitd.band.contest import Contest, Selection
from admitd.band.rounds.solving import (
    is_knapsack,
    packed_in_rounds,
    searched_in_rounds,
    solved_in_rounds,
)
from admitd.radio.units import Indices, from_db, to_db
from admitd.solve import Algorithm, ChoiceProblem, Effort, Solution, Stage, refine, solve
from admitd.solve.halt import Stop
from admitd.v1 import admission_pb2 as pb

# The factor by which `_among_the_heaviest` enlarges its pool of candidates for each search.
_POOL_GROWTH = 1.5


@dataclass(frozen=True, eq=False)
class Choice:
    """The chosen options of a batch, with the upper bound and the stages of their search."""

    batch: Batch
    winners: Selection
    upper_bound: float
    cut_short: bool
    stages: tuple[Stage, ...]
    overtaken: bool = False


def algorithm_of(request: pb.AdmitRequest) -> Algorithm:
    name = pb.Algorithm.Name(request.algorithm or pb.ALGORITHM_AUTO)
    return Algorithm[name.removeprefix("ALGORITHM_")]


def search(batch: Batch, stop: Stop) -> Choice:
    """Runs the request's algorithm.

    With power ranges it also solves the batch at full power, so ranges never lose weight.
    """
    request, rows = batch.request, batch.open_rows
    if algorithm_of(request) is Algorithm.AUTO and is_knapsack(packer := batch.packer(rows)):
        began_s = time.perf_counter()
        winners, bound = packed_in_rounds(packer, effort_of(request), request.seed, stop)
        stage = Stage("local_search", packer.weight(winners), None, time.perf_counter() - began_s)
        return Choice(batch, winners, bound, stop(), (stage,))
    fixed: Choice | None = None

    def at_full_power() -> Indices:
        nonlocal fixed
        fixed = search(batch.at_full_power(), stop)
        return np.searchsorted(rows, fixed.winners.rows)

    def step(view: Batch, last: Selection | None) -> Choice:
        if last and searches(request):
            return _refined_once(view, rows, last, Effort.LOW, stop)
        solution = solve(
            problem_of(view, rows),
            algorithm_of(request),
            effort=effort_of(request),
            improve=request.improve,
            seed=request.seed,
            stop=stop,
            at_full_power=at_full_power if batch.contest.has_ranges and len(rows) else None,
        )
        return _choice(view, rows, solution)

    choice = _held_to_every_row(batch, rows, step, stop)
    if fixed and batch.contest.needs_rounds:
        choice = _or_heavier(choice, fixed.winners)
    choice = _after(fixed, choice)
    fills_quota = len(choice.winners.rows) >= batch.links_left and len(rows) > batch.links_left
    if not (fills_quota and searches(request)):
        return choice
    rivals = [*_among_the_heaviest(batch, stop), *([fixed.winners] if fixed else [])]
    choice = _cut_to_quota(choice, stop, rivals)
    return replace(choice, cut_short=choice.cut_short or stop())


def _held_to_every_row(
    batch: Batch,
    rows: Indices,
    step: Callable[[Batch, Selection | None], Choice],
    stop: Stop,
    start: Selection | None = None,
) -> Choice:
    """Runs `step` on `rows`, in as many rounds as it takes to satisfy every receiver.

    `step` gets the batch with a simplified contest, and its own last answer or None.
    """
    if not (len(rows) and batch.contest.needs_rounds):
        return step(batch, None)
    contest, request, steps = batch.contest, batch.request, []

    def solve_view(view: Contest, last: Selection | None) -> Selection:
        steps.append(step(replace(batch, contest=view), last))
        return steps[-1].winners

    packer = batch.packer(rows)
    if searches(request):
        winners = searched_in_rounds(packer, solve_view, stop, start)
    else:
        winners = solved_in_rounds(packer, solve_view, stop)
        if algorithm_of(request) is Algorithm.FIRST_FIT:
            winners = packer.filled(Selection(rows[:0], np.zeros(0)), rows)
    bound = min(each.upper_bound for each in steps)
    if contest.overstates_loads:
        bound = packer.heaviest_of_each_group()
    # Cap the stages' weights: an early round's heavier set may have broken a limit that it omitted.
    weight = packer.weight(winners)
    stages = (replace(s, weight=min(s.weight, weight)) for each in steps for s in each.stages)
    return Choice(batch, winners, bound, any(each.cut_short for each in steps), tuple(stages))


def search_on(batch: Batch, earlier: Choice, stop: Stop) -> Choice:
    """Resumes a search from the choice that was made before the band changed."""
    request = batch.request
    if algorithm_of(request) is Algorithm.FIRST_FIT and not searches(request):
        choice = search(batch, stop)
    else:
        effort = effort_of(request) if searches(request) else None
        choice = _refined(batch, batch.open_rows, _still_open(earlier, batch), effort, stop)
        choice = _cut_to_quota(choice, stop)
    return replace(_after(earlier, choice), overtaken=True)


def refit(batch: Batch, earlier: Choice, stop: Stop) -> Choice:
    """Drops what no longer fits and adds what now does, without the whole batch's matrices."""
    start = _still_open(earlier, batch)
    choice = _refined(batch, start.rows, start, None, stop)
    others = np.setdiff1d(batch.open_rows, choice.winners.rows)
    misses = batch.contest.beside(choice.winners, others).misses
    fitting = batch.options.in_whole_bundles(others[~misses.blocked])
    if batch.contest.has_ranges:
        # The repair has spent the free room on higher powers. Offer it to the near misses instead.
        bundles = batch.options.bundles
        near = others[np.argsort(misses.ratio, kind="stable")[: len(fitting) + len(start.rows)]]
        fitting = np.union1d(start.rows, others[np.isin(bundles[others], bundles[near])])
    else:
        start = choice.winners
    if len(fitting):
        choice = _refined(batch, np.union1d(start.rows, fitting), start, None, stop)
    choice = _cut_to_quota(choice, stop)
    all_weight = math.fsum(batch.options.links.weight[batch.open_rows])
    return replace(_after(earlier, choice), upper_bound=all_weight, overtaken=True)


def as_recorded(batch: Batch, recorded: pb.AdmitResponse) -> Choice:
    """The choice that a request log recorded, in place of a search that cannot be repeated."""
    options, contest, powers_dbm = batch.options, batch.contest, {}
    for row in batch.open_rows.tolist():
        index, place = int(options.candidates[row]), int(options.places[row])
        if index < len(recorded.decisions) and (decision := recorded.decisions[index]).admitted:
            channels = list(batch.request.candidates[index].channels)
            if not channels or channels[place] == decision.frequency:
                powers_dbm[row] = decision.power_dbm
    rows = options.in_whole_bundles(np.array(list(powers_dbm), np.int64))
    # A list may name one channel twice.
    _, firsts = np.unique(options.candidates[rows], return_index=True)
    rows = rows[firsts]
    asked_dbm = [powers_dbm[row] for row in rows.tolist()]
    winners = Selection(rows, np.clip(asked_dbm, contest.least_dbm[rows], contest.full_dbm[rows]))
    stages = tuple(map(_recorded_stage, recorded.stages))
    return Choice(
        batch, winners, recorded.upper_bound, recorded.cut_short, stages, recorded.overtaken
    )


def _recorded_stage(stage: pb.Stage) -> Stage:
    lp_value = stage.lp_value if stage.HasField("lp_value") else None
    lp_violation = stage.lp_violation if stage.HasField("lp_violation") else None
    duration_s = stage.duration.ToNanoseconds() / 1e9
    return Stage(stage.name, stage.weight, lp_value, duration_s, lp_violation)


def within_quota(batch: Batch, winners: Selection) -> Selection:
    """The winners, cut to the heaviest ones if they exceed the caller's quota."""
    if len(winners.rows) <= batch.links_left:
        return winners
    return winners.take(heaviest_within(batch.options, winners.rows, batch.links_left))


def _cut_to_quota(choice: Choice, stop: Stop, rivals: Iterable[Selection] = ()) -> Choice:
    """The heaviest of `choice` and the `rivals`, each cut to the quota.

    The links that stay get back the power that they had given up for the others.
    """
    batch = choice.batch
    answers = (within_quota(batch, winners) for winners in (choice.winners, *rivals))
    best = max(answers, key=lambda winners: math.fsum(batch.options.links.weight[winners.rows]))
    if best is choice.winners:
        return choice
    return replace(choice, winners=_refined(batch, best.rows, best, None, stop).winners)


def _among_the_heaviest(batch: Batch, stop: Stop) -> Iterator[Selection]:
    """Searches growing pools of the heaviest candidates, ignoring the quota, until it is filled.

    A search under a tight quota seldom trades a light link for a heavy one, and a search with power
    ranges cannot count links at all.
    """
    rows, unlimited = batch.open_rows, replace(batch, links_left=math.inf)
    size, pool, winners = batch.links_left, rows[:0], Selection(rows[:0], np.zeros(0))
    while len(winners.rows) < batch.links_left and not stop():
        pool = np.union1d(pool, rows[heaviest_within(batch.options, rows, size)])
        winners = _refined(unlimited, pool, winners, effort_of(batch.request), stop).winners
        yield winners
        if len(pool) == len(rows):
            return
        size *= _POOL_GROWTH


def _refined(
    batch: Batch, rows: Indices, start: Selection, effort: Effort | None, stop: Stop
) -> Choice:
    """Repairs `start`, a subset of `rows`. Then it searches, or without `effort` only fills up."""

    def step(view: Batch, last: Selection | None) -> Choice:
        return _refined_once(
            view, rows, last or start, effort and (Effort.LOW if last else effort), stop
        )

    return _held_to_every_row(batch, rows, step, stop, start)


def _or_heavier(choice: Choice, rival: Selection) -> Choice:
    weights = choice.batch.options.links.weight
    is_heavier = math.fsum(weights[rival.rows]) > math.fsum(weights[choice.winners.rows])
    return replace(choice, winners=rival) if is_heavier else choice


def _refined_once(
    batch: Batch, rows: Indices, start: Selection, effort: Effort | None, stop: Stop
) -> Choice:
    problem, places, scales = problem_of(batch, rows), np.searchsorted(rows, start.rows), None
    if isinstance(problem, ChoiceProblem):
        scales = np.ones(len(rows))
        scales[places] = from_db(start.powers_dbm - batch.contest.full_dbm[start.rows])
    seed = batch.request.seed
    return _choice(
        batch, rows, refine(problem, places, effort=effort, seed=seed, stop=stop, scales=scales)
    )


def _choice(batch: Batch, rows: Indices, solution: Solution) -> Choice:
    """Converts a solver's solution for `rows` into a `Choice`."""
    chosen, contest = rows[solution.chosen], batch.contest
    powers_dbm = contest.full_dbm[chosen]
    if solution.scales is not None:
        lowered_dbm = powers_dbm + to_db(solution.scales[solution.chosen])
        powers_dbm = np.maximum(lowered_dbm, contest.least_dbm[chosen])
    winners = Selection(chosen, powers_dbm)
    return Choice(batch, winners, solution.upper_bound, solution.cut_short, solution.stages)


def _after(earlier: Choice | None, choice: Choice) -> Choice:
    """`choice`, with the stages of the `earlier` search put before its own."""
    if earlier is None:
        return choice
    cut_short = earlier.cut_short or choice.cut_short
    return replace(choice, cut_short=cut_short, stages=earlier.stages + choice.stages)


def _still_open(earlier: Choice, batch: Batch) -> Selection:
    """The earlier winners that are still open in `batch`, with powers clipped to their ranges."""
    had_keys, keys = earlier.batch.options.keys[earlier.winners.rows], batch.options.keys
    rows = batch.open_rows[np.isin(keys[batch.open_rows], had_keys)]
    powers_dbm = earlier.winners.powers_dbm[np.isin(had_keys, keys[rows])]
    contest = batch.contest
    return Selection(rows, np.clip(powers_dbm, contest.least_dbm[rows], contest.full_dbm[rows]))


def effort_of(request: pb.AdmitRequest | pb.ReplanRequest) -> Effort:
    return Effort[pb.Effort.Name(request.effort or pb.EFFORT_NORMAL).removeprefix("EFFORT_")]
