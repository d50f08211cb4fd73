"""Lemmas 11 and 12: finds a heavy feasible part of a set whose mean affectance is small."""

import numpy as np

from admitd.compile.jit import kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.kernels import keep
from admitd.solve.plain.packing import first_fit
from admitd.solve.plain.rows import affectance_sums, presence


@kernel
def extract(
    loads: Floats,
    protected_loads: Floats,
    weights: Floats,
    selected: Indices,
    constant: float,
    to_beat: float,
    halt: Mask,
) -> tuple[Mask, float]:
    """The heaviest feasible part of `selected` and its weight, if that is over `to_beat`.

    The links whose incoming affectance is at most 24C are split into feasible sets by first fit.
    If none of those is heavier, the result is an empty mask and `to_beat`.
    """
    n = len(weights)
    best, waiting = np.zeros(n, np.bool_), np.zeros(n, np.bool_)
    # Python's own False and True would have the callee compiled anew, for those literals.
    x = presence(selected, n)
    _, incoming = affectance_sums(loads, np.zeros(n), selected, x, np.False_, np.True_, halt)
    for link in selected:
        waiting[link] = incoming[link] <= 24 * constant
    rest, rest_weight = keep(selected, waiting, weights)
    shares = np.ones(n)
    while rest_weight > to_beat and not halt[0]:
        part = first_fit(loads, protected_loads, rest, shares, halt)
        members, weight = keep(rest, part, weights)
        if weight > to_beat:
            best, to_beat = part, weight
        for link in members:
            waiting[link] = False
        rest, rest_weight = keep(rest, waiting, weights)
    return best, to_beat
