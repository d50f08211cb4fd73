"""The annealing's moves for a bundle on air: its powers change, or it goes off air."""

import numpy as np

from admitd.compile.jit import inner_kernel
from admitd.solve.choices.bundles import links_of
from admitd.solve.choices.layout import panels, row_of
from admitd.solve.choices.rooms import room_at, scale_for
from admitd.solve.choices.search.field import (
    PRESSED_SWEEPS,
    Climate,
    Field,
    note_off_air,
)
from admitd.solve.choices.search.walk import (
    LOADS_READ,
    ONE,
    ZERO,
    Walk,
    keep,
    price_move,
    stage,
    undo,
)
from admitd.solve.kernels import plus

# At a fill of 1 the slope of a receiver's cost is half its price.
_PRICE_OVER_SLOPE = 2.0


@inner_kernel
def tend(walk: Walk, field: Field, bundle: int, allowance: float, climate: Climate) -> None:
    """Changes a bundle's powers to lower the total cost. Sends it off air if it costs too much."""
    links, value, onset = links_of(field.bundles, bundle), field.values[bundle], climate.onset
    receivers, burden = walk.receivers, 0.0
    for link in links:
        column, scale = walk.layout.column[link], walk.scales[link]
        slope, curvature = _slope(walk, link, onset)
        burden += slope + receivers.costs[column]
        if field.lows[link] < scale < field.highs[link]:
            fair_price = _PRICE_OVER_SLOPE * slope
            receivers.prices[column] += climate.passing_on * (fair_price - receivers.prices[column])
        better = _better_scale(walk, field, link, slope, curvature, onset, climate.pull * value)
        if abs(better - scale) > 0.05 * onset * better:
            stage(walk, link, better)
            keep(walk, onset)
    if burden > 4 * climate.temperature * value:
        field.pressed[field.bundles.group[bundle]] = PRESSED_SWEEPS
    # The charge is convex, so its slope overstates what leaving would save.
    if burden + allowance > value and not field.pinned[bundle]:
        for link in links:
            stage(walk, link, 0.0)
        if price_move(walk, onset) + value <= allowance:
            keep(walk, onset)
            note_off_air(walk, field, bundle)
        else:
            undo(walk)


@inner_kernel
def _slope(walk: Walk, link: int, onset: np.float32) -> tuple[float, float]:
    """The first two derivatives of other receivers' costs by this link's relative power."""
    receivers, scale = walk.receivers, np.float32(walk.scales[link])
    slope = curvature = ZERO
    for panel in panels(walk.layout):
        loads, first, end = row_of(walk.layout, link, panel)
        sums, inverse_rooms = receivers.sums[first:end], receivers.inverse_rooms[first:end]
        charged, clips = receivers.charged[first:end], receivers.clips[first:end]
        for place in range(len(loads)):
            load = scale * loads[place]
            share = (load if load < clips[place] else clips[place]) * inverse_rooms[place]
            over = sums[place] * inverse_rooms[place] - (ONE - onset)
            pull = charged[place] * share if over > ZERO else ZERO
            slope = plus(slope, pull * (over if over < onset + onset else onset + onset))
            curvature = plus(curvature, pull * (share if share < ONE else ONE))
        walk.move.tally[LOADS_READ] += len(loads) + 64
    return float(slope / (2.0 * onset)), float(curvature / (2.0 * onset))


@inner_kernel
def _better_scale(
    walk: Walk,
    field: Field,
    link: int,
    slope: float,
    curvature: float,
    onset: np.float32,
    pull: float,
) -> float:
    """One step of Newton's method, in the logarithm of a link's power, toward the least cost."""
    low, high, scale = field.lows[link], field.highs[link], walk.scales[link]
    if low >= high:
        return float(scale)
    receivers, column = walk.receivers, walk.layout.column[link]
    heard, price = max(np.float64(receivers.sums[column]), 0.0), receivers.prices[column]
    fill = heard * receivers.inverse_rooms[column]
    if fill < 1 - onset:  # It has power to spare, which only harms others.
        step = (pull - slope) / (curvature + slope + pull + 1e-30)
        better = max(
            scale_for(walk.rooms, link, heard / (1 - np.float64(onset))),
            scale * (1 + max(step, -0.5)),
        )
        return float(min(max(better, low), high))
    # The noise is taken off the signal, so in proportion the room grows faster than the power.
    steepness = (
        1 - room_at(walk.rooms, link, 0.999 * scale) * receivers.inverse_rooms[column]
    ) * 1e3
    lever = fill * min(max(steepness, 1.0), 100.0)
    own_slope = price * lever * min(max(fill - 1 + onset, 0.0) / (2 * onset), 1.0)
    own_curvature = price * lever * lever / (2 * max(onset, fill - 1))
    step = (own_slope + pull - slope) / (own_curvature + curvature + slope + pull + 1e-30)
    return float(min(max(scale * (1 + min(max(step, -0.5), 1.0)), low), high))
