"""Runs the local search: divides the work among coolings, over one window or many."""

import math

import numpy as np

from admitd.solve.arrays import Indices, Mask
from admitd.solve.halt import Halt
from admitd.solve.kernels import new_dice
from admitd.solve.plain.bound import Relaxed
from admitd.solve.plain.context import Context
from admitd.solve.plain.packing import pack
from admitd.solve.plain.repair import repair
from admitd.solve.plain.search.anneal import Schedule
from admitd.solve.plain.search.state import SearchState, typical_weight
from admitd.solve.plain.search.window_run import WindowRun
from admitd.solve.tuning import TUNING


def local_search(context: Context, start: Indices) -> Indices:
    """Searches from `start`, which must be feasible and filled up. So is the result.

    All useful links may move at first. Further searches move only the links that are far lighter
    than the typical one, which the first search is too hot to place well.
    """
    problem, costs, halt = context.problem, context.costs, context.halt
    best, movable = start, costs.useful
    work_per_link = context.work.search_work
    dice = new_dice(context.seed)
    while movable.sum() > np.sum(movable[best]) and not halt:
        links = int(movable.sum())
        state = SearchState(problem, costs, best, movable, dice, halt)
        best = _improved(context, best, state, work_per_link * _links_paid_for(links))
        movable = movable & (
            problem.weights < typical_weight(problem, best, movable) / TUNING.light_ratio
        )
        work_per_link /= 2
    return best


def search_margin(context: Context, relaxed: Relaxed) -> Indices:
    """Rounds the solution of the upper bound's LP, and anneals the marginal links.

    Those are the links whose weight is nearest to their cost at the LP's prices. Where the bound is
    tight the prices decide all other links, which annealing is slow to do.
    """
    problem, links = context.problem, context.useful_links()
    start = context.filled(pack(problem, links[np.lexsort((-relaxed.profits, -relaxed.x))]))
    doubtful = np.lexsort((np.abs(relaxed.x - 0.5), np.abs(relaxed.profits).round(9)))
    movable = np.zeros(len(problem.weights), np.bool_)
    movable[links[doubtful[: TUNING.margin_links]]] = True
    dice = new_dice(context.seed, 1)
    state = SearchState(problem, context.costs, start, movable, dice, context.halt)
    paid_for = min(TUNING.margin_share * _links_paid_for(len(links)), TUNING.margin_links)
    return _improved(context, start, state, context.work.search_work * paid_for)


def _links_paid_for(links: int) -> float:
    """The work of a search over so many links, as a multiple of `WorkLimits.search_work`."""
    return float(links * min(links / TUNING.few_links, 1, (TUNING.many_links / links) ** 0.25))


def _improved(context: Context, best: Indices, state: SearchState, work: float) -> Indices:
    """Anneals `state`. Returns the result, repaired and filled up, or `best` if that is better."""
    for chosen in _cool(state, work):
        sums = state.sums if chosen is state.chosen else None
        best = context.better(best, context.filled(repair(context.problem, chosen, Halt(), sums)))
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
    # Many short coolings, merged, find more than one long one.
    shares = work / links / TUNING.cooling_work
    coolings = max(int(min(shares, 4 * math.sqrt(shares))), 1)
    merging_work = TUNING.merging_share * work * (coolings > 1)
    found = _feasible_sets(run, coolings, (1 - TUNING.tidy_share) * work - merging_work)
    state.commit(run)
    if not found:
        return [state.chosen]
    last = state.chosen.copy()
    run.tidy(_merged(state, run, found, merging_work), TUNING.tidy_share * work)
    state.commit(run)
    return [state.chosen, last]


def _feasible_sets(run: WindowRun, coolings: int, work: float) -> list[Mask]:
    """The best set of each cooling that met a feasible one. Every second cooling is warmer."""
    usual = _schedule(work / coolings, 0, 1)
    warmer = usual._replace(hot=usual.hot * TUNING.warmer, cold=usual.cold * TUNING.warmer)
    found = (run.anneal(warmer if turn % 2 else usual) for turn in range(coolings))
    return [chosen for chosen in found if chosen is not None]


def _merged(state: SearchState, run: WindowRun, found: list[Mask], work: float) -> Mask:
    """Anneals just the links on which the sets in `found` disagree. Returns the best set seen.

    Each cooling does best in different parts of the problem, and this combines those parts.
    """

    def value(chosen: Mask) -> float:
        return float(run.walk.values[chosen].sum())

    best = max(found, key=value)
    disputed = np.any(found, axis=0) & ~np.all(found, axis=0)
    if not disputed.any() or state.halt:
        return best
    run.walk.chosen[:] = best
    state.commit(run)
    narrow = state.narrowed(run.links[disputed])
    links, _, outsiders = narrow.extent()
    inner, merged = narrow.open(links, outsiders, alone=True), narrow.chosen.copy()
    for chosen in _feasible_sets(inner, TUNING.merging_coolings, work):
        merged[inner.links] = chosen
        best = max(best, merged[run.links], key=value)
    return best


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
