"""Visits all pairs of transmitters and receivers in small tiles, on every core."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from admitd.compile.cores import CORES
from admitd.compile.jit import kernel
from admitd.radio.ends import is_present
from admitd.radio.groups import Groups
from admitd.radio.model import Model
from admitd.radio.places.budget import charged_mw
from admitd.radio.places.tables import Ends, Places
from admitd.radio.units import Floats, Indices

# Called between tiles; it raises to abandon the work.
Check = Callable[[], None]
# Gets a tile's transmitters, its receivers, and the power received, which it may overwrite.
Visitor = Callable[[slice, slice, Floats], None]
# Gets how many pairs of a visit are done, and how many it has. Called from any thread.
Progress = Callable[[int, int], None]

# Under a power law a tile is about a millisecond of work, in buffers that stay in cache.
_TILE_PAIRS = 2**17
# A slow model gets smaller tiles, but none so small that Python's share would show.
_LEAST_TILE_PAIRS = 2**13
_MAX_THREADS = 8
# What the worst case of a pair of patches adds to its time, where a power law takes 1.
_PATCH_COST = 10
# Where places have many pointings: the most rows in a strip, and the most terms in a tile.
_STRIP_ROWS, _TILE_TERMS = 2**13, 2**20

_progress: ContextVar[Progress | None] = ContextVar("progress", default=None)


def carry_on() -> None:
    """The check that never interrupts."""


@contextmanager
def reporting_to(progress: Progress | None) -> Iterator[None]:
    """Has the visits that this thread begins under a slow model tell how far they are."""
    token = _progress.set(progress)
    try:
        yield
    finally:
        _progress.reset(token)


def visit_pairs(
    model: Model, transmitters: Ends, receivers: Places, visit: Visitor, check: Check
) -> None:
    """One receiver's tiles are visited in order, by one thread, whatever the number of cores.

    A tile has a row for each transmitter, however many places that has, and a column for each row
    of `receivers`.
    """
    if not len(transmitters) or not len(receivers):
        return
    senders, edges = transmitters.places, transmitters.groups.starts
    rows, columns = len(senders), len(receivers)
    tile_pairs = max(int(_TILE_PAIRS / model.path_loss.pair_cost), _LEAST_TILE_PAIRS)
    strips = deque(_strips(receivers, rows, tile_pairs))
    progress = _progress.get() if model.path_loss.pair_cost > 1 else None
    pairs_done, counting = 0, threading.Lock()

    def work() -> None:
        nonlocal pairs_done
        while next_strip := _next_strip(strips):
            strip, height = next_strip
            hearers = receivers.take(strip)
            is_deaf = not is_present(hearers.ends).any()
            for tile in _tiles(transmitters.groups, height):
                check()
                if is_deaf:  # These links have no receivers, which a slow model need not find out.
                    first, end = tile.start, min(tile.stop, len(transmitters))
                    tile_mw = np.zeros((end - first, len(hearers)))
                    count = end - first if edges is None else int(edges[end] - edges[first])
                elif edges is None:
                    tile_mw = charged_mw(model, senders.take(tile), hearers)
                    count = len(tile_mw)
                else:
                    own_edges = edges[tile.start : tile.stop + 1]
                    tile_mw = _loudest_mw(model, senders, own_edges, hearers, height, check)
                    count = int(own_edges[-1] - own_edges[0])
                visit(tile, strip, tile_mw)
                if progress:
                    with counting:
                        pairs_done += count * len(hearers)
                        progress(pairs_done, rows * columns)

    helper_count = min(CORES, _MAX_THREADS, len(strips)) - 1
    if not helper_count:
        work()
        return
    # In a shared pool, an incumbent's tiles would queue behind a batch's.
    with ThreadPoolExecutor(helper_count, "physics") as pool:
        helpers = [pool.submit(work) for _ in range(helper_count)]
        try:
            work()
        finally:
            strips.clear()  # After a failure, or Ctrl-C, the helpers begin no further strip.
        for helper in helpers:
            helper.result()


def all_received_mw(model: Model, transmitters: Ends, receivers: Places, check: Check) -> Floats:
    """What each receiver gets from each transmitter, as (transmitters, receivers)."""
    gathered_mw = np.empty((len(transmitters), len(receivers)))

    def keep(rows: slice, columns: slice, tile_mw: Floats) -> None:
        gathered_mw[rows, columns] = tile_mw

    visit_pairs(model, transmitters, receivers, keep, check)
    return gathered_mw


def pair_cost(model: Model, transmitters: Ends, receivers: Ends) -> float:
    """The time that a pair of these links takes on average, where a plain power law takes 1."""
    senders, hearers = transmitters.places, receivers.places
    cost = model.pair_cost(senders.ends, hearers.ends)
    if not (senders.details or hearers.details):
        return cost
    at_all_rows = (cost + _PATCH_COST) * len(hearers.ends) + len(hearers)
    return at_all_rows * len(senders) / len(receivers) ** 2


def _strips(receivers: Places, senders: int, tile_pairs: int) -> Iterator[tuple[slice, int]]:
    """The rows of each strip, and how many senders' places one of its tiles may have.

    The pointings of a place share most of their physics, so they stay in one strip.
    """
    firsts = np.arange(0)
    if receivers.details:
        firsts = np.flatnonzero(np.diff(receivers.rows["place"], prepend=-1, append=-1))
    count = len(firsts) - 1 if receivers.details else len(receivers)
    width = max(tile_pairs // senders, min(count // 8, 512), 16)
    if count == len(receivers):
        yield from ((slice(at, at + width), tile_pairs // width) for at in range(0, count, width))
        return
    place = 0
    while place < count:
        most = int(np.searchsorted(firsts, firsts[place] + _STRIP_ROWS, "right")) - 1
        end = max(min(place + width, most), place + 1)
        rows = slice(int(firsts[place]), int(firsts[end]))
        height = min(tile_pairs // (end - place), _TILE_TERMS // (rows.stop - rows.start))
        yield rows, max(height, 1)
        place = end


def _tiles(groups: Groups, height: int) -> Iterator[slice]:
    """Runs of transmitters that have at most `height` places together, or else a single one."""
    start = 0
    while start < groups.count:
        end = start + height
        if (edges := groups.starts) is not None:
            end = max(int(np.searchsorted(edges, edges[start] + height, "right")) - 1, start + 1)
        yield slice(start, end)
        start = end


def _loudest_mw(
    model: Model, senders: Places, edges: Indices, hearers: Places, height: int, check: Check
) -> Floats:
    """For transmitters whose places begin at `edges`: the greatest charge of any of its places."""
    loudest_mw = np.zeros((len(edges) - 1, len(hearers)))
    for start in range(edges[0], edges[-1], height):
        check()
        part = senders.take(slice(start, min(start + height, edges[-1])))
        _keep_loudest(loudest_mw, charged_mw(model, part, hearers), edges - start)
    return loudest_mw


@kernel
def _keep_loudest(loudest_mw: Floats, charges_mw: Floats, edges: Indices) -> None:
    for link in range(len(loudest_mw)):
        out = loudest_mw[link]
        for row in range(max(edges[link], 0), min(edges[link + 1], len(charges_mw))):
            for column in range(len(out)):
                out[column] = max(out[column], charges_mw[row, column])


def _next_strip(strips: deque[tuple[slice, int]]) -> tuple[slice, int] | None:
    try:
        return strips.popleft()
    except IndexError:
        return None
