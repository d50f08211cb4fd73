"""Makes a set feasible by dropping little weight."""

import numpy as np

from admitd.compile.jit import kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.halt import Halt
from admitd.solve.kernels import LOAD_CLIP, add_row
from admitd.solve.plain.packing import ROUNDING
from admitd.solve.problem import Problem
from admitd.solve.tuning import TUNING


def receiver_sums(problem: Problem, chosen: Mask) -> Floats:
    """The clipped loads from `chosen` on each link, then on each protected link: (n + k,)."""
    return _receiver_sums(problem.loads, problem.protected_loads, chosen)


def repair(problem: Problem, chosen: Mask, halt: Halt, sums: Floats | None = None) -> Indices:
    """Makes `chosen` feasible by dropping the links that clear the most overload per weight.

    A link's score only falls as other links are dropped, so only the links with the highest old
    scores are scored again. If halted it leaves some overloads, which first fit then clears. `sums`
    is the result of `receiver_sums`, if the caller has it already.
    """
    sums = receiver_sums(problem, chosen) if sums is None else sums.copy()
    on_air = np.concatenate([chosen, np.ones(len(sums) - len(chosen), np.bool_)])
    overloaded = np.flatnonzero(on_air & (sums > 1 + ROUNDING))
    first_excess = sums - 1
    weights = np.maximum(problem.weights / problem.weights.max(initial=1e-300), 1e-200)
    scores = np.where(chosen, np.inf, 0.0)
    while len(overloaded) and scores.any() and not halt:
        bar = TUNING.nearly_best * scores.max()
        asked = np.flatnonzero(scores >= bar)
        asked = asked[np.argsort(-scores[asked], kind="stable")]
        _drop(
            problem.loads,
            problem.protected_loads,
            (weights, first_excess, sums, scores),
            on_air,
            overloaded,
            asked,
            bar,
            halt.flag,
        )
        overloaded = overloaded[on_air[overloaded] & (sums[overloaded] > 1 + ROUNDING)]
    return np.flatnonzero(on_air[: len(chosen)])


@kernel
def _drop(
    loads: Floats,
    protected_loads: Floats,
    columns: tuple[Floats, Floats, Floats, Floats],
    on_air: Mask,
    overloaded: Indices,
    asked: Indices,
    bar: float,
    halt: Mask,
) -> None:
    """Scores the `asked` links again, and drops each whose score is still at least `bar`."""
    weights, first_excess, sums, scores = columns
    n = len(loads)
    for link in asked:
        if halt[0]:
            return
        relief = 0.0
        for receiver in overloaded:
            excess = sums[receiver] - 1
            if on_air[receiver] and excess > ROUNDING:
                load = (
                    loads[link, receiver] if receiver < n else protected_loads[link, receiver - n]
                )
                cleared = excess if receiver == link else min(load, LOAD_CLIP, excess)
                relief += cleared / first_excess[receiver]
        scores[link] = relief / weights[link]
        if scores[link] >= bar:
            on_air[link], scores[link] = False, 0.0
            shift(loads, protected_loads, sums, link, -1.0)


@kernel
def shift(loads: Floats, protected_loads: Floats, sums: Floats, link: int, sign: float) -> None:
    """Adds a link's loads to the sums of all receivers, or with a `sign` of -1 subtracts them."""
    add_row(sums, loads[link], sign)
    add_row(sums[len(loads) :], protected_loads[link], sign)


@kernel
def _receiver_sums(loads: Floats, protected_loads: Floats, chosen: Mask) -> Floats:
    sums = np.zeros(len(loads) + protected_loads.shape[1])
    for link in range(len(loads)):
        if chosen[link]:
            shift(loads, protected_loads, sums, link, 1.0)
    return sums
