"""Section 6's baseline: the better of the best weight class and the best length class."""

import numpy as np

from admitd.compile.jit import kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.plain.context import NOBODY, Context
from admitd.solve.plain.paper.classes import doubling_classes
from admitd.solve.plain.paper.extraction import extract
from admitd.solve.solution import Found


def greedy(context: Context) -> Found:
    """The heaviest set that a greedy pass finds within one class of weights or of lengths."""
    problem, links, halt = context.problem, context.useful_links(), context.halt
    short_first = links[np.argsort(problem.lengths[links], kind="stable")]
    heavy_first = short_first[np.argsort(-problem.weights[short_first], kind="stable")]
    classes = doubling_classes(short_first, problem.weights)
    classes += doubling_classes(heavy_first, problem.lengths)
    best, best_weight = NOBODY, 0.0
    # The constant is 1/2 in theory. As section 6 does, try others too.
    for constant in sorted(
        {c * part for c in context.work.constants for part in (0.25, 0.5, 0.75)}
    ):
        for members in classes:
            if problem.weights[members].sum() <= best_weight or halt:
                continue
            selected = _select(problem.loads, members, constant, halt.flag)
            part, weight = extract(
                problem.loads,
                problem.protected_loads,
                problem.weights,
                selected,
                constant,
                best_weight,
                halt.flag,
            )
            if weight > best_weight:
                best, best_weight = np.flatnonzero(part), weight
    return Found(best)


@kernel
def _select(loads: Floats, order: Indices, constant: float, halt: Mask) -> Indices:
    """Takes each link whose affectance with those taken, both ways summed, is under `constant`."""
    selected, count = np.empty(len(order), np.int64), 0
    incoming = np.zeros(len(loads))
    for link in order:
        both_ways = incoming[link]
        for member in selected[: count if both_ways < constant else 0]:
            both_ways += min(loads[link, member], 1.0)
        if both_ways < constant:
            selected[count] = link
            count += 1
            for other in range(len(loads)):
                incoming[other] += min(loads[link, other], 1.0)
        if halt[0]:
            break
    return selected[:count]
