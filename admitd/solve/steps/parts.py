"""Runs an algorithm that knows only plain problems, as the paper's do, on a `ChoiceProblem`.

A part is the bundles that lie in the same blocks: as a rule, one channel. Parts are solved one
after another, each as a plain `Problem` in which a bundle is one link, and whatever earlier parts
chose is protected.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from admitd.compile.jit import kernel
from admitd.solve.arrays import Floats, Indices
from admitd.solve.choices.bundles import Bundles, links_of
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.layout import GUARD, Layout, add_link, column_sums, load_on
from admitd.solve.kernels import LOAD_CLIP
from admitd.solve.plain.context import Context
from admitd.solve.problem import Problem
from admitd.solve.solution import Found


def part_by_part(context: ChoiceContext, algorithm: Callable[[Context], Found]) -> Found:
    """The bundles that `algorithm` chooses at full power, and its LPs' figures over all parts.

    A bridge can shut out links on every channel, so the bridges are tried both last and first.
    """
    parts = _parts(context)
    bridging = [part for blocks, part in parts.items() if context.layout.bridges in blocks]
    others = [part for blocks, part in parts.items() if context.layout.bridges not in blocks]
    orders = [others + bridging, bridging + others] if bridging else [others]
    return max(
        (_in_turn(context, algorithm, order) for order in orders),
        key=lambda found: context.weigh(context.on_air(found.chosen)),
    )


def _in_turn(
    context: ChoiceContext, algorithm: Callable[[Context], Found], parts: list[Indices]
) -> Found:
    group, chosen, results = context.bundles.group, np.zeros(0, np.int64), []
    # The parts share the pivots of a plain problem with one link for each group.
    share = len(np.unique(group[context.useful])) / max(len(context.useful), 1)
    work = replace(context.work, lp_work=context.work.lp_work * share)
    x = np.zeros(len(group))
    for part in parts:
        waiting = part[~np.isin(group[part], group[chosen])]
        if context.halt or not len(waiting):
            continue
        waiting, plain = plain_problem(context, waiting, context.on_air(chosen))
        found = algorithm(Context.of(plain, work, context.seed, context.halt))
        chosen = np.concatenate([chosen, waiting[found.chosen]])
        results.append(found)
        if found.lp_solution is not None:
            x[waiting] = found.lp_solution
        del plain
    return _joined(chosen, results, x[context.bundles.of_link])


def _joined(chosen: Indices, results: list[Found], x: Floats) -> Found:
    """The bundles `chosen` in all parts, with the figures of those parts' LPs taken together."""
    values = [found.lp_value for found in results if found.lp_value is not None]
    if not values:
        return Found(chosen)
    violation = max(found.lp_violation or 0.0 for found in results)
    constants = {found.lp_constant for found in results} - {None}
    constant = constants.pop() if len(constants) == 1 else None
    return Found(chosen, sum(values), violation, constant, x)


def _parts(context: ChoiceContext) -> dict[frozenset[int], Indices]:
    """The useful bundles, by the blocks that they lie in."""
    bundles, parts = context.bundles, defaultdict(list)
    blocks, starts = context.layout.block[bundles.links].tolist(), bundles.starts.tolist()
    for bundle in context.useful.tolist():
        parts[frozenset(blocks[starts[bundle] : starts[bundle + 1]])].append(bundle)
    return {blocks: np.array(part) for blocks, part in parts.items()}


def plain_problem(context: ChoiceContext, part: Indices, scales: Floats) -> tuple[Indices, Problem]:
    """The bundles of `part` that have room beside the links at `scales`, and their problem."""
    layout, bundles, problem = context.layout, context.bundles, context.problem
    rooms = 1 - 1.5 * GUARD - column_sums(layout, scales)
    _take_off_partners(layout, bundles, part, rooms)
    part = part[context.per_bundle(rooms[layout.column] <= 0)[part] == 0]

    # Protect only the receivers that the part could overload, and each shared one only once.
    demand = column_sums(layout, context.on_air(part))
    guarded = (layout.protected_at >= 0) & (layout.twin <= np.arange(len(rooms)))
    guarded[layout.column[scales > 0]] = True
    columns = np.flatnonzero(guarded & (demand > np.maximum(rooms, 0)))
    loads, protected_loads = _bundle_loads(
        layout, bundles, part, columns, np.maximum(rooms, 1e-300)
    )

    def largest(values: Floats) -> Floats:
        maxima: Floats = np.maximum.reduceat(values[bundles.links], bundles.starts[:-1])
        return np.asarray(maxima[part], np.float64)

    weights = bundles.weights[part]
    return part, Problem(
        loads, protected_loads, weights, largest(problem.lengths), largest(problem.powers_mw)
    )


@kernel
def _take_off_partners(layout: Layout, bundles: Bundles, part: Indices, rooms: Floats) -> None:
    """Lowers each link's room by the loads on it from the other links of its bundle."""
    for bundle in part:
        for link in links_of(bundles, bundle):
            for partner in links_of(bundles, bundle):
                rooms[layout.column[link]] -= load_on(layout, partner, layout.column[link])


@kernel
def _bundle_loads(
    layout: Layout, bundles: Bundles, part: Indices, columns: Indices, rooms: Floats
) -> tuple[Floats, Floats]:
    """The loads of the bundles of `part` on each other, and on `columns`.

    The load on a bundle is that on its worst-hit link, which errs on the safe side. Two bundles of
    one group overload each other, since a plain problem has no other way to keep them apart.
    """
    loads, protected_loads = np.zeros((len(part), len(part))), np.empty((len(part), len(columns)))
    sums = np.empty(len(rooms))
    for row, bundle in enumerate(part):
        sums.fill(0.0)
        for link in links_of(bundles, bundle):
            add_link(layout, sums, link, 1.0, 1.0)
        for place, other in enumerate(part):
            worst = LOAD_CLIP if bundles.group[other] == bundles.group[bundle] else 0.0
            for member in range(bundles.starts[other], bundles.starts[other + 1]):
                column = layout.column[bundles.links[member]]
                worst = max(worst, sums[column] / rooms[column])
            loads[row, place] = worst if other != bundle else 0.0
        for place, column in enumerate(columns):
            protected_loads[row, place] = sums[column] / rooms[column]
    return loads, protected_loads
