"""The last step with ranges of power: the room that is left goes back to the turned-down links."""

import numpy as np

from admitd.solve.arrays import Floats, Indices
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.fair_powers import fair_scales
from admitd.solve.choices.layout import column_sums, row_lengths
from admitd.solve.choices.levels import Levels, levels_of, raise_each, raise_together
from admitd.solve.choices.rooms import scales_for
from admitd.solve.halt import Halt

# Links go toward their estimated best powers by these shares of the way. Where the estimate breaks
# a limit, the links then all end a little short, and not the last of them by much.
_SHARES = 0.5, 0.75, 0.9, 0.97, 1
# Links then rise by 0.09 dB at a time, so that at the end none could rise by 0.1 dB.
_STEP = 10**0.009
# Up to so many links times receivers it all takes milliseconds, and is finished even after a halt.
_QUICK = 200_000
# After a halt, a larger set tries each of these rises once: a bisection for the common factor.
_HALTED_STEPS = 10 ** (np.array([32, 16, 8, 4, 2, 1, 0.5]) / 10)
# Turning down ends when no power falls by this share, or after so many rounds or loads read.
_CALM, _MOST_ROUNDS, _MOST_LOADS = 1e-3, 200, 1e9


def finish(context: ChoiceContext, scales: Floats) -> Floats:
    """Gives back the room left in a feasible set, and adds each bundle that still fits.

    Bundles of weight 0 are added last. In the result no bundle fits, and no power can rise.
    """
    if context.ranged:
        searched, scales = scales, _given_back(context, turned_down(context, scales))
        # A halt may leave links turned down further than the search had them.
        if context.halt and np.log(scales[scales > 0] / searched[scales > 0]).sum() < 0:
            scales = _given_back(context, searched)
    weighty = context.bundles.weights[context.order] > 0
    for order in [context.order] if weighty.all() else [context.order[weighty], context.order]:
        while True:
            before = context.chosen(scales)
            scales = context.packed(np.concatenate([before, order]), scales)
            if not context.ranged or len(context.chosen(scales)) <= len(before):
                break
            scales = _given_back(context, scales)
    return scales


def turned_down(context: ChoiceContext, scales: Floats) -> Floats:
    """Nearly the least powers at which a feasible set stays feasible."""
    layout, on_air = context.layout, scales > 0
    if not on_air.any() or np.all(scales[on_air] == 1):
        return scales
    loads_read = row_lengths(layout)[on_air].sum()
    for _ in range(int(min(_MOST_ROUNDS, _MOST_LOADS / loads_read))):
        needed = scales_for(context.rooms, column_sums(layout, scales)[layout.column])
        before, scales = scales, np.minimum(scales, needed)
        if np.all(scales >= before * (1 - _CALM)) or context.halt:
            break
    return scales


def give_back(levels: Levels, halt: Halt) -> None:
    """Raises powers so that their sum in dB is nearly the greatest possible. None is lowered.

    At the end neither one link nor all together can rise by 0.1 dB. If a halt comes first, the
    links of a large set only rise together, as far as they all can.
    """
    links = _below_highest(levels)
    if not len(links) or raise_together(levels, links, levels.highs[links]):
        return
    if len(links) * len(levels.sums) <= _QUICK:
        halt = Halt()
    if not halt:
        _raise_toward(levels, links, fair_scales(levels, links, halt), halt)
    while len(links := _below_highest(levels)) and not halt:
        if not _raise(levels, links, _stepped(levels, links, _STEP)):
            return
    for step in _HALTED_STEPS if len(links) else ():
        raise_together(levels, links, _stepped(levels, links, step))


def _given_back(context: ChoiceContext, scales: Floats) -> Floats:
    levels = levels_of(context.layout, context.rooms, scales)
    give_back(levels, context.halt)
    return levels.scales


def _raise_toward(levels: Levels, links: Indices, best: Floats, halt: Halt) -> None:
    """Takes `links` as near to the scales `best` as is feasible."""
    starts = levels.scales[links]
    # A rise of less than a step is not worth telling the holder of a link that is on air.
    least_targets = _stepped(levels, links, _STEP)
    for share in _SHARES:
        targets = best - (1 - share) * (best - starts)
        if not halt:
            _raise(levels, links[targets >= least_targets], targets[targets >= least_targets])


def _raise(levels: Levels, links: Indices, targets: Floats) -> bool:
    """Raises `links` to `targets` all at once, or else each that can be. False if none rose."""
    return raise_together(levels, links, targets) or raise_each(levels, links, targets) > 0


def _below_highest(levels: Levels) -> Indices:
    """The links on air that may still rise."""
    return np.flatnonzero((levels.scales > 0) & (levels.scales < levels.highs))


def _stepped(levels: Levels, links: Indices, factor: float) -> Floats:
    """The scales of `links` times `factor`, but no more than their highest."""
    return np.minimum(levels.scales[links] * factor, levels.highs[links])
