"""A contest in the solvers' terms: the share of each receiver's room that each link takes."""

import hashlib

import numpy as np

from admitd.band.blocks import Blocks
from admitd.band.contest import Contest, KeptLoads
from admitd.band.victims import Victims
from admitd.radio.places.tables import Ends
from admitd.radio.units import Floats, Indices, from_db
from admitd.solve import BlockLoads, PowerRanges
from admitd.solve.arrays import Singles

# Loads are capped at this, to keep running sums finite. At fixed powers, any load above 1 is
# equally fatal.
_MAX_LOAD = 1e6
# Loads are kept if each takes at least this many pairs of places.
_PAIRS_WORTH_KEEPING = 16


def load_matrices(contest: Contest, rows: Indices) -> tuple[Floats, Floats]:
    """The loads of some viable rows on each other, and on the binding protected links."""
    loads, protected_loads = (
        np.empty((len(rows), len(rows))),
        np.empty((len(rows), len(contest.binding))),
    )
    contest.fill_loads(loads, rows, contest.own.take(rows), _MAX_LOAD)
    contest.fill_loads(protected_loads, rows, contest.binding, _MAX_LOAD)
    return loads, protected_loads


def blocks_of(contest: Contest, rows: Indices) -> Blocks:
    """Splits `rows` into blocks, whose members are indices into `rows` and `contest.binding`."""
    own = contest.transmitters.records.take(rows), contest.own.first_receivers.take(rows)
    return Blocks.of(*own, contest.binding.first_receivers)


def block_loads(contest: Contest, rows: Indices, even_load: float = 0.0) -> BlockLoads:
    """As `load_matrices`, but with a small matrix for each block.

    An `even_load` adds a last protected row, on which every link has that load.
    """
    blocks = blocks_of(contest, rows)
    named = list(blocks.protected)
    # The bridges' block is skipped: bridges load the even row through the other blocks.
    for index in range(len(named) - blocks.bridged if even_load else 0):
        named[index] = np.append(named[index], len(contest.binding))
    loads = BlockLoads(blocks.links, named, bridged=blocks.bridged)
    for block, protected in zip(loads.blocks, blocks.protected, strict=True):
        members = rows[block.links]
        _fill_own_loads(block.loads, contest, members)
        on_links, on_even_row = np.hsplit(block.protected_loads, [len(protected)])
        contest.fill_loads(on_links, members, contest.binding.take(protected))
        on_even_row[:] = even_load
    if blocks.bridged:
        _fill_bridges(loads, contest, rows, even_load)
    return loads


def _fill_own_loads(loads: Singles, contest: Contest, members: Indices) -> None:
    """Sectors take hundreds of pairs of radios for each load, so their matrices are kept.

    The search at full power needs the same ones, and so does a channel that is like another.
    """
    own, transmitters = contest.own.take(members), contest.transmitters.take(members)
    if len(own.receivers) * transmitters.groups.row_count < _PAIRS_WORTH_KEEPING * loads.size:
        own.fill_loads(loads, transmitters)
        return
    kept = contest.kept_loads.setdefault(_digest(transmitters, own), KeptLoads())
    with kept.lock:
        if kept.loads is None:
            own.fill_loads(loads, transmitters)
            kept.loads = loads.copy()
        loads[:] = kept.loads


def _digest(transmitters: Ends, own: Victims) -> bytes:
    """Of all that some links' loads on each other depend on."""
    sides, digest = (transmitters.places, own.receivers), hashlib.blake2b()
    low_hz, high_hz = transmitters["low_hz"], transmitters["high_hz"]
    # Links that all have one range overlap wholly, wherever it is.
    is_anywhere = not (np.ptp(low_hz) or np.ptp(high_hz) or own.model.corrections.centre_hz)
    ignored = {"cell", *(("low_hz", "high_hz") if is_anywhere else ())}
    _, firsts, cells = np.unique(transmitters["cell"], return_index=True, return_inverse=True)
    parts = [firsts[cells], transmitters.groups.edges, own.groups.edges, own.budgets.room_mw]
    for table in (table for side in sides for table in (side.ends, side.patches, side.rows)):
        parts += [table[field] for field in table.dtype.names or () if field not in ignored]
    for part in parts:
        digest.update(np.ascontiguousarray(part).tobytes())
    return digest.digest()


def _fill_bridges(loads: BlockLoads, contest: Contest, rows: Indices, even_load: float) -> None:
    """Fills in the loads between the bridges and each of the other blocks."""
    bridges = rows[loads.blocks[-1].links]
    for index, block in enumerate(loads.blocks[:-1]):
        members = rows[block.links]
        contest.fill_loads(block.across_loads, members, contest.own.take(bridges))
        protected = block.protected[block.protected < len(contest.binding)]
        victims = contest.own.take(members).followed_by(contest.binding.take(protected))
        shape = len(bridges), len(members) + len(block.protected)
        caused = np.full(shape, even_load, np.float32)
        contest.fill_loads(caused[:, : len(victims)], bridges, victims)
        loads.set_bridge_loads(index, caused[:, : len(members)], caused[:, len(members) :])


def power_ranges(contest: Contest, rows: Indices) -> PowerRanges:
    """How each viable row's room shrinks as it is turned down, in shares of its full room."""
    own = contest.own.take(rows)
    budgets, groups = own.budgets, own.groups
    room_mw, heard_mw = budgets.room_mw, budgets.floor_mw + budgets.used_mw
    has_room = groups.reduce(np.logical_and, room_mw > 0)
    least = np.where(has_room, from_db(contest.least_dbm - contest.full_dbm)[rows], 1.0)
    # With no receiver every limit is infinite, and with no room the link stays at full power.
    unit_mw = np.where((room_mw > 0) & (room_mw < np.inf), room_mw, 1.0)
    signals = np.column_stack([budgets.ceiling_mw, budgets.spare_ceiling_mw]) / unit_mw[:, None]
    floors = np.column_stack([heard_mw, heard_mw + budgets.spare_mw]) / unit_mw[:, None]
    floors[np.isinf(signals)] = 0
    if not groups.are_single:
        # Room is linear in power at each receiver. Use one line that lies below all of them: from
        # the highest power at which any has no room, to the least room that any has at full power.
        empty_at = np.minimum(groups.reduce(np.maximum, floors / signals), 1 - 1e-12)
        signals = np.maximum(groups.reduce(np.minimum, signals - floors), 1e-300) / (1 - empty_at)
        floors = np.where(np.isinf(signals), 0, signals) * empty_at
    return PowerRanges(least, signals, floors)
