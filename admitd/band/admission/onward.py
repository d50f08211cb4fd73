"""Decides a batch starting from an earlier choice, so that few links change."""

import math
import time
from dataclasses import replace

import numpy as np

from admitd.band.admission.batch import Batch
from admitd.band.admission.problems import problem_of
from admitd.band.admission.refusals import Losers
from admitd.band.admission.search import Choice, effort_of, within_quota
from admitd.band.contest import Contest, Selection
from admitd.band.rounds.solving import searched_in_rounds
from admitd.band.validation.settings import move_cost
from admitd.radio.units import Floats, Indices, from_db, to_db
from admitd.solve import Algorithm, BlockLoads, ChoiceProblem, Effort, Stage, solve
from admitd.solve.adjusting import Standing, adjust
from admitd.solve.halt import Stop

# A bonus that breaks ties for the option that was on air, as a share of the greatest weight.
_TIE_BREAK = 1e-9


def search_onward(
    batch: Batch, weights: Floats, start: Selection, effort: Effort, stop: Stop, *, steady: bool
) -> Selection:
    """The heaviest set that can be found from `start`, which is among the batch's open rows.

    Args:
        weights: What each open row is worth to this search.
        steady: Whether the links of `start` keep their powers where they can.
    """
    rows, contest = batch.open_rows, batch.contest
    if not (len(rows) and contest.needs_rounds):
        return _adjusted(batch, weights, start, effort, stop, steady=steady)

    def solve_view(view: Contest, last: Selection | None) -> Selection:
        simpler = replace(batch, contest=view)
        return _adjusted(
            simpler, weights, last or start, Effort.LOW if last else effort, stop, steady=steady
        )

    all_weights, kept_dbm = np.zeros(len(contest.own)), np.full(len(contest.own), np.nan)
    all_weights[rows], kept_dbm[start.rows] = weights, start.powers_dbm
    packer = replace(batch.packer(rows), weights=all_weights)
    return searched_in_rounds(packer, solve_view, stop, start, kept_dbm if steady else None)


def _adjusted(
    batch: Batch, weights: Floats, start: Selection, effort: Effort, stop: Stop, *, steady: bool
) -> Selection:
    rows, options, contest = batch.open_rows, batch.options, batch.contest
    if isinstance(given := problem_of(batch, rows), ChoiceProblem):
        loads, ranges = given.loads, given.ranges
    else:
        loads, ranges = BlockLoads.whole(given.loads, given.protected_loads), None
    problem = ChoiceProblem(
        loads, weights, bundles=options.bundles[rows], groups=options.groups[rows], ranges=ranges
    )
    start_dbm = np.full(len(rows), np.nan)
    start_dbm[np.searchsorted(rows, start.rows)] = start.powers_dbm
    started = np.nan_to_num(from_db(start_dbm - contest.full_dbm[rows]))
    standing = Standing(started * steady, started, may_suspend=True, turn_up=not steady)
    scales = adjust(problem, standing, None, effort, batch.request.seed, stop)
    on_air = scales > 0
    lowered_dbm = contest.full_dbm[rows[on_air]] + to_db(scales[on_air])
    lowered_dbm = np.maximum(lowered_dbm, contest.least_dbm[rows[on_air]])
    # Copy an unchanged power exactly, so that rounding does not report it as changed.
    kept = (scales == started)[on_air]
    powers_dbm = np.where(kept, start_dbm[on_air], lowered_dbm)
    return within_quota(batch, Selection(rows[on_air], powers_dbm))


def choice_after(batch: Batch, earlier: Selection, held: Indices, *, is_same: bool) -> Choice:
    """The choice of the most weight, net of the cost of moving links off their earlier channels.

    Args:
        earlier: The options that an earlier plan had on air, and their powers.
        held: The options of every link that it had on air, on whichever channel.
        is_same: Whether it was made for the same links. It then stands if it still can.
    """
    rows, options, contest, started_s = (
        batch.open_rows,
        batch.options,
        batch.contest,
        time.monotonic(),
    )
    if not len(rows):
        return Choice(batch, Selection(rows, np.empty(0)), 0.0, False, ())
    stays = options.in_whole_bundles(np.intersect1d(earlier.rows, rows))
    stays = stays[_first_of_its_group(options.groups[stays], options.bundles[stays])]
    earlier_dbm = earlier.powers_dbm[np.searchsorted(earlier.rows, stays)]
    winners = Selection(
        stays, np.clip(earlier_dbm, contest.least_dbm[stays], contest.full_dbm[stays])
    )
    is_whole = len(stays) == len(np.unique(options.candidates[held]))
    if not (is_same and is_whole and _stands(batch, winners)):
        had_room, at_home = (
            np.isin(options.groups[rows], options.groups[held]),
            np.isin(rows, stays),
        )
        weights = options.links.weight[rows]
        net = weights * (1 - move_cost(batch.state.settings) * (had_room & ~at_home))
        net += _TIE_BREAK * (weights.max() or 1) * (1.0 + had_room + at_home)
        winners = search_onward(batch, net, winners, effort_of(batch.request), bool, steady=True)
    weight = math.fsum(options.links.weight[winners.rows])
    stage = Stage("local_search", weight, None, time.monotonic() - started_s)
    if contest.needs_rounds:
        bound = batch.packer(rows).heaviest_of_each_group()
    else:
        bound = solve(problem_of(batch, rows), Algorithm.FIRST_FIT, effort=Effort.LOW).upper_bound
    return Choice(batch, winners, bound, False, (stage,))


def _first_of_its_group(groups: Indices, bundles: Indices) -> Indices:
    """The indices of each group's first bundle, as earlier winners may now be alternatives."""
    _, firsts = np.unique(groups, return_index=True)
    return np.flatnonzero(np.isin(bundles, bundles[firsts]))


def _stands(batch: Batch, winners: Selection) -> bool:
    """Whether the winners keep every limit, and leave no room for another candidate."""
    on_air = batch.contest.beside(winners, batch.open_rows[:1]).protected
    return not (on_air.own_misses().blocked.any() or Losers.of(batch, winners).first_that_fits())
