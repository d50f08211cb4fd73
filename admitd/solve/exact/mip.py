"""EXACT's last step: runs HiGHS's integer programming (MIP) solver in a child process."""

import logging
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from admitd.solve.arrays import Floats, Mask
from admitd.solve.bound.weight_step import round_down
from admitd.solve.halt import POLL_S, Halt

# HiGHS's tolerances are absolute, so the heaviest link is given this weight. Its bound is trusted
# to within _TOLERANCE for each link, on that scale.
_HEAVIEST = 2.0**16
_TOLERANCE = 1e-7

_log = logging.getLogger(__name__)


class _Report(NamedTuple):
    """The worker's best set and bound so far, and whether it reached its optimum or node limit."""

    chosen: Mask | None = None
    bound: float = np.inf
    finished: bool = False


class IntegerProgram(NamedTuple):
    """Maximise `weights @ x` under `rows @ x <= limits`, with each x from 0 to 1.

    The columns that `weights` covers are 0 or 1; any further ones are continuous and weigh nothing.
    `start` is a feasible x.
    """

    weights: Floats
    rows: csr_array
    limits: Floats
    start: Floats


def run_mip(program: IntegerProgram, most_nodes: int, halt: Halt) -> tuple[Mask | None, float]:
    """HiGHS's best solution over the integer columns, or None, and its upper bound.

    Both are only as exact as HiGHS's tolerances: repair the solution, and see `trusted_bound`.
    """
    weights, rows, limits, start = program
    unit = _unit(weights)
    nodes = max(int(most_nodes * min(10_000 / rows.nnz, 1)), 1) if rows.nnz else 1
    sparse = rows.indptr, rows.indices, rows.data
    found, bound, _ = _run_worker((weights / unit * _HEAVIEST, sparse, limits, start, nodes), halt)
    return None if found is None else found[: len(weights)], bound / _HEAVIEST * unit


def trusted_bound(bound: float, best_weight: float, weights: Floats) -> float:
    """HiGHS's bound with room for its tolerances, given a feasible set of `best_weight`."""
    slack = _TOLERANCE * (10 + len(weights)) / _HEAVIEST * _unit(weights)
    # A closed gap is a proof, unless some link is so light that HiGHS may have overlooked it.
    if bound <= best_weight + slack and weights.min() > 10 * slack:
        return best_weight
    return round_down(bound + slack, weights) if np.isfinite(bound) else np.inf


def _unit(weights: Floats) -> float:
    """The heaviest weight, rounded up to a power of two so that dividing by it is exact."""
    return float(2.0 ** np.ceil(np.log2(weights.max())))


def _run_worker(job: tuple[Any, ...], halt: Halt) -> _Report:
    """Runs `worker.py` until it ends or `halt` fires. Returns its last set and its best bound.

    If the worker dies, or cannot start, the answer is safe but would not repeat. `halt` is then
    fired, which marks it as cut short.
    """
    command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))]
    pipe, report = subprocess.PIPE, _Report()
    try:
        worker = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    except OSError as error:
        ending = str(error)
    else:
        with suppress(BrokenPipeError), worker, ThreadPoolExecutor(1) as listener:
            try:
                answer = listener.submit(_converse, worker, job)
                while not wait([answer], POLL_S).done and not halt:
                    pass
                if answer.done():
                    worker.wait()
            finally:
                worker.kill()
        report, ending = answer.result(), f"exit status {worker.returncode}"
    if not report.finished and not halt:
        _log.warning("the MIP's process did not finish (%s); the answer is cut short", ending)
        halt.fire()
    return report


def _converse(worker: subprocess.Popen[bytes], job: tuple[Any, ...]) -> _Report:
    """Sends the worker its job, and reads its reports until its output closes."""
    assert worker.stdin
    assert worker.stdout
    best = _Report()
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        pickle.dump(job, worker.stdin, protocol=5)
        worker.stdin.flush()
        while True:
            chosen, bound, finished = pickle.load(worker.stdout)
            chosen = best.chosen if chosen is None else chosen
            best = _Report(chosen, min(best.bound, bound), finished)
    return best
