"""The annealing's running sums, and how a move is staged, priced, and then kept or undone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from admitd.compile.jit import inner_kernel
from admitd.solve.arrays import Floats, Indices, Singles
from admitd.solve.choices.layout import Layout, copy_to_twins, panels, reached_blocks, row_of
from admitd.solve.choices.rooms import Rooms, room_at
from admitd.solve.kernels import plus

ZERO, HALF, ONE = np.float32(0), np.float32(0.5), np.float32(1)
# The search takes rooms to be this much smaller, so that float32's rounding hides no overload.
MARGIN = 2e-5
# One link counts for at most this many times the greatest room that a receiver can have.
CLIP_OVER_ROOM = 4.0
# The places in `Move.tally`.
LINKS_MOVED, BLOCKS_MOVED, OVERLOADS, LOADS_READ = range(4)


class Receivers(NamedTuple):
    """The search's numbers for each column. A receiver's fill is its sum over its room.

    Attributes:
        sums: The sum of the loads on the receiver.
        clips: The most that one link adds to the sum. Subtracting a larger load later would leave a
            large rounding error.
        inverse_rooms: 1 over the receiver's room at its link's present power.
        prices: The cost of a unit of fill, well above the limit.
        charged: The price, or 0 if the receiver's link is off air.
        costs: The cost of the present fill.
        staged: `sums` after the staged move, in the blocks that the move touches.
        rises: How much the staged move raises `costs`, in those blocks.
        rise_bits: `rises` viewed as integers, which are ordered alike and are quicker to search.
    """

    sums: Singles
    clips: Singles
    inverse_rooms: Singles
    prices: Singles
    charged: Singles
    costs: Singles
    staged: Singles
    rises: Singles
    rise_bits: NDArray[np.int32]


class Move(NamedTuple):
    """The staged power changes, and some running counts.

    Attributes:
        links: The links that it changes.
        before: The scale that each of them had.
        blocks: The blocks that it touches.
        overloads: (b,). The overloaded receivers of each block, before the move.
        tally: The numbers that LINKS_MOVED, BLOCKS_MOVED, OVERLOADS and LOADS_READ name.
    """

    links: Indices
    before: Floats
    blocks: Indices
    overloads: Indices
    tally: Indices


class Walk(NamedTuple):
    """The annealing's state: each link's power, with the staged move applied.

    Attributes:
        layout: The loads.
        rooms: The links' rooms.
        scales: (n,). Each link's power scale.
        receivers: Each receiver's sum, price and cost.
        move: The staged changes, which `keep` applies and `undo` takes back.
    """

    layout: Layout
    rooms: Rooms
    scales: Floats
    receivers: Receivers
    move: Move


@inner_kernel
def charge(fill: np.float32, onset: np.float32) -> np.float32:
    """The cost of a fill at a price of 1. Its slope rises from 0 to 1 between 1 -/+ `onset`."""
    over = fill - (ONE - onset)
    over = over if over > ZERO else ZERO
    curved = over if over < onset + onset else onset + onset
    return curved * (over - HALF * curved) * (HALF / onset)


@inner_kernel
def set_scale(walk: Walk, link: int, scale: float) -> None:
    """Sets a link's power, and with it the room and charge of its receiver, but not its loads."""
    receivers, column = walk.receivers, walk.layout.column[link]
    walk.scales[link] = scale
    receivers.charged[column] = receivers.prices[column] if scale > 0 else ZERO
    if scale > 0:
        room = max(room_at(walk.rooms, link, scale), 1e-7 * receivers.clips[column])
        receivers.inverse_rooms[column] = (1 + MARGIN) / room


@inner_kernel
def shift_loads(walk: Walk, sums: Singles, link: int, before: float, after: float) -> None:
    """Changes `sums` from the link's loads at one scale to its loads at another."""
    # 0 times an infinite load is NaN, so a link off air is multiplied by 0 only after the clip.
    old, new = np.float32(max(before, 1e-37)), np.float32(max(after, 1e-37))
    was_on, is_on = np.float32(before > 0), np.float32(after > 0)
    for panel in panels(walk.layout):
        loads, first, end = row_of(walk.layout, link, panel)
        totals, clips = sums[first:end], walk.receivers.clips[first:end]
        for place in range(len(loads)):
            clip, added, taken = clips[place], new * loads[place], old * loads[place]
            added, taken = added if added < clip else clip, taken if taken < clip else clip
            totals[place] += is_on * added - was_on * taken
        walk.move.tally[LOADS_READ] += len(loads) + 64


