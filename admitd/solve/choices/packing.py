"""Builds feasible sets of bundles, in float64. `first_fit` checks every answer last."""

import numpy as np

from admitd.compile.jit import kernel
from admitd.solve.arrays import Floats, Indices
from admitd.solve.choices.bundles import Bundles, links_of
from admitd.solve.choices.layout import (
    GUARD,
    Layout,
    add_link,
    copy_to_twins,
    load_on,
    panels,
    reached_blocks,
    row_of,
)
from admitd.solve.choices.rooms import Rooms, column_limits, room_at, scale_for

SETTLED, IMPOSSIBLE, UNDECIDED = range(3)
# Links that interfere raise their powers in turn, by ever smaller steps. Overshooting a little ends
# that in finite time, unless the set is so nearly infeasible that the rounds run out first.
_OVERSHOOT = 1e-9
_MOST_ROUNDS = 3000


@kernel
def first_fit(
    layout: Layout, bundles: Bundles, rooms: Rooms, order: Indices, shares: Floats, wanted: Floats
) -> Floats:
    """Puts on air each bundle of `order` that fits beside those before it. Returns the scales.

    A link gets the least scale that it needs when it is placed, or its `wanted` scale if that is
    more, and is not raised later. In turn i, the bundle may take only `shares[i]` of any receiver's
    free room, its own included.
    """
    scales = np.zeros(len(wanted))
    limits = column_limits(layout, rooms, scales)
    sums, saved = np.zeros(len(limits)), np.zeros(len(limits))
    served = np.zeros(len(bundles.group), np.bool_)
    for turn, bundle in enumerate(order):
        if served[bundles.group[bundle]]:
            continue
        links, share = links_of(bundles, bundle), shares[turn]
        for link in links:
            scales[link] = max(wanted[link], rooms.least[link])
        fits = settle(layout, rooms, links, scales, sums, share) == SETTLED
        for link in links:
            fits = fits and overloaded_by(layout, sums, limits, link, scales[link] / share) < 0
        if fits and _add_all(layout, links, scales, sums, limits, saved):
            served[bundles.group[bundle]] = True
            for link in links:
                limits[layout.column[link]] = room_at(rooms, link, scales[link]) * (1 - GUARD)
        else:
            for link in links:
                scales[link] = 0.0
    return scales


@kernel
def settle(
    layout: Layout, rooms: Rooms, links: Indices, scales: Floats, sums: Floats, share: float
) -> int:
    """Raises the scales of `links` to the least at which each bears its interference.

    That interference is the loads from the rest of `links`, plus the link's entry in `sums` divided
    by `share`. Returns SETTLED; IMPOSSIBLE if no scales will do; or UNDECIDED if the rounds run
    out.
    """
    for _ in range(_MOST_ROUNDS):
        raised = False
        for link in links:
            column = layout.column[link]
            heard = sums[column] / share
            for other in links:
                heard += scales[other] * load_on(layout, other, column)
            if heard > 1 - GUARD:
                return IMPOSSIBLE
            needed = scale_for(rooms, link, heard)
            if needed > scales[link]:
                scales[link], raised = min(needed * (1 + _OVERSHOOT), 1.0), True
        if not raised:
            return SETTLED
    return UNDECIDED


@kernel
def overloaded_by(layout: Layout, sums: Floats, limits: Floats, link: int, scale: float) -> int:
    """A column that the link's loads at `scale` would take over its limit, or -1."""
    for panel in panels(layout):
        loads, first, end = row_of(layout, link, panel)
        totals, most = sums[first:end], limits[first:end]
        over = 0
        for place in range(len(loads)):  # Counting runs on vector units; searching does not.
            over += (totals[place] + scale * loads[place] > most[place]) & (loads[place] > 0)
        for place in range(len(loads) if over else 0):
            if totals[place] + scale * loads[place] > most[place] and loads[place] > 0:
                return first + place
    return -1


@kernel
def _add_all(
    layout: Layout, links: Indices, scales: Floats, sums: Floats, limits: Floats, saved: Floats
) -> bool:
    """Adds the loads of `links`, which each fit alone, to `sums`.

    If they do not fit together, it leaves `sums` unchanged and returns False. `saved` is scratch.
    """
    several = links[: len(links) if len(links) > 1 else 0]
    for link in several:
        for block in reached_blocks(layout, link):
            for column in range(layout.edges[block, 0], layout.edges[block, 2]):
                saved[column] = sums[column]
    for place, link in enumerate(links):
        if place and overloaded_by(layout, sums, limits, link, scales[link]) >= 0:
            for added in links[:place]:
                for block in reached_blocks(layout, added):
                    for column in range(layout.edges[block, 0], layout.edges[block, 2]):
                        sums[column] = saved[column]
                    copy_to_twins(layout, block, sums)
            return False
        add_link(layout, sums, link, scales[link], 1.0)
    return True
