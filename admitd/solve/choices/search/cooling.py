"""Runs the local search: divides the work among coolings, and sets up each."""

import numpy as np

from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.layout import row_lengths
from admitd.solve.choices.repair import repair
from admitd.solve.choices.rooms import column_limits, scales_for
from admitd.solve.choices.search.anneal import Task, anneal
from admitd.solve.choices.search.contested import contested
from admitd.solve.choices.search.field import MOST_BOOSTED, MOST_LEAVING, NOBODY, Field
from admitd.solve.choices.search.schedule import AT_FULL_POWER, MAKING_WAY, WITH_RANGES, Schedule
from admitd.solve.choices.search.walk import CLIP_OVER_ROOM, MARGIN, Move, Receivers, Walk
from admitd.solve.kernels import Dice, new_dice
from admitd.solve.tuning import TUNING

# However little the work, it is enough to read every movable link's loads this often.
_FEWEST_READS = 40
# Above so many loads the work grows only as their fourth root.
_MANY_LOADS = 5e6
# If under this share of the bundles compete for room, half the work anneals those alone first.
_FEW_CONTESTED = 0.7
# float32 sums cannot follow a link whose room or power is less than this share of its greatest.
_LEAST_ROOM, _LEAST_POWER = 1e-5, 1e-6
# Values are held within these, so that the prices that follow from them suit float32.
_LEAST_VALUE, _GREATEST_VALUE = 1e-6, 1e3


def local_search(context: ChoiceContext, start: Floats) -> Floats:
    """Searches from `start`, which must be feasible and filled up. So is the result.

    All useful bundles may move at first. Further searches move only the bundles that are far
    lighter than the typical one, which the first search is too hot to place well.
    """
    weights = context.bundles.weights
    schedule = WITH_RANGES if context.ranged else AT_FULL_POWER
    work_per_root = schedule.work * context.work.search_work
    best, dice = start, new_dice(context.seed, int(context.ranged))
    movable = context.order[weights[context.order] > 0]
    while len(movable) and context.weigh(best) < context.ceiling and not context.halt:
        held = context.chosen(best)
        held_weights = weights[np.intersect1d(held, movable)]
        typical = max(weights[movable].mean(), held_weights.sum() / max(len(held_weights), 1))
        work = work_for(context, movable, work_per_root, _FEWEST_READS)
        order = np.concatenate([movable, np.setdiff1d(held, movable)])
        values = np.maximum(np.minimum(weights, _GREATEST_VALUE * typical) / typical, _LEAST_VALUE)
        hard = order if context.ranged else contested(context, order)
        if 0 < len(hard) < _FEW_CONTESTED * len(order):
            # The others would take most of the moves, and stand in the way for no reason.
            found = cool(
                context, best * context.on_air(hard), hard, values, work / 2, schedule, dice
            )
            found = cool(context, context.filled(found), order, values, work / 2, MAKING_WAY, dice)
            best = context.better(best, found)
        else:
            best = cool(context, best, order, values, work, schedule, dice)
        movable = movable[weights[movable] < typical / TUNING.light_ratio]
        work_per_root /= 4
    return best


def work_for(
    context: ChoiceContext, movable: Indices, work_per_root: float, fewest_reads: int
) -> float:
    """How many loads a cooling of the `movable` bundles may read.

    Args:
        work_per_root: The work for each unit of the square root of their loads.
        fewest_reads: However little that is, each of their loads may be read this often.
    """
    reads = context.per_bundle(row_lengths(context.layout).astype(np.float64) + 256)
    loads, groups = reads[movable].sum(), len(np.unique(context.bundles.group[movable]))
    work = work_per_root * np.sqrt(loads) * min(groups / TUNING.few_links, 1)
    return float(max(work * min(_MANY_LOADS / loads, 1) ** 0.25, fewest_reads * loads))


def cool(
    context: ChoiceContext,
    start: Floats,
    order: Indices,
    values: Floats,
    work: float,
    schedule: Schedule,
    dice: Dice,
    pinned: Mask | None = None,
) -> Floats:
    """Anneals the bundles of `order`. Returns the best of the start and of the sets met."""
    layout, bundles = context.layout, context.bundles
    highs = np.maximum(context.highest, context.lowest)
    greatest_rooms = np.maximum(column_limits(layout, context.rooms, highs), 1e-25)
    lows = scales_for(context.rooms, _LEAST_ROOM * greatest_rooms[layout.column])
    lows = np.clip(lows, _LEAST_POWER * highs, highs)

    lowest_prices = np.where(layout.protected_at >= 0, schedule.lowest_price, 0.0)
    link_values = (values / np.diff(bundles.starts))[bundles.of_link]
    lowest_prices[layout.column] = schedule.lowest_price * link_values
    enough = values[context.one_of_each_group(order)].sum() - _LEAST_VALUE / 2
    task = Task(order, lowest_prices, float(work), float(enough))

    walk = _new_walk(
        context, np.where(start > 0, np.clip(start, lows, highs), 0), greatest_rooms, lowest_prices
    )
    field = Field(
        bundles=bundles,
        values=values,
        pinned=np.zeros(len(values), bool) if pinned is None else pinned,
        holders=np.full(len(values), NOBODY),
        pressed=np.zeros(len(values), np.int64),
        rests=np.zeros(len(values), np.int64),
        lows=lows,
        highs=highs,
        members=np.zeros(len(layout.twin), np.int64),
        member_counts=np.zeros(len(layout.edges), np.int64),
        total=np.zeros(1),
        leaving=np.zeros(MOST_LEAVING + 1, np.int64),
        dice=dice,
    )
    feasible = np.zeros_like(start)
    anneal(walk, field, task, schedule, feasible, context.halt.flag)
    found = [context.filled(feasible)] if context.weigh(feasible) > context.weigh(start) else []
    return context.better(start, *found, repair(context, walk.scales))


def _new_walk(
    context: ChoiceContext, scales: Floats, greatest_rooms: Floats, prices: Floats
) -> Walk:
    """The annealing's state at `scales`. `anneal` fills in the sums and the links' rooms."""
    layout = context.layout
    protected = layout.protected_at >= 0
    sums, costs, staged, rises = (np.zeros(len(prices), np.float32) for _ in range(4))
    clips = np.where(np.isfinite(greatest_rooms), CLIP_OVER_ROOM * greatest_rooms, 0)
    receivers = Receivers(
        sums=sums,
        clips=clips.astype(np.float32),
        inverse_rooms=(protected * (1 + MARGIN)).astype(np.float32),
        prices=prices.astype(np.float32),
        charged=(prices * protected).astype(np.float32),
        costs=costs,
        staged=staged,
        rises=rises,
        rise_bits=rises.view(np.int32),
    )
    most_changes = (1 + MOST_LEAVING + MOST_BOOSTED) * int(np.diff(context.bundles.starts).max())
    move = Move(
        links=np.zeros(most_changes, np.int64),
        before=np.zeros(most_changes),
        blocks=np.zeros(len(layout.edges), np.int64),
        overloads=np.zeros(len(layout.edges), np.int64),
        tally=np.zeros(4, np.int64),
    )
    return Walk(layout, context.rooms, scales, receivers, move)