@inner_kernel
def touches(move: Move, block: int) -> bool:
    found = False
    for place in range(move.tally[BLOCKS_MOVED]):
        found |= move.blocks[place] == block
    return found


@inner_kernel
def stage(walk: Walk, link: int, scale: float) -> None:
    """Adds a change to the staged move: the link goes to this scale, or off air at 0."""
    move, before = walk.move, walk.scales[link]
    for block in reached_blocks(walk.layout, link):
        if not touches(move, block):
            move.blocks[move.tally[BLOCKS_MOVED]] = block
            move.tally[BLOCKS_MOVED] += 1
            first, end = walk.layout.edges[block, 0], walk.layout.edges[block, 2]
            staged, sums = walk.receivers.staged[first:end], walk.receivers.sums[first:end]
            for place in range(len(sums)):
                staged[place] = sums[place]
    move.links[move.tally[LINKS_MOVED]], move.before[move.tally[LINKS_MOVED]] = link, before
    move.tally[LINKS_MOVED] += 1
    set_scale(walk, link, scale)
    shift_loads(walk, walk.receivers.staged, link, before, scale)


@inner_kernel
def price_move(walk: Walk, onset: np.float32) -> float:
    """How much the staged move raises the total cost. Also fills in `rises`."""
    receivers, total = walk.receivers, ZERO
    for index in range(walk.move.tally[BLOCKS_MOVED]):
        block = walk.move.blocks[index]
        first, end = walk.layout.edges[block, 0], walk.layout.edges[block, 2]
        staged, inverse_rooms = receivers.staged[first:end], receivers.inverse_rooms[first:end]
        charged, costs = receivers.charged[first:end], receivers.costs[first:end]
        rises = receivers.rises[first:end]
        for place in range(len(staged)):
            rise = (
                charged[place] * charge(staged[place] * inverse_rooms[place], onset) - costs[place]
            )
            rises[place] = rise
            total = plus(total, rise)
        walk.move.tally[LOADS_READ] += len(staged) + 64
    return np.float64(total)


@inner_kernel
def keep(walk: Walk, onset: np.float32) -> None:
    """Applies the staged power changes to the running sums."""
    layout, receivers, move = walk.layout, walk.receivers, walk.move
    # Several blocks may have changed one shared protected link, so their changes are added up.
    for index in range(move.tally[BLOCKS_MOVED]):
        block = move.blocks[index]
        for column in layout.shared[layout.shared_edges[block] : layout.shared_edges[block + 1]]:
            receivers.staged[column] -= receivers.sums[column]
    for index in range(move.tally[BLOCKS_MOVED]):
        block = move.blocks[index]
        shared = layout.shared[layout.shared_edges[block] : layout.shared_edges[block + 1]]
        for column in shared:
            receivers.staged[column] += receivers.sums[column]
        first, end = layout.edges[block, 0], layout.edges[block, 2]
        staged, sums = receivers.staged[first:end], receivers.sums[first:end]
        for place in range(len(sums)):
            sums[place] = staged[place]
        recost(walk, block, onset)
        copy_to_twins(layout, block, receivers.sums)
        copy_to_twins(layout, block, receivers.costs)
        move.tally[LOADS_READ] += 40 * len(shared)
    move.tally[LINKS_MOVED] = move.tally[BLOCKS_MOVED] = 0


@inner_kernel
def recost(walk: Walk, block: int, onset: np.float32) -> None:
    """Brings a block's `costs` and its count of overloads up to date."""
    receivers, move = walk.receivers, walk.move
    first, end = walk.layout.edges[block, 0], walk.layout.edges[block, 2]
    sums, inverse_rooms = receivers.sums[first:end], receivers.inverse_rooms[first:end]
    charged, costs = receivers.charged[first:end], receivers.costs[first:end]
    overloads = ZERO
    for place in range(len(sums)):
        fill = sums[place] * inverse_rooms[place]
        costs[place] = charged[place] * charge(fill, onset)
        overloads = plus(overloads, ONE if (fill > ONE) & (charged[place] > ZERO) else ZERO)
    move.tally[OVERLOADS] += int(overloads) - move.overloads[block]
    move.overloads[block] = int(overloads)
    move.tally[LOADS_READ] += len(sums) + 64


@inner_kernel
def undo(walk: Walk) -> None:
    """Discards the staged power changes."""
    move = walk.move
    for index in range(move.tally[LINKS_MOVED] - 1, -1, -1):
        set_scale(walk, move.links[index], move.before[index])
    move.tally[LINKS_MOVED] = move.tally[BLOCKS_MOVED] = 0
