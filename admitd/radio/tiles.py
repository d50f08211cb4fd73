"""Visits all pairs of transmitters and receivers in small tiles, on every core."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from admitd.radio.propagation import Model, received_mw
from admitd.radio.units import Floats, Records

# Called between tiles; it raises to abandon the work.
Check = Callable[[], None]
# Gets a tile's transmitters, its receivers, and the power received, which it may overwrite.
Visitor = Callable[[slice, slice, Floats], None]

# A few milliseconds of work, in a buffer that stays in cache.
_TILE_PAIRS = 2**18
_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_MAX_THREADS = 8


def carry_on() -> None:
    """The check that never interrupts."""


def visit_pairs(
    model: Model, transmitters: Records, receivers: Records, visit: Visitor, check: Check
) -> None:
    """One receiver's tiles are visited in order, by one thread, whatever the number of cores."""
    rows, columns = len(transmitters), len(receivers)
    if not rows or not columns:
        return
    width = max(_TILE_PAIRS // rows, min(columns // 8, 512), 16)
    height = _TILE_PAIRS // width
    strips = deque(slice(start, start + width) for start in range(0, columns, width))

    def work() -> None:
        while strip := _next_strip(strips):
            for start in range(0, rows, height):
                check()
                tile = slice(start, start + height)
                visit(tile, strip, received_mw(model, transmitters[tile], receivers[strip]))

    helper_count = min(_CORES, _MAX_THREADS, len(strips)) - 1
    if not helper_count:
        work()
        return
    # In a shared pool, an incumbent's tiles would queue behind a batch's.
    with ThreadPoolExecutor(helper_count, "physics") as pool:
        helpers = [pool.submit(work) for _ in range(helper_count)]
        work()
        for helper in helpers:
            helper.result()


def _next_strip(strips: deque[slice]) -> slice | None:
    try:
        return strips.popleft()
    except IndexError:
        return None
