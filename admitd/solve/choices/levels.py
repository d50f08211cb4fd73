"""A feasible set whose powers rise a step at a time, each step kept only if the set stays feasible.

When a link rises or joins, those that hear it rise as far as they must to bear it, and so on. That
finds the least powers with which the step is possible, if there are any.
"""

from typing import NamedTuple

import numpy as np

from admitd.compile.jit import bare_kernel, kernel
from admitd.solve.arrays import Floats, Indices
from admitd.solve.choices.bundles import Bundles, links_of
from admitd.solve.choices.layout import GUARD, Layout, add_link, column_sums, load_on
from admitd.solve.choices.rooms import Rooms, column_limits, room_at, scale_for

# A link that must rise gets this much more room than it needs, so that the rises die out soon.
_OVERSHOOT = 0.01
_MOST_SWEEPS = 40
# The share of a room that may be used: less than `first_fit` allows, so that it accepts the result
# whatever the rounding, and more than `scale_for` leaves.
_USABLE = 1 - 1.5 * GUARD
NOBODY = -1


class Levels(NamedTuple):
    """The powers of n links, and what c columns receive.

    Attributes:
        layout: The loads.
        rooms: The links' rooms.
        scales: (n,). Each link's power; 0 off air.
        highs: (n,). No link is raised past its own.
        spare: (c,). The room that each receiver keeps unused.
        sums: (c,). What each receiver gets. Only those of links on air and protected links hold.
        limits: (c,). The most that it may get at its link's present power, less its spare room.
        saved: `scales`, `sums` and `limits` end to end, as they were before the current step.
    """

    layout: Layout
    rooms: Rooms
    scales: Floats
    highs: Floats
    spare: Floats
    sums: Floats
    limits: Floats
    saved: Floats


def levels_of(layout: Layout, rooms: Rooms, scales: Floats) -> Levels:
    """For a feasible set, whose links may all rise to full power."""
    sums, limits = column_sums(layout, scales), _usable_limits(layout, rooms, scales)
    highs, spare = np.ones(len(scales)), np.zeros(len(sums))
    saved = np.empty(len(scales) + 2 * len(sums))
    # What rounding has put over a limit is no reason to refuse every step.
    return Levels(layout, rooms, scales.copy(), highs, spare, sums, np.maximum(limits, sums), saved)


def raise_together(levels: Levels, links: Indices, targets: Floats) -> bool:
    """Raises all `links` to their targets at once, unless that overloads any receiver."""
    scales = levels.scales.copy()
    scales[links] = np.maximum(scales[links], targets)
    sums = column_sums(levels.layout, scales)
    limits = _usable_limits(levels.layout, levels.rooms, scales) - levels.spare
    limits = np.maximum(limits, levels.limits)
    if np.any(sums > limits):
        return False
    levels.scales[:], levels.sums[:], levels.limits[:] = scales, sums, limits
    return True


def _usable_limits(layout: Layout, rooms: Rooms, scales: Floats) -> Floats:
    return column_limits(layout, rooms, scales) * (_USABLE / (1 - GUARD))


@kernel
def raise_each(levels: Levels, links: Indices, targets: Floats) -> int:
    """Raises each link in turn to its target, where that is possible. Returns how many rose."""
    count = 0
    for turn, link in enumerate(links):
        if levels.scales[link] < targets[turn]:
            _save(levels)
            _set_scale(levels, link, targets[turn])
            count += _keep_if_feasible(levels)
    return count


@kernel
def spare_each(levels: Levels, columns: Indices, targets: Floats) -> None:
    """Has each receiver in turn keep its target of spare room, where that is possible."""
    for turn, column in enumerate(columns):
        more = targets[turn] - levels.spare[column]
        if more > 0:
            is_free = levels.sums[column] <= levels.limits[column] - more
            if not is_free:
                _save(levels)
            levels.spare[column] += more
            levels.limits[column] -= more
            if not (is_free or _keep_if_feasible(levels)):
                levels.spare[column] -= more


@kernel
def switch_each(levels: Levels, bundles: Bundles, holders: Indices, order: Indices) -> int:
    """Puts on air each bundle that outweighs its group's holder and fits in its place.

    `holders` has the bundle on air in each group, or NOBODY. Returns how many were put on air.
    """
    count = 0
    for bundle in order:
        holder = holders[bundles.group[bundle]]
        if holder == NOBODY or bundles.weights[bundle] > bundles.weights[holder]:
            _save(levels)
            if holder != NOBODY:
                for link in links_of(bundles, holder):
                    _set_scale(levels, link, 0.0)
            for link in links_of(bundles, bundle):
                _join(levels, link)
            if _keep_if_feasible(levels):
                holders[bundles.group[bundle]] = bundle
                count += 1
    return count


@bare_kernel
def _join(levels: Levels, link: int) -> None:
    """Puts a link on air at the power that it needs. Its own sum has gathered clipped loads."""
    column, heard = levels.layout.column[link], 0.0
    for other, scale in enumerate(levels.scales):
        if scale > 0:
            heard += scale * load_on(levels.layout, other, column)
    levels.sums[column] = heard
    _set_scale(levels, link, scale_for(levels.rooms, link, heard))


@bare_kernel
def _set_scale(levels: Levels, link: int, scale: float) -> None:
    before, column = levels.scales[link], levels.layout.column[link]
    add_link(levels.layout, levels.sums, link, abs(scale - before), np.sign(scale - before))
    levels.scales[link], levels.limits[column] = scale, np.inf
    if scale > 0:
        room = room_at(levels.rooms, link, scale) * _USABLE
        levels.limits[column] = room - levels.spare[column]


@bare_kernel
def _keep_if_feasible(levels: Levels) -> bool:
    """Raises the links that are overloaded until none is, or else undoes the current step."""
    for _ in range(_MOST_SWEEPS):
        overloads = 0
        for column in range(len(levels.sums)):  # Counting runs on vector units.
            overloads += levels.sums[column] > levels.limits[column]
        if not overloads:
            return True
        if not _raise_overloaded(levels):
            break
    _copy(levels.saved, 0, levels.scales, False)
    _copy(levels.saved, len(levels.scales), levels.sums, False)
    _copy(levels.saved, len(levels.scales) + len(levels.sums), levels.limits, False)
    return False


@bare_kernel
def _raise_overloaded(levels: Levels) -> bool:
    """One sweep. False if it meets a receiver that no rise of its own link can help."""
    for column in range(len(levels.sums)):
        if levels.sums[column] > levels.limits[column]:
            link = levels.layout.link_at[column]
            if link == NOBODY or levels.scales[link] >= levels.highs[link]:
                return False
            wanted = levels.sums[column] * (1 + _OVERSHOOT) + levels.spare[column]
            scale = min(scale_for(levels.rooms, link, wanted), levels.highs[link])
            _set_scale(levels, link, max(scale, levels.scales[link]))
            if levels.sums[column] > levels.limits[column]:
                return False
    return True


@bare_kernel
def _save(levels: Levels) -> None:
    _copy(levels.saved, 0, levels.scales, True)
    _copy(levels.saved, len(levels.scales), levels.sums, True)
    _copy(levels.saved, len(levels.scales) + len(levels.sums), levels.limits, True)


@bare_kernel
def _copy(saved: Floats, first: int, values: Floats, saving: bool) -> None:
    part = saved[first : first + len(values)]
    source, target = (values, part) if saving else (part, values)
    for place in range(len(source)):
        target[place] = source[place]
