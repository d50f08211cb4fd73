"""Decides again among links of which some are on air: most weight, then fewest power changes.

A scale is a link's power as a share of its full power, and 0 for a link that is off air.
"""

from dataclasses import dataclass

import numpy as np

from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.choices.branching import branch_and_bound
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.give_back import give_back, turned_down
from admitd.solve.choices.levels import (
    NOBODY,
    Levels,
    levels_of,
    raise_each,
    spare_each,
    switch_each,
)
from admitd.solve.choices.problem import ChoiceProblem
from admitd.solve.choices.repair import repair
from admitd.solve.choices.search.cooling import cool, work_for
from admitd.solve.choices.search.schedule import AT_FULL_POWER, WITH_RANGES
from admitd.solve.effort import WORK_LIMITS
from admitd.solve.halt import Halt, Stop
from admitd.solve.kernels import new_dice
from admitd.solve.options import Effort
from admitd.solve.threads import side_by_side

# The cooling schedules of the two annealing runs. Each ends at a temperature well below the usual
# cost of a move. With power ranges they are short, as the start is already good. At full power, a
# hot run finds more weight in some networks, and a cool one needs fewer moves in others.
_WITH_RANGES = [WITH_RANGES._replace(hot=0.08, work=WITH_RANGES.work / 3)] * 2
_AT_FULL_POWER = [AT_FULL_POWER._replace(hot=hot, cold=0.01) for hot in (0.17, 0.05)]
# However little the work, it is enough to read every link's loads this often.
_FEWEST_READS = 20
# The annealing values a link that has been on air this much more than a waiting one of its weight,
# so that it does not swap them for nothing. The hot run at full power needs the stronger pull.
_BIAS_WITH_RANGES, _BIAS_AT_FULL_POWER = 1.02, 1.1
# Receivers claim the reserve in these growing shares, so that the first cannot take it all.
_SPARE_SHARES = 4.0 ** np.arange(-4, 1)


@dataclass(frozen=True, eq=False)
class Standing:
    """The powers of a problem's n links before it is decided, and the changes allowed.

    Attributes:
        home: (n,). The scales last told to the holders. A link keeps its own if it can.
        start: (n,). The scales from which the search starts. They need not be feasible.
        may_suspend: If false, each choice group that is on air in `home` stays on air.
        turn_up: Whether a link that could stay at its home scale may be raised above it.
    """

    home: Floats
    start: Floats
    may_suspend: bool
    turn_up: bool


@dataclass(frozen=True, eq=False)
class Spare:
    """The reserve: budget that receivers keep unused if they can, in units of load.

    Attributes:
        links: (n,). The least spare room of each link's receiver.
        margins: (n,). Each also keeps this many times its noise and interference.
        floors: (n,). The noise, and the interference from links outside the problem.
        protected: (k,). The spare room of each protected link.
    """

    links: Floats
    margins: Floats
    floors: Floats
    protected: Floats


def adjust(
    problem: ChoiceProblem,
    standing: Standing,
    spare: Spare | None,
    effort: Effort | None,
    seed: int,
    stop: Stop,
) -> Floats:
    """Returns new, feasible scales. Without an `effort`, it only repairs the starting scales."""
    halt = Halt(stop)
    with halt.watched(needed=len(problem.weights) > 8):
        context = ChoiceContext.of(problem, WORK_LIMITS[effort or Effort.LOW], seed, halt)
        bundles = context.bundles
        had_room = np.isin(bundles.group, bundles.group[context.chosen(standing.home)])
        pinned = had_room & (not standing.may_suspend)
        bias = _BIAS_WITH_RANGES if context.ranged else _BIAS_AT_FULL_POWER
        values = bundles.weights * np.where(had_room, bias, 1)
        if pinned.any():
            context = _outweighing_all(context, pinned)
        best = repair(context, standing.start)
        if effort and context.weigh(best) < context.ceiling:
            best, proven = branch_and_bound(context, best)
            if not proven:
                best = _annealed(context, best, values, pinned)
        best = _polished(context, best)
        return _with_final_powers(context, best, standing, spare) if context.ranged else best


