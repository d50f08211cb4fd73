"""What the benchmarks of a running daemon share."""

import argparse
import math
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil

from tests.support.builders import pair

# Pairs this far apart use a tenth of each other's budgets, however many there are.
GRID_M = 100
MIB = 2**20


def parser(description):
    flags = argparse.ArgumentParser(
        description=description, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    flags.add_argument(
        "--directory",
        default=tempfile.gettempdir(),
        help="where the stores go; it should be on a real disk",
    )
    return flags


def scratch(arguments):
    return tempfile.TemporaryDirectory(prefix="admitd-benchmark-", dir=arguments.directory)


def print_table(title, header, rows):
    """Prints each row as soon as it is measured."""
    print(f"\n### {title}\n")
    for row in header, ["---"] * len(header):
        print("|", " | ".join(row), "|", flush=True)
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def seconds_of(function, *args, **kwargs):
    began = time.perf_counter()
    function(*args, **kwargs)
    return time.perf_counter() - began


def ms(seconds):
    return f"{1000 * seconds:,.{2 if seconds < 0.01 else 1 if seconds < 0.1 else 0}f} ms"


def percentiles(latencies_s):
    """The median and the 99th percentile."""
    return [ms(value) for value in np.percentile(latencies_s, [50, 99])]


def run_clients(call, clients, duration_s):
    """Each client repeats `call(client, step)`. Returns every call's start and end, as columns."""

    def client(number):
        spans = []
        while (began := time.perf_counter()) < end:
            call(number, len(spans))
            spans.append((began, time.perf_counter()))
        return spans

    end = time.perf_counter() + duration_s
    with ThreadPoolExecutor(clients) as pool:
        return np.concatenate(list(pool.map(client, range(clients)))).T


def calls_a_second(starts, ends):
    return f"{len(ends) / (ends.max() - starts.min()):,.0f}"


def grid_link(index, link_id=None):
    """The grid fills square by square, so that any number of links is a compact field."""
    ring = math.isqrt(index)
    along = index - ring**2
    column, row = (ring, along) if along <= ring else (2 * ring - along, ring)
    return pair(link_id or f"grid-{index:06}", GRID_M * column, GRID_M * row)


def fill(band, count, **fields):
    """Brings the band's grants up to `count` links of the grid."""
    for first in range(band.get().grant_count, count, 2500):
        links = map(grid_link, range(first, min(first + 2500, count)))
        band.admit(*links, algorithm="ALGORITHM_FIRST_FIT", timeout=None, **fields)
    assert band.get().grant_count == count


def newcomers(count, on_air, seed):
    """Links anywhere in the field of `on_air` grants: most fit, and some are too close to one."""
    rng, side_m = random.Random(seed), GRID_M * math.sqrt(on_air)
    return [
        pair(f"new-{seed}-{index}", rng.uniform(0, side_m), rng.uniform(0, side_m))
        for index in range(count)
    ]


def resident_mib(daemon):
    return psutil.Process(daemon.process.pid).memory_info().rss / MIB


def peak_resident_mib(daemon):
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def store_mib(daemon):
    """The SQLite file with its write-ahead log."""
    return sum(f.stat().st_size for f in daemon.directory.glob(f"{daemon.store.name}*")) / MIB
