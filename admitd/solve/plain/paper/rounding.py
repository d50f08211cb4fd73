"""From an LP's solution to a feasible set: the draw, the second selection and the extraction."""

import numpy as np

from admitd.compile.jit import inline_kernel, kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.kernels import Dice, keep, new_dice, roll
from admitd.solve.plain.context import NOBODY, Context
from admitd.solve.plain.paper.extraction import extract
from admitd.solve.plain.paper.full_rows import FullRows
from admitd.solve.plain.paper.program import Interference, Program, Protection
from admitd.solve.plain.paper.relaxation import Relaxation
from admitd.solve.plain.rows import affectance_sums, presence, protected_sums
from admitd.solve.solution import Found

# A probability is resolved to one part in so many.
_SIDES = 1 << 30
# Problems of more links get fewer draws than the effort allows, in proportion, down to the fewest.
_ALL_DRAWS_UP_TO, _FEWEST_DRAWS = 400, 2
# A draw that fails its check is made again, up to so many times in all. By Markov's and Chernoff's
# inequalities, few draws from an x that meets the LP's rows fail.
_ATTEMPTS = 20


def solve_and_round(context: Context, program: Program) -> Found:
    """Solves and rounds the LP for each C. Returns the heaviest set, with its LP's solution."""
    problem, work, links = context.problem, context.work, program.links
    best = Found(NOBODY, 0.0, 0.0, None, np.zeros(len(problem.weights)))
    if not len(links) or context.halt:
        return best
    relaxation, full_rows = Relaxation(context, program), FullRows(context, program)
    heavy_first = links[np.lexsort((problem.lengths[links], -problem.weights[links]))]
    draws = work.draws * _ALL_DRAWS_UP_TO // max(len(problem.weights), _ALL_DRAWS_UP_TO)
    dice = new_dice(context.seed, len(links))
    for constant in map(float, work.constants):
        x = relaxation.solve(constant)
        lp_value = float(np.sum(problem.weights * x))
        taken = _best_draw(
            (problem.loads, problem.protected_loads, problem.weights),
            program.interference,
            program.protection,
            heavy_first,
            x,
            constant,
            max(draws, _FEWEST_DRAWS),
            context.weigh(best.chosen),
            dice,
            context.halt.flag,
        )
        # A caller who has set C sees its solution even if no draw gave a link.
        if taken.any() or len(work.constants) == 1:
            violation = full_rows.violation(x, constant)
            best = Found(np.flatnonzero(taken), lp_value, violation, constant, x)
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
    """The heaviest feasible set from `draws` draws. Empty if none weighs more than `to_beat`."""
    loads, protected_loads, weights = problem
    best = np.zeros(len(x), np.bool_)
    for _ in range(draws):
        for _ in range(0 if halt[0] else _ATTEMPTS):
            drawn, weight = draw(order, x, weights, dice)
            if weight <= to_beat and passes_check(protection, drawn):
                break  # The draw counts, but no subset of it can beat the best.
            selected = second_selection(loads, rows, drawn, constant, halt)
            if passes_check(protection, selected if protection.after_selection else drawn):
                part, weight = extract(
                    loads, protected_loads, weights, selected, constant, to_beat, halt
                )
                if weight > to_beat:
                    best, to_beat = part, weight
                break
    return best


@inline_kernel
def draw(links: Indices, x: Floats, weights: Floats, dice: Dice) -> tuple[Indices, float]:
    """The first selection: takes each link with its probability in `x`. Also returns the weight."""
    marked = np.zeros(len(x), np.bool_)
    for link in links:
        marked[link] = roll(dice, _SIDES) < x[link] * _SIDES
    return keep(links, marked, weights)


@inline_kernel
def second_selection(
    loads: Floats, rows: Interference, drawn: Indices, constant: float, halt: Mask
) -> Indices:
    """The links of `drawn` whose rows, summed over the draw, are at most `keep_within` times C."""
    outgoing, incoming = affectance_sums(
        loads, rows.lengths, drawn, presence(drawn, len(loads)), rows.outgoing, rows.incoming, halt
    )
    marked = np.zeros(len(loads), np.bool_)
    for link in drawn:
        marked[link] = max(outgoing[link], incoming[link]) <= rows.keep_within * constant
    return keep(drawn, marked, outgoing)[0]


@inline_kernel
def passes_check(protection: Protection, links: Indices) -> bool:
    """Whether `links` together keep every protected row within the limit for a draw."""
    passes = True
    for spent in protected_sums(protection.loads, links, np.ones(len(protection.loads))):
        passes &= spent <= protection.draw_limit
    return passes
