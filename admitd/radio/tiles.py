"""Visits all pairs of transmitters and receivers in small tiles, on every core."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from admitd.compile.cores import CORES
from admitd.radio.link_budget import received_mw
from admitd.radio.model import Model
from admitd.radio.units import Floats, Records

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
    model: Model, transmitters: Records, receivers: Records, visit: Visitor, check: Check
) -> None:
    """One receiver's tiles are visited in order, by one thread, whatever the number of cores."""
    rows, columns = len(transmitters), len(receivers)
    if not rows or not columns:
        return
    tile_pairs = max(int(_TILE_PAIRS / model.path_loss.pair_cost), _LEAST_TILE_PAIRS)
    width = max(tile_pairs // rows, min(columns // 8, 512), 16)
    height = tile_pairs // width
    strips = deque(slice(start, start + width) for start in range(0, columns, width))
    progress = _progress.get() if model.path_loss.pair_cost > 1 else None
    tile_count, tiles_done = len(strips) * len(range(0, rows, height)), itertools.count(1)

    def work() -> None:
        while strip := _next_strip(strips):
            for start in range(0, rows, height):
                check()
                tile = slice(start, start + height)
                visit(tile, strip, received_mw(model, transmitters[tile], receivers[strip]))
                if progress:
                    progress(rows * columns * next(tiles_done) // tile_count, rows * columns)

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


def all_received_mw(
    model: Model, transmitters: Records, receivers: Records, check: Check
) -> Floats:
    """What each receiver gets from each transmitter, as (transmitters, receivers)."""
    gathered_mw = np.empty((len(transmitters), len(receivers)))

    def keep(rows: slice, columns: slice, tile_mw: Floats) -> None:
        gathered_mw[rows, columns] = tile_mw

    visit_pairs(model, transmitters, receivers, keep, check)
    return gathered_mw


def _next_strip(strips: deque[slice]) -> slice | None:
    try:
        return strips.popleft()
    except IndexError:
        return None
