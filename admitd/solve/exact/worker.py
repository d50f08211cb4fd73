"""A program that runs one MIP. It reads the model, then writes its set and bound as they improve.

HiGHS can go for many seconds without a look at its time limit or its interrupt callback. Only in a
process of its own can it be stopped at once. This file imports nothing of admitd, to start quickly.
"""

import os
import pickle
import signal
import sys
import threading
from typing import Any

import highspy
import numpy as np


def main() -> None:
    """Solves the pickled model on standard input, and reports on standard output."""
    # A terminal's Ctrl-C is for the parent, which ends this process by closing its input.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    weights, (starts, columns, values), limits, start, nodes = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    highs = highspy.Highs()
    for option, value in (
        ("output_flag", False),
        ("threads", 1),
        ("mip_rel_gap", 0.0),
        ("mip_max_nodes", nodes),
    ):
        highs.setOptionValue(option, value)
    n, whole = len(start), len(weights)  # The columns beyond the weights are continuous.
    everyone, none = np.arange(n, dtype=np.int32), np.zeros(0, np.int32)
    highs.addCols(n, np.pad(-weights, (0, n - whole)), np.zeros(n), np.ones(n), 0, none, none, none)
    highs.changeColsIntegrality(whole, everyone[:whole], np.ones(whole, np.uint8))
    lower = np.full(len(limits), -np.inf)
    highs.addRows(len(limits), lower, limits, len(values), starts, columns, values)
    highs.setSolution(n, everyone, start)

    best_bound = np.inf

    def on_progress(event: Any) -> None:
        nonlocal best_bound
        if -event.data_out.mip_dual_bound < best_bound * (1 - 1e-4):
            best_bound = -event.data_out.mip_dual_bound
            _report(None, best_bound)

    highs.cbMipInterrupt += on_progress
    highs.cbMipImprovingSolution += lambda event: _report(event.data_out.mip_solution, np.inf)
    highs.run()
    ended = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kSolutionLimit
    if highs.getModelStatus() in ended:
        _report(highs.getSolution().col_value, -highs.getInfo().mip_dual_bound, finished=True)
    os._exit(0)


def _report(x: Any, bound: float, *, finished: bool = False) -> None:
    """Tells the parent of a better set, if `x` is not None, and of an upper bound."""
    pickle.dump((None if x is None else np.asarray(x) > 0.5, bound, finished), sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _exit_with_parent() -> None:
    """Ends this process once its input closes, which it does however the parent dies."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    main()
