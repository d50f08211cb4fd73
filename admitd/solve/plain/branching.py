"""Depth-first branch and bound, in the same float64 arithmetic that defines feasibility."""

import math
from typing import NamedTuple

import numpy as np

from admitd.compile.jit import bare_kernel, inner_kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.bound.weight_step import weight_step
from admitd.solve.plain.context import Context
from admitd.solve.plain.packing import ROUNDING, bear

MOST_LINKS = 64


class _Tree(NamedTuple):
    """The search's state. From `weight` on, row d of an array is for the first d links taken.

    Attributes:
        taken: A mask of the links in the current set.
        path: Those links, in the order in which they were taken.
        weight: Their weight.
        incoming: Their loads on each link.
        spent: Their loads on each protected link.
        choices: The links that still fit, best first.
        next_choice: The place in `choices` of the next one to try.
        last_choice: Where the choices end.
        receivers: Scratch, for the receivers that a choice is checked against.
        protected: The protected links, with those that refused a choice lately toward the front.
    """

    taken: Mask
    path: Indices
    weight: Floats
    incoming: Floats
    spent: Floats
    choices: Indices
    next_choice: Indices
    last_choice: Indices
    receivers: Indices
    protected: Indices


def branch_and_bound(context: Context, start: Indices) -> tuple[Indices, bool]:
    """The heaviest set found, no lighter than `start`, and whether it is proven optimal.

    A problem of more than MOST_LINKS useful links is not searched.
    """
    problem, costs = context.problem, context.costs
    n, k = problem.protected_loads.shape
    links = costs.order[costs.useful[costs.order]]
    if len(links) > MOST_LINKS:
        return start, False
    # The bound is a fractional knapsack on the protected link with the most demand, if any.
    scarcest = int(costs.demand.argmax()) if k else -1
    sizes = problem.protected_loads[:, scarcest].copy() if k else np.zeros(n)
    # A power of two scales exactly, and keeps fractions of the lightest weights from underflowing.
    exponent = min(int(np.frexp(problem.weights.max(initial=0))[1]), 0)
    weights = np.ldexp(problem.weights, -exponent)
    with np.errstate(over="ignore"):
        links = links[np.argsort(sizes[links] / weights[links], kind="stable")]
    depth = len(links) + 1
    tree = _Tree(
        taken=np.zeros(n, np.bool_),
        path=np.zeros(depth, np.int64),
        weight=np.zeros(depth),
        incoming=np.zeros((depth, n)),
        spent=np.zeros((depth, k)),
        choices=np.tile(links, (depth, 1)),
        next_choice=np.zeros(depth, np.int64),
        last_choice=np.full(depth, len(links)),
        receivers=np.zeros(depth, np.int64),
        protected=np.arange(k),
    )
    best = np.zeros(n, np.bool_)
    proven = _explore(
        tree,
        (problem.loads, problem.protected_loads, weights, sizes),
        costs.incoming >= 1 - ROUNDING,
        best,
        math.fsum(weights[start]),
        0.999 * weight_step(weights[links]),
        context.work.branch_work,
        context.halt.flag,
    )
    if best.any():
        start = context.better(start, context.filled(np.flatnonzero(best)))
    return start, proven


@bare_kernel
def _explore(
    tree: _Tree,
    problem: tuple[Floats, Floats, Floats, Floats],
    guarded: Mask,
    best: Mask,
    best_weight: float,
    step: float,
    work: int,
    halt: Mask,
) -> bool:
    """Writes to `best` any set heavier than `best_weight`. True if the search was complete."""
    loads, protected_loads, weights, sizes = problem
    depth = 0
    while work > 0 and not halt[0]:
        if tree.weight[depth] + _promise(tree, depth, weights, sizes) <= best_weight + step:
            if depth == 0:
                return True
            depth -= 1
            tree.taken[tree.path[depth]] = False
            continue
        work -= _descend(tree, depth, loads, protected_loads, guarded)
        tree.weight[depth + 1] = tree.weight[depth] + weights[tree.path[depth]]
        depth += 1
        if tree.weight[depth] > best_weight:
            best_weight = tree.weight[depth]
            for link in range(len(best)):
                best[link] = tree.taken[link]
    return False


@inner_kernel
def _promise(tree: _Tree, depth: int, weights: Floats, sizes: Floats) -> float:
    """An upper bound on the weight that the choices left at this depth could add."""
    room, promise = 1 + ROUNDING, 0.0
    for link in tree.path[:depth]:
        room -= sizes[link]
    for link in tree.choices[depth, tree.next_choice[depth] : tree.last_choice[depth]]:
        if sizes[link] > room:
            return float(promise + weights[link] * room / sizes[link])
        room -= sizes[link]
        promise += weights[link]
    return promise


@inner_kernel
def _descend(tree: _Tree, depth: int, loads: Floats, protected_loads: Floats, guarded: Mask) -> int:
    """Takes the next choice, and lists the later ones that still fit. Returns the work done."""
    taken, incoming, spent = tree.taken, tree.incoming[depth + 1], tree.spent[depth + 1]
    link = tree.path[depth] = tree.choices[depth, tree.next_choice[depth]]
    tree.next_choice[depth] += 1
    taken[link] = True
    _add_onto(incoming, tree.incoming[depth], loads[link])
    _add_onto(spent, tree.spent[depth], protected_loads[link])
    members = 0
    for member in tree.path[: depth + 1]:
        tree.receivers[members + 1] = member
        members += guarded[member]
    count, work = 0, 30 + (len(incoming) + len(spent)) // 2
    for other in tree.choices[depth, tree.next_choice[depth] : tree.last_choice[depth]]:
        taken[other] = True
        tree.receivers[0] = other
        if (
            bear(loads, incoming, tree.receivers[:1], other, 1.0, taken)
            and bear(loads, incoming, tree.receivers[1 : members + 1], other, 1.0, taken)
            and bear(protected_loads, spent, tree.protected, other, 1.0, taken)
        ):
            tree.choices[depth + 1, count] = other
            count += 1
        taken[other] = False
        work += 6 + members + len(spent)
    tree.next_choice[depth + 1], tree.last_choice[depth + 1] = 0, count
    return work


@inner_kernel
def _add_onto(target: Floats, sums: Floats, row: Floats) -> None:
    for column in range(len(sums)):
        target[column] = sums[column] + row[column]
