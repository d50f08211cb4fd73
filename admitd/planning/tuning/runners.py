"""Spreads a simulation's runs over processes. Threads would not help, as they run Python."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager

from admitd.compile.notice import COMPILE_NOTICE
from admitd.planning.tuning.simulation import Carried, Simulation, Traffic, World
from admitd.v1 import admission_pb2 as pb

Run = tuple[Traffic, pb.Reserve, tuple[int, ...]]
"""The arguments of `Simulation.run`."""
Runner = Callable[[Iterable[Run]], Iterator[Carried]]

_MOST_JOBS = 8
_simulation: Simulation  # A worker's own.


def usual_jobs() -> int:
    """The default number of processes: one a core, capped because each holds a copy of the band."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_JOBS)


@contextmanager
def runner(world: World, simulation: Simulation, jobs: int) -> Iterator[Runner]:
    """Yields a function from runs to their results, in order. With one job, it runs in process."""
    if jobs == 1:
        yield lambda runs: (simulation.run(*run) for run in runs)
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start, (world,))
    try:
        yield lambda runs: pool.map(_run, runs)
    finally:
        pool.shutdown(cancel_futures=True)


def _start(world: World) -> None:
    global _simulation
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker without a traceback.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    COMPILE_NOTICE.waive()  # Or every worker would give it.
    _simulation = Simulation(world)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(run: Run) -> Carried:
    return _simulation.run(*run)
