"""Local search, from a feasible set to one at least as good."""

import math

import numpy as np

from admitd.solve.arrays import Indices, Mask
from admitd.solve.context import Context
from admitd.solve.halt import Halt
from admitd.solve.kernels import new_dice
from admitd.solve.repair import repair
from admitd.solve.search.anneal import Schedule
from admitd.solve.search.state import State, typical_weight

# Links this much lighter than the typical one are noise to its annealing, and get their own.
_TIER = 64


def local_search(context: Context, start: Indices) -> Indices:
    """Searches from `start`, which is feasible and filled up, as the result is."""
    problem, costs, halt = context.problem, context.costs, context.halt
    best, movable = start, costs.useful
    work_per_link = context.work.search_work
    dice = new_dice(context.seed)
    while movable.sum() > np.sum(movable[best]) and not halt:
        links = int(movable.sum())
        state = State(problem, costs, best, movable, dice, halt)
        # Few links need less work for each. So do many, whose luck evens out.
        work = work_per_link * links * min(links / 200, 1, (700 / links) ** 0.25)
        for chosen in tour(state, work):
            sums = state.sums if chosen is state.chosen else None
            best = context.better(best, context.filled(repair(problem, chosen, Halt(), sums)))
        movable = movable & (problem.weights < typical_weight(problem, best, movable) / _TIER)
        work_per_link /= 2
    return best


_HOT, _COLD = 0.2, 0.03
_LENIENCY = 0.2
_LOWEST_PRICE = 1.6
# The last part of the work only settles: prices rise and no longer sink.
_SETTLING = 0.15
_COOLING_WORK = 6e3

# A problem is one window up to so many links, loads among them, and loads on outsiders.
_WHOLE_LINKS, _WHOLE_LOADS, _WHOLE_OUTSIDE_LOADS = 4096, 1_300_000, 7_000_000
_WINDOW_LINKS, _WINDOW_OUTSIDERS = 384, 160
_WINDOW_WORK = 2e6
_FEWEST_ROUNDS = 7


def tour(state: State, work: float) -> list[Mask]:
    """Anneals the state's movable links. Returns sets that are feasible, or very nearly."""
    links, guarded, outsiders = state.extent()
    if (
        links <= _WHOLE_LINKS
        and links * guarded <= _WHOLE_LOADS
        and links * outsiders <= _WHOLE_OUTSIDE_LOADS
    ):
        return _anneal_whole(state, links, outsiders, work)
    return _anneal_by_windows(state, links, _WINDOW_OUTSIDERS + min(outsiders // 4, 800), work)


def _anneal_whole(state: State, links: int, outsiders: int, work: float) -> list[Mask]:
    run = state.open(links, outsiders, alone=True)
    # Given work enough, the best of several coolings is steadier than one long one.
    coolings = max(math.isqrt(int(work / links / _COOLING_WORK)), 1)
    best, best_value = None, -1.0
    for _ in range(coolings):
        found = run.anneal(_schedule(0.95 * work / coolings, 0, 1))
        if found is not None and (value := run.walk.values[found].sum()) > best_value:
            best, best_value = found, value
    state.commit(run)
    if best is None:
        return [state.chosen]
    last = state.chosen.copy()
    run.tidy(best, 0.05 * work)
    state.commit(run)
    return [state.chosen, last]


def _anneal_by_windows(state: State, links: int, outsiders: int, work: float) -> list[Mask]:
    size = min(links, _WINDOW_LINKS)
    windows = max(int(work / _WINDOW_WORK), _FEWEST_ROUNDS * links // size)
    for turn in range(windows):
        if state.halt:
            break
        run = state.open(size, outsiders, alone=False)
        schedule = _schedule(work / windows, turn / windows, (turn + 1) / windows)
        best = run.anneal(schedule)
        if schedule.first_leniency == 0 and best is not None:
            run.tidy(best, 0.2 * schedule.work)
        state.commit(run)
        state.reprice_protected(size / links, schedule.first_leniency / _LENIENCY)
    return [state.chosen]


def _schedule(work: float, start: float, end: float) -> Schedule:
    """The part of the whole cooling from `start` to `end`, which run from 0 to 1."""
    done = np.minimum(np.array([start, end]) / (1 - _SETTLING), 1)
    hot, cold = _HOT * (_COLD / _HOT) ** done
    first_leniency, last_leniency = _LENIENCY * (1 - done)
    return Schedule(float(work), hot, cold, first_leniency, last_leniency, _LOWEST_PRICE)