def _outweighing_all(context: ChoiceContext, pinned: Mask) -> ChoiceContext:
    """The same problem, in which each pinned bundle is worth more than all others together."""
    bundles, problem = context.bundles, context.problem
    bonus = 2 * context.ceiling * (pinned / np.diff(bundles.starts))[bundles.of_link]
    heavier = ChoiceProblem(
        problem.loads,
        problem.weights + bonus,
        bundles=problem.bundles,
        groups=problem.groups,
        ranges=problem.ranges,
    )
    return ChoiceContext.of(heavier, context.work, context.seed, context.halt)


def _annealed(context: ChoiceContext, start: Floats, weights: Floats, pinned: Mask) -> Floats:
    """The better of two annealing runs from `start`, in which bundles are worth `weights`."""
    order = context.order
    values = np.clip(weights / weights[order].mean(), 1e-6, 1e3)
    schedules = _WITH_RANGES if context.ranged else _AT_FULL_POWER
    work = work_for(context, order, schedules[0].work * context.work.search_work, _FEWEST_READS)

    def run(stream: int) -> Floats:
        schedule, dice = schedules[stream], new_dice(context.seed, stream)
        return _polished(context, cool(context, start, order, values, work, schedule, dice, pinned))

    return context.better(*side_by_side(lambda: run(0), lambda: run(1), context.halt, threads=True))


def _polished(context: ChoiceContext, scales: Floats) -> Floats:
    """Minimises the powers, and puts on air each bundle that fits and beats its alternative."""
    bundles = context.bundles
    order = context.order[np.argsort(-bundles.weights[context.order], kind="stable")]
    holders = np.full(len(bundles.group), NOBODY)
    holders[bundles.group[context.chosen(scales)]] = context.chosen(scales)
    while True:
        scales = turned_down(context, scales) if context.ranged else scales
        levels = levels_of(context.layout, context.rooms, scales)
        if not switch_each(levels, bundles, holders, order) or context.halt:
            return levels.scales
        scales = levels.scales


def _with_final_powers(
    context: ChoiceContext, scales: Floats, standing: Standing, spare: Spare | None
) -> Floats:
    """Raises the least powers: keeps the reserve, restores home powers, then shares the rest."""
    levels, home = levels_of(context.layout, context.rooms, scales), standing.home
    on_air = np.flatnonzero(scales)
    if spare:
        _keep_spare(levels, on_air, spare)
    stays = on_air[(home[on_air] > 0) & (levels.scales[on_air] <= home[on_air])]
    if not standing.turn_up:
        levels.highs[stays] = home[stays]
    harm = _worst_protected_loads(context)[stays] * (home - levels.scales)[stays]
    stays = stays[np.argsort(harm, kind="stable")]
    raise_each(levels, stays, home[stays])
    give_back(levels, context.halt)
    return levels.scales


def _keep_spare(levels: Levels, on_air: Indices, spare: Spare) -> None:
    layout, wanted = levels.layout, np.zeros(len(levels.sums))
    margin_room = spare.margins * (spare.floors + levels.sums[layout.column])
    wanted[layout.column[on_air]] = np.maximum(spare.links, margin_room)[on_air]
    protected = layout.protected_at >= 0
    wanted[protected] = spare.protected[layout.protected_at[protected]]
    columns = np.flatnonzero(wanted > 0)
    for share in _SPARE_SHARES:
        spare_each(levels, columns, share * wanted[columns])


def _worst_protected_loads(context: ChoiceContext) -> Floats:
    worst = np.zeros(len(context.problem.weights))
    for block in context.problem.loads.blocks:
        worst[block.links] = block.protected_loads.max(axis=1, initial=0)
    return worst
