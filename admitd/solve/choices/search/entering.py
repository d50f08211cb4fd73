"""The annealing's move for a bundle that is off air: it comes on, and others make way for it."""

import numpy as np

from admitd.compile.jit import inner_kernel
from admitd.solve.choices.bundles import links_of
from admitd.solve.choices.layout import ACROSS, LINKS, load_on, reached_blocks, span_of
from admitd.solve.choices.rooms import scale_for
from admitd.solve.choices.search.field import (
    MOST_BOOSTED,
    MOST_LEAVING,
    NOBODY,
    PRESSED_SWEEPS,
    Climate,
    Field,
    note_off_air,
    note_on_air,
)
from admitd.solve.choices.search.walk import (
    BLOCKS_MOVED,
    CLIP_OVER_ROOM,
    LINKS_MOVED,
    LOADS_READ,
    ZERO,
    Walk,
    charge,
    keep,
    price_move,
    stage,
    touches,
    undo,
)
from admitd.solve.kernels import roll


@inner_kernel
def try_entering(
    walk: Walk, field: Field, bundle: int, allowance: float, climate: Climate
) -> float:
    """Tries a bundle on air, in place of its group's holder and of the bundles in its way.

    While the move costs too much, the bundle that it harms most is turned up or sent off air too.
    Returns the move's cost less its `allowance`, which is 0 or less if the move was taken.
    """
    bundles, values = field.bundles, field.values
    count, gain, hope = _clear_interferers(walk, field, bundle, allowance, climate)
    staged, boosted, missed = 0, 0, -hope
    while hope >= 0:
        first_try = walk.move.tally[LINKS_MOVED] == 0
        for index in range(staged, count + first_try):
            entering = index == count
            for link in links_of(bundles, bundle if entering else field.leaving[index]):
                stage(walk, link, _fitting_scale(walk, field, link, climate) if entering else 0.0)
        staged, missed = count, price_move(walk, climate.onset) - gain - allowance
        if missed <= 0:
            keep(walk, climate.onset)
            _note_move(walk, field, bundle, count)
            return missed
        victim, saved = _worst_hit(walk, field, bundle)
        if victim == NOBODY or count == MOST_LEAVING:
            break
        if boosted < MOST_BOOSTED and saved < np.inf and _boost(walk, field, victim, climate):
            boosted += 1
            continue
        lost = values[victim] * (1 - climate.relief)
        _press(field, bundle, victim)
        # It may not go, or it is the last that could and that would not be enough.
        if field.pinned[victim] or (hope < 2 * lost and missed + lost > saved):
            break
        field.leaving[count] = victim
        count, gain, hope = count + 1, gain - values[victim], hope - lost
    undo(walk)
    return missed


@inner_kernel
def _note_move(walk: Walk, field: Field, bundle: int, count: int) -> None:
    for leaver in field.leaving[:count]:
        note_off_air(walk, field, leaver)
    note_on_air(walk, field, bundle)


@inner_kernel
def _press(field: Field, bundle: int, blocker: int) -> None:
    """Has `blocker` try other channels more often, if `bundle`'s group has nothing on air."""
    if field.holders[field.bundles.group[bundle]] == NOBODY:
        field.pressed[field.bundles.group[blocker]] = PRESSED_SWEEPS


@inner_kernel
def _clear_interferers(
    walk: Walk, field: Field, bundle: int, allowance: float, climate: Climate
) -> tuple[int, float, float]:
    """Lists in `leaving` the group's holder, and the bundles that would overload the newcomer.

    Returns their number, the value gained, and the most that the move could then afford to cost,
    which is negative if the move is hopeless. It is quick, as it reads no whole row of loads.
    """
    bundles, value = field.bundles, field.values[bundle]
    count, gain, hope = int(np.int64(0)), value, value + allowance
    leaver = field.holders[bundles.group[bundle]]
    while True:
        if leaver != NOBODY:
            field.leaving[count] = leaver
            count, gain = count + 1, gain - field.values[leaver]
            hope -= field.values[leaver] * (1 - climate.relief)
            for link in links_of(bundles, leaver):
                hope += walk.receivers.costs[walk.layout.column[link]]
        cost, drowned = _own_cost(walk, field, bundle, count, climate)
        if drowned == NOBODY or (cost < hope and roll(field.dice, 2)):
            break
        if count == MOST_LEAVING or (count and hope < min(value, 1.0) * (1 - climate.relief)):
            break
        leaver = _loudest_at(walk, field, drowned, count)
        if leaver == NOBODY:
            break
        _press(field, bundle, leaver)
        if field.pinned[leaver] or hope < field.values[leaver] * (1 - climate.relief):
            break
    return count, gain, hope if cost <= hope else max(hope - cost, -value)


