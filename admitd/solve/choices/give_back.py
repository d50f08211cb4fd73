"""The last step with ranges of power: the room that is left goes back to the turned-down links."""

import numpy as np

from admitd.compile.jit import bare_kernel, kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.layout import GUARD, Layout, add_link, column_sums, load_on, row_lengths
from admitd.solve.choices.packing import overloaded_by
from admitd.solve.choices.rooms import Rooms, column_limits, room_at, scales_for

# Powers rise by 0.09 dB at a time, so that at the end none could rise by 0.1 dB.
_STEP = 10**0.009
# What a rise may use of a room: less than `first_fit` allows, more than `scale_for` leaves.
_USABLE = 1 - 1.5 * GUARD
# Turning down ends when no power falls by this share, or after so many rounds or loads read.
_CALM, _MOST_ROUNDS, _MOST_LOADS = 1e-3, 200, 1e9


def finish(context: ChoiceContext, scales: Floats) -> Floats:
    """Gives back the room left in a feasible set, and adds each bundle that still fits.

    Those of weight 0 come last. In the result no bundle fits, and no power can rise.
    """
    if context.ranged:
        scales = _give_back(context, turned_down(context, scales))
    weighty = context.bundles.weights[context.order] > 0
    for order in [context.order] if weighty.all() else [context.order[weighty], context.order]:
        while True:
            before = context.chosen(scales)
            scales = context.packed(np.concatenate([before, order]), scales)
            if not context.ranged or len(context.chosen(scales)) <= len(before):
                break
            scales = _give_back(context, scales)
    return scales


def turned_down(context: ChoiceContext, scales: Floats) -> Floats:
    """Nearly the least powers of a feasible set: an even start, free of the search's whims."""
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


def _give_back(context: ChoiceContext, scales: Floats) -> Floats:
    """Raises powers evenly, until neither one of them nor all together can rise by a step."""
    layout, rooms, scales = context.layout, context.rooms, scales.copy()
    if np.all((scales == 0) | (scales == 1)):
        return scales
    receivers = np.flatnonzero(np.isfinite(column_limits(layout, rooms, scales)))
    sums = column_sums(layout, scales)
    _raise_together(layout, rooms, receivers, scales, sums, True)
    while not context.halt:
        _raise_singly(layout, rooms, scales, sums, context.halt.flag)
        if not _raise_together(layout, rooms, receivers, scales, sums, False):
            break
    return scales


@kernel
def _raise_together(
    layout: Layout, rooms: Rooms, receivers: Indices, scales: Floats, sums: Floats, persist: bool
) -> bool:
    """Raises all turned-down links by the same factors. Returns whether they rose.

    When one of the `receivers` can bear no more, that is the end. But with `persist`, only the
    link that it hears most stops rising.
    """
    rising = np.empty(len(scales))  # The scales of the links that still rise; 0 for the others.
    for link, scale in enumerate(scales):
        rising[link] = scale if scale < 1 else 0.0
    growing = column_sums(layout, rising)
    rose = False
    while True:
        highest = 0.0
        for scale in rising:
            highest = max(highest, scale)
        if highest == 0:
            break
        step = min(_STEP, 1 / highest)
        column = _first_overloaded(layout, rooms, receivers, scales, rising, sums, growing, step)
        if column < 0:
            _rise(layout, scales, rising, sums, growing, step)
            rose = True
            continue
        loudest = _loudest(layout, rising, column)
        if loudest < 0:
            growing[column] = 0.0  # It was only what rounding left.
        elif persist:
            add_link(layout, growing, loudest, rising[loudest], -1.0)
            rising[loudest] = 0.0
        else:
            break
    return rose


@bare_kernel
def _first_overloaded(
    layout: Layout,
    rooms: Rooms,
    receivers: Indices,
    scales: Floats,
    rising: Floats,
    sums: Floats,
    growing: Floats,
    step: float,
) -> int:
    """A receiver that cannot bear the `growing` part of its sum times `step`, or -1."""
    for column in receivers:
        link, room = layout.link_at[column], 1.0
        if link >= 0:
            room = room_at(rooms, link, max(scales[link], rising[link] * step))
        if growing[column] > 0 and sums[column] + (step - 1) * growing[column] > room * _USABLE:
            return int(column)
    return -1


@kernel
def _rise(
    layout: Layout, scales: Floats, rising: Floats, sums: Floats, growing: Floats, step: float
) -> None:
    """Multiplies the rising links' powers by `step`. Those that reach full power stop rising."""
    for column in range(len(sums)):
        sums[column] += (step - 1) * growing[column]
        growing[column] *= step
    for link in range(len(scales)):
        rising[link] *= step
        scales[link] = max(scales[link], rising[link])
        if rising[link] > 1 - 1e-14:
            scales[link], rising[link] = 1.0, 0.0
            add_link(layout, growing, link, 1.0, -1.0)


@bare_kernel
def _loudest(layout: Layout, scales: Floats, column: int) -> int:
    """Of the links at `scales`, the one that a column or its twins hear most, or -1."""
    loudest, most, twin = -1, 0.0, column
    while True:
        for link in range(len(scales)):
            heard = scales[link] * load_on(layout, link, twin) if scales[link] > 0 else 0.0
            if heard > most:
                loudest, most = link, heard
        twin = layout.twin[twin]
        if twin == column:
            return loudest


@kernel
def _raise_singly(layout: Layout, rooms: Rooms, scales: Floats, sums: Floats, halt: Mask) -> None:
    """Raises turned-down links in turn, a step at a time, until none can rise."""
    limits = column_limits(layout, rooms, scales)
    for column in range(len(limits)):
        limits[column] *= _USABLE / (1 - GUARD)
    blockers = np.full(len(scales), -1)  # The column that last stopped each link is asked first.
    rose = True
    while rose and not halt[0]:
        rose = False
        for link in range(len(scales)):
            if not 0 < scales[link] < 1:
                continue
            raised, blocker = min(scales[link] * _STEP, 1.0), blockers[link]
            rise = raised - scales[link]
            if (
                blocker < 0
                or sums[blocker] + rise * load_on(layout, link, blocker) <= limits[blocker]
            ):
                blockers[link] = overloaded_by(layout, sums, limits, link, rise)
            if blockers[link] < 0:
                add_link(layout, sums, link, rise, 1.0)
                scales[link], rose = raised, True
                limits[layout.column[link]] = room_at(rooms, link, raised) * _USABLE
