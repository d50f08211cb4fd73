"""Feasibility in float64. Every answer leaves through `pack`."""

import numpy as np

from admitd.jit import kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.problem import Problem

# This near the limit, the order of addition may decide.
_ROUNDING = 1e-11


def pack(problem: Problem, order: Indices) -> Indices:
    """First fit: takes each link of `order` that fits beside those before it. Sorted."""
    return np.flatnonzero(first_fit(problem.loads, problem.protected_loads, order))


def fits_alone(problem: Problem) -> Mask:
    """The links that overload no protected link on their own."""
    alone: Mask = problem.protected_loads.max(axis=1, initial=0.0) <= 1
    return alone


@kernel
def first_fit(loads: Floats, protected_loads: Floats, order: Indices) -> Mask:
    taken = np.zeros(len(loads), np.bool_)
    members = np.empty(len(loads), np.int64)
    count = 0
    incoming = np.zeros(len(loads))
    spent = np.zeros(protected_loads.shape[1])
    everyone = np.arange(len(spent))
    for link in order:
        if taken[link] or incoming[link] > 1 + _ROUNDING:
            continue
        taken[link] = True
        members[count] = link
        if _bear(protected_loads, spent, everyone, link, taken) and _bear(
            loads, incoming, members[: count + 1], link, taken
        ):
            count += 1
            add_row(incoming, loads[link])
            add_row(spent, protected_loads[link])
        else:
            taken[link] = False
    return taken


@kernel
def add_row(sums: Floats, row: Floats) -> None:
    for column in range(len(sums)):
        sums[column] += row[column]


@kernel
def _bear(loads: Floats, sums: Floats, receivers: Indices, link: int, taken: Mask) -> bool:
    """Whether `receivers`, now at `sums`, can bear `link` too."""
    for receiver in receivers:
        total = sums[receiver] + loads[link, receiver]
        if total > 1 - _ROUNDING and (
            total > 1 + _ROUNDING or _sum_in_order(loads, taken, receiver) > 1
        ):
            return False
    return True


@kernel
def _sum_in_order(loads: Floats, taken: Mask, receiver: int) -> float:
    total = 0.0
    for link in range(len(loads)):
        if taken[link]:
            total += loads[link, receiver]
    return total
