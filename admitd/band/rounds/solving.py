"""Runs a solver on more and more of a contest's rows, until its answer holds for all of them."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from admitd.band.contest import FEW_ROWS, MOST_ROWS, Contest, Selection
from admitd.band.rounds.packing import Packer, peaks
from admitd.radio.units import Floats
from admitd.solve import Effort, knapsack
from admitd.solve.halt import Stop

# Gets a simpler contest with the same links, and its own last answer, or None the first time.
Solver = Callable[[Contest, Selection | None], Selection]

_MOST_ROUNDS = 6
# Fewer links without limits go to the usual solvers, which often prove their answer the best.
_MANY_LINKS = 400
# They get all rows at once, and so need no rounds, if that makes at most this many loads.
_LOADS_AT_ONCE = 50_000_000
# Each round adds so many rows: the broken ones, and those that have spent nearly all.
_ROWS_A_ROUND, _NEARLY_ALL = 512, 0.9


def searched_in_rounds(
    packer: Packer,
    solve: Solver,
    stop: Stop,
    start: Selection | None = None,
    kept_dbm: Floats | None = None,
) -> Selection:
    """As `solved_in_rounds`, with all that still fits added, and the room left given to powers.

    Args:
        start: The selection that the search began with. It stays unless another weighs more.
        kept_dbm: By row, a power that a link should keep, and not pass; NaN for none.
    """
    contest, answers = packer.contest, [solved_in_rounds(packer, solve, stop)]
    if start is not None and contest.overstates_loads:
        # The solver may have taken links for overloaded that can well stay as they are.
        rows, powers_dbm = start.take(np.isin(start.rows, packer.open_rows))
        powers_dbm = np.clip(powers_dbm, contest.least_dbm[rows], contest.full_dbm[rows])
        answers.insert(0, packer.mended(Selection(rows, powers_dbm)))
    return _completed(packer, answers, kept_dbm, stop)


def _completed(
    packer: Packer, answers: list[Selection], kept_dbm: Floats | None, stop: Stop
) -> Selection:
    """The first of the heaviest answers once each is filled up, with its powers raised."""
    contest, order = packer.contest, packer.by_weight()
    best = max((packer.filled(each, order, kept_dbm) for each in answers), key=packer.weight)
    if stop():
        return best
    most_dbm = contest.full_dbm if kept_dbm is None else np.fmin(kept_dbm, contest.full_dbm)
    return packer.raised(best, np.maximum(most_dbm[best.rows], best.powers_dbm))


def is_knapsack(packer: Packer) -> bool:
    """Whether many links compete only for the room of protected rows, as none has a limit."""
    contest = packer.contest
    is_large = _MANY_LINKS < len(packer.open_rows) <= packer.most_links
    return is_large and contest.needs_rounds and bool(np.isinf(contest.own.budgets.budget_mw).all())


def packed_in_rounds(
    packer: Packer, effort: Effort, seed: int, stop: Stop, kept_dbm: Floats | None = None
) -> tuple[Selection, float]:
    """As `searched_in_rounds` where `is_knapsack`, with a bound on the heaviest selection.

    No link needs more than its least power, so the set is chosen at those.
    """
    contest, rows, bounds = packer.contest, packer.open_rows, []
    everyone = Selection(rows, contest.quietest_dbm[rows])
    _, firsts, items = np.unique(packer.bundles[rows], return_index=True, return_inverse=True)
    groups = np.unique(packer.groups[rows[firsts]], return_inverse=True)[1]

    def solve(view: Contest, _: Selection | None) -> Selection:
        loads = np.empty((len(rows), len(view.binding)))
        view.binding.fill_loads(loads, view.sending(everyone))
        if (items != np.arange(len(rows))).any():
            loads = csr_array((np.ones(len(rows)), (items, np.arange(len(rows))))) @ loads
        weights = np.bincount(items, packer.weights[rows]).astype(np.float64)
        chosen, bound = knapsack.pack(loads, weights, groups, effort, seed, stop)
        bounds.append(bound)
        return everyone.take(np.isin(items, chosen))

    if len(rows) * len(contest.binding) <= _LOADS_AT_ONCE:
        answer = packer.mended(solve(contest, None))
    else:
        answer = solved_in_rounds(packer, solve, stop)
    return _completed(packer, [answer], kept_dbm, stop), min(bounds)


def solved_in_rounds(packer: Packer, solve: Solver, stop: Stop) -> Selection:
    """A selection that breaks no limit of the packer's contest, whatever `solve` answers."""
    contest, answer = packer.contest, None
    watched = np.arange(len(contest.binding))
    if len(watched) > FEW_ROWS:
        watched = packer.witnesses()[: MOST_ROWS - _ROWS_A_ROUND]
    # Which links fit together is settled at their least powers, so loads are made exact there.
    anchors_dbm = contest.quietest_dbm.copy()
    for _ in range(_MOST_ROUNDS):
        answer = solve(contest.watching(watched, anchors_dbm.copy()), answer)
        if stop() or not (contest.is_nonlinear or len(watched) < len(contest.binding)):
            break
        low = packer.turned_down(answer)
        hearers = contest.binding.beside(contest.sending(low))
        if (hearers.budgets.room_mw >= 0).all():
            break
        new = np.setdiff1d(peaks(hearers, _NEARLY_ALL, _ROWS_A_ROUND), watched)
        watched = np.union1d(watched, new[: MOST_ROWS - len(watched)])
        anchors_dbm[low.rows] = low.powers_dbm
    assert answer is not None
    return packer.mended(answer)
