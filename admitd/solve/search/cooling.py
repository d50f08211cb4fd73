"""Local search: shares out the work, and cools the annealing over one window or many."""

import math

import numpy as np

from admitd.solve.arrays import Indices, Mask
from admitd.solve.context import Context
from admitd.solve.halt import Halt
from admitd.solve.kernels import new_dice
from admitd.solve.repair import repair
from admitd.solve.search.anneal import Schedule
from admitd.solve.search.state import SearchState, typical_weight
from admitd.solve.tuning import TUNING


def local_search(context: Context, start: Indices) -> Indices:
    """Searches from `start`, which is feasible and filled up, as the result is.

    All useful links move at first; then, in turn, only those far lighter than the typical one.
    """
    problem, costs, halt = context.problem, context.costs, context.halt
    best, movable = start, costs.useful
    work_per_link = context.work.search_work
    dice = new_dice(context.seed)
    while movable.sum() > np.sum(movable[best]) and not halt:
        links = int(movable.sum())
        state = SearchState(problem, costs, best, movable, dice, halt)
        share = min(links / TUNING.few_links, 1, (TUNING.many_links / links) ** 0.25)
        work = work_per_link * links * share
        for chosen in _cool(state, work):
            sums = state.sums if chosen is state.chosen else None
            best = context.better(best, context.filled(repair(problem, chosen, Halt(), sums)))
        movable = movable & (
            problem.weights < typical_weight(problem, best, movable) / TUNING.light_ratio
        )
        work_per_link /= 2
    return best


def _cool(state: SearchState, work: float) -> list[Mask]:
    """Anneals the state's movable links. Returns sets that are feasible, or very nearly."""
    links, guarded, outsiders = state.extent()
    if (
        links <= TUNING.whole_links
        and links * guarded <= TUNING.whole_loads
        and links * outsiders <= TUNING.whole_outside_loads
    ):
        return _anneal_whole(state, links, outsiders, work)
    return _anneal_by_windows(
        state, links, TUNING.window_outsiders + min(outsiders // 4, TUNING.more_outsiders), work
    )


def _anneal_whole(state: SearchState, links: int, outsiders: int, work: float) -> list[Mask]:
    """Anneals one window that holds every movable link. Returns the best set, and the last."""
    run = state.open(links, outsiders, alone=True)
    # Given work enough, the best of several coolings is steadier than one long one.
    coolings = max(math.isqrt(int(work / links / TUNING.cooling_work)), 1)
    best, best_value = None, -1.0
    for _ in range(coolings):
        found = run.anneal(_schedule((1 - TUNING.tidy_share) * work / coolings, 0, 1))
        if found is not None and (value := run.walk.values[found].sum()) > best_value:
            best, best_value = found, value
    state.commit(run)
    if best is None:
        return [state.chosen]
    last = state.chosen.copy()
    run.tidy(best, TUNING.tidy_share * work)
    state.commit(run)
    return [state.chosen, last]


def _anneal_by_windows(state: SearchState, links: int, outsiders: int, work: float) -> list[Mask]:
    """Anneals one window after another, each a little colder. Returns the last set."""
    size = min(links, TUNING.window_links)
    windows = max(int(work / TUNING.window_work), TUNING.fewest_rounds * links // size)
    for turn in range(windows):
        if state.halt:
            break
        run = state.open(size, outsiders, alone=False)
        schedule = _schedule(work / windows, turn / windows, (turn + 1) / windows)
        best = run.anneal(schedule)
        if schedule.first_leniency == 0 and best is not None:
            run.tidy(best, 0.2 * schedule.work)
        state.commit(run)
        state.reprice_protected(size / links, schedule.first_leniency / TUNING.leniency)
    return [state.chosen]


def _schedule(work: float, start: float, end: float) -> Schedule:
    """The part of the whole cooling from `start` to `end`, which run from 0 to 1."""
    done = np.minimum(np.array([start, end]) / (1 - TUNING.settling_share), 1)
    hot, cold = TUNING.hot * (TUNING.cold / TUNING.hot) ** done
    first_leniency, last_leniency = TUNING.leniency * (1 - done)
    return Schedule(float(work), hot, cold, first_leniency, last_leniency, TUNING.lowest_price)
