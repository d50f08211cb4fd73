"""Builds feasible sets link by link, in float64. `first_fit` checks every answer last."""

import math

import numpy as np

from admitd.compile.jit import inner_kernel, kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.kernels import add_row
from admitd.solve.problem import Problem
from admitd.solve.tuning import TUNING

# A sum this close to its limit may be over or under it, depending on the order of addition.
ROUNDING = 1e-11
_NEVER = np.zeros(1, np.bool_)


def pack(problem: Problem, *orders: Indices) -> Indices:
    """Takes each link of `orders` that fits beside those taken. Returns them sorted."""
    order = np.concatenate(orders)
    shares = np.ones(len(order))
    return np.flatnonzero(first_fit(problem.loads, problem.protected_loads, order, shares, _NEVER))


def fill(problem: Problem, start: Indices, order: Indices) -> Indices:
    """Packs `start`, then every link of `order` that still fits. Returns the links sorted.

    A receiver with no room left shuts out even distant links. So `order` is gone through several
    times, and in the first passes a link may take only a share of any receiver's free room.
    """
    weighty = order[problem.weights[order] > 0]
    turns = [start, *[weighty] * len(TUNING.fill_shares), order]
    shares = np.repeat([1.0, *TUNING.fill_shares, 1.0], [len(turn) for turn in turns])
    order = np.concatenate(turns)
    return np.flatnonzero(first_fit(problem.loads, problem.protected_loads, order, shares, _NEVER))


def weigh(problem: Problem, links: Indices) -> float:
    """The total weight, correctly rounded, so that equally heavy sets compare equal."""
    return math.fsum(problem.weights[links].tolist())


def fits_alone(problem: Problem) -> Mask:
    """The links that overload no protected link on their own."""
    alone: Mask = problem.protected_loads.max(axis=1, initial=0.0) <= 1
    return alone


@kernel
def first_fit(
    loads: Floats, protected_loads: Floats, order: Indices, shares: Floats, halt: Mask
) -> Mask:
    """Marks each link of `order` that fits beside those marked before it.

    In turn i, the link may take only `shares[i]` of any receiver's free room.
    """
    taken = np.zeros(len(loads), np.bool_)
    incoming, spent = np.zeros(len(loads)), np.zeros(protected_loads.shape[1])
    members, protected = np.empty(len(loads), np.int64), np.empty(len(spent), np.int64)
    for index in range(len(spent)):
        protected[index] = index
    count = 0
    for turn, link in enumerate(order):
        share = shares[turn]
        if halt[0]:
            break
        if taken[link] or incoming[link] > share + ROUNDING:
            continue
        taken[link] = True
        members[count] = link
        if (
            bear(protected_loads, spent, protected, link, share, taken)
            and bear(loads, incoming, members[count : count + 1], link, share, taken)
            and bear(loads, incoming, members[:count], link, share, taken)
        ):
            count += 1
            add_row(incoming, loads[link], 1.0)
            add_row(spent, protected_loads[link], 1.0)
        else:
            taken[link] = False
    return taken


@inner_kernel
def bear(
    loads: Floats, sums: Floats, receivers: Indices, link: int, share: float, taken: Mask
) -> bool:
    """Whether `receivers`, whose loads come to `sums`, can take the loads of `link` too."""
    for place in range(len(receivers)):
        receiver = receivers[place]
        total = sums[receiver] + loads[link, receiver] / share
        if total <= 1 - ROUNDING:
            continue
        if total > 1 + ROUNDING or (
            loads[link, receiver] + (receiver == link) > 0
            and sum_in_order(loads, taken, receiver) > 1
        ):
            # A receiver that refused one link is likely to refuse the next, so check it sooner.
            receivers[place], receivers[place // 8] = receivers[place // 8], receiver
            return False
    return True


@inner_kernel
def sum_in_order(loads: Floats, taken: Mask, receiver: int) -> float:
    """The loads of the `taken` links on `receiver`, added in index order as feasibility demands."""
    total = 0.0
    for link in range(len(loads)):
        if taken[link]:
            total += loads[link, receiver]
    return total