@inner_kernel
def _own_cost(
    walk: Walk, field: Field, bundle: int, count: int, climate: Climate
) -> tuple[float, int]:
    """The cost of a bundle's own receivers at their greatest power, with `count` leavers gone.

    Also returns the link whose receiver would be most overloaded, or NOBODY.
    """
    receivers, cost, drowned, fullest = walk.receivers, 0.0, NOBODY, 1.0
    for link in links_of(field.bundles, bundle):
        column = walk.layout.column[link]
        heard = np.float64(receivers.sums[column])
        for leaver in field.leaving[:count]:
            for other in links_of(field.bundles, leaver):
                load = walk.scales[other] * load_on(walk.layout, other, column)
                heard -= min(load, receivers.clips[column])
        fill = heard / receivers.clips[column] * CLIP_OVER_ROOM
        cost += receivers.prices[column] * charge(np.float32(fill), climate.onset)
        if fill > fullest:
            drowned, fullest = link, fill
    return cost, drowned


@inner_kernel
def _loudest_at(walk: Walk, field: Field, link: int, count: int) -> int:
    """The bundle on air with the largest load on `link`, ignoring the first `count` leavers."""
    layout, loudest, most = walk.layout, NOBODY, 0.0
    for block in reached_blocks(layout, link):
        panel = LINKS if block == layout.block[link] else ACROSS
        place = layout.column[link] - span_of(layout, block, panel)[0]
        first = layout.edges[block, 0]
        for other in field.members[first : first + field.member_counts[block]]:
            load = layout.storage[np.uint64(layout.rows[other, panel] + place)]
            heard = walk.scales[other] * load
            if heard > most:
                bundle, stays = field.bundles.of_link[other], True
                for index in range(count):
                    stays &= field.leaving[index] != bundle
                if stays:
                    loudest, most = bundle, heard
        walk.move.tally[LOADS_READ] += 12 * field.member_counts[block] + 64
    return loudest


@inner_kernel
def _fitting_scale(walk: Walk, field: Field, link: int, climate: Climate) -> float:
    """A random scale at which a link, after the staged changes, is just short of overloaded."""
    layout, receivers = walk.layout, walk.receivers
    column = layout.column[link]
    heard = (
        receivers.staged[column]
        if touches(walk.move, layout.block[link])
        else receivers.sums[column]
    )
    fill = 1 - climate.onset * roll(field.dice, 64) / 128
    scale = scale_for(walk.rooms, link, heard / fill)
    return float(min(max(scale, field.lows[link]), field.highs[link]))


@inner_kernel
def _boost(walk: Walk, field: Field, victim: int, climate: Climate) -> bool:
    """Turns up, two times in three, each link of `victim` that needs it. True if any rose."""
    boosted = False
    for link in links_of(field.bundles, victim):
        scale = _fitting_scale(walk, field, link, climate)
        if 1.3 * walk.scales[link] < scale < field.highs[link] and roll(field.dice, 3):
            stage(walk, link, scale)
            boosted = True
    return boosted


@inner_kernel
def _worst_hit(walk: Walk, field: Field, bundle: int) -> tuple[int, float]:
    """The bundle to send off air for the staged `bundle`, and the most cost that this may save.

    It is the bundle whose cost the move raises most. If a protected link's cost rises most, it is a
    bundle with a large load on that link.
    """
    layout, receivers, move = walk.layout, walk.receivers, walk.move
    for link in links_of(field.bundles, bundle):
        receivers.rises[layout.column[link]] = ZERO
    highest, worst, worst_block = np.int32(0), NOBODY, NOBODY
    for index in range(move.tally[BLOCKS_MOVED]):
        block = move.blocks[index]
        first = layout.edges[block, 0]
        bits = receivers.rise_bits[first : layout.edges[block, 2]]
        top, found = np.int32(0), np.int32(0)
        for place in range(len(bits)):
            top = max(top, bits[place])
        for place in range(len(bits) if top > highest else 0):
            found = max(found, np.int32(place) if bits[place] == top else np.int32(0))
        if top > highest:
            highest, worst, worst_block = top, first + found, block
        move.tally[LOADS_READ] += len(bits) // 2 + 64
    if worst == NOBODY:
        return NOBODY, 0.0
    if layout.link_at[worst] == NOBODY:
        return _heard_by(walk, field, worst, worst_block), np.inf
    victim, saved = field.bundles.of_link[layout.link_at[worst]], 0.0
    for link in links_of(field.bundles, victim):
        column = layout.column[link]
        saved += receivers.costs[column] + receivers.rises[column] * touches(
            move, layout.block[link]
        )
    return victim, saved


@inner_kernel
def _heard_by(walk: Walk, field: Field, column: int, block: int) -> int:
    """Of a few random bundles on air in a block, the one that loads a column most for its value."""
    first, count = walk.layout.edges[block, 0], field.member_counts[block]
    loudest, most = NOBODY, 0.0
    for _ in range(min(1 << roll(field.dice, 7), 2 * count)):
        link = field.members[first + roll(field.dice, count)]
        bundle = field.bundles.of_link[link]
        heard = walk.scales[link] * load_on(walk.layout, link, column) / field.values[bundle]
        if heard > most:
            loudest, most = bundle, heard
        walk.move.tally[LOADS_READ] += 24
    return loudest
