"""From an LP's answer to a feasible set: the draw, the second selection and the extraction."""

import numpy as np

from admitd.jit import kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.context import NOBODY, Context
from admitd.solve.kernels import Dice, keep, new_dice, roll
from admitd.solve.lp.rows import affectance_sums, protected_sums
from admitd.solve.paper.extraction import extract
from admitd.solve.paper.program import Interference, Program, Protection
from admitd.solve.paper.relaxation import Relaxation
from admitd.solve.solution import Found

_SIDES = 1 << 30


def solve_and_round(context: Context, program: Program) -> Found:
    """The heaviest set over the sweep of C, with many draws for each."""
    problem, limits, links = context.problem, context.work, program.links
    best = Found(NOBODY, 0.0)
    if not len(links) or context.halt:
        return best
    relaxation = Relaxation(context, program)
    order = links[np.lexsort((problem.lengths[links], -problem.weights[links]))]
    draws = max(limits.draws * 400 // max(len(problem.weights), 400), 2)
    dice = new_dice(context.seed, len(links))
    for constant in map(float, limits.constants):
        x = relaxation.solve(constant)
        taken = _best_draw(
            (problem.loads, problem.protected_loads, problem.weights),
            program.interference,
            program.protection,
            order,
            x,
            constant,
            draws,
            context.weigh(best.chosen),
            dice,
            context.halt.flag,
        )
        lp_value = float(np.sum(problem.weights * x))
        if taken.any():
            best = Found(np.flatnonzero(taken), lp_value)
        # A smaller C only lowers the LP's value, which is the mean weight of a draw.
        if context.weigh(best.chosen) >= lp_value or context.halt:
            break
    return best


@kernel
def _best_draw(
    problem: tuple[Floats, Floats, Floats],
    rows: Interference,
    protection: Protection,
    order: Indices,
    x: Floats,
    constant: float,
    draws: int,
    to_beat: float,
    dice: Dice,
    halt: Mask,
) -> Mask:
    """The heaviest set that the draws lead to, or nothing if `to_beat` is more."""
    loads, protected_loads, weights = problem
    best, marked, present = np.zeros(len(x), np.bool_), np.zeros(len(x), np.bool_), np.zeros(len(x))
    for _ in range(draws):
        for link in order:
            present[link] = marked[link] = roll(dice, _SIDES) < x[link] * _SIDES
        drawn, weight = keep(order, marked, weights)
        if weight <= to_beat or halt[0]:
            continue
        harmful = False
        for spent in protected_sums(protection.loads, drawn, present):
            harmful |= spent > protection.draw_limit
        if harmful:
            continue

        outgoing, incoming = affectance_sums(loads, rows.lengths, drawn, present, 0.0, halt)
        for link in drawn:
            fullest_row = max(outgoing[link] * rows.outgoing, incoming[link] * rows.incoming)
            marked[link] = fullest_row <= rows.keep_within * constant
        selected, _ = keep(drawn, marked, weights)

        part, weight = extract(loads, protected_loads, weights, selected, constant, to_beat, halt)
        if weight > to_beat:
            best, to_beat = part, weight
    return best
