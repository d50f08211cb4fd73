"""The strongest peers: HiGHS's MIP on the whole problem, and on one neighbourhood after another.

Both start from a given set, and each set that they find counts for what of it is feasible.
"""

import multiprocessing
import time

import highspy
import numpy as np
import psutil
from scipy.sparse import csr_array, vstack

from admitd.solve import Effort, Problem
from admitd.solve.choices.branching import at_least_powers
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.model import integer_program
from admitd.solve.effort import WORK_LIMITS
from admitd.solve.halt import Halt
from admitd.solve.plain.packing import pack

CORES = len(psutil.Process().cpu_affinity())
# The links of a neighbourhood, and the most time for its MIP.
NEIGHBOURS, NEIGHBOURHOOD_S = 100, 0.25

_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload(["benchmarks.admitting", "benchmarks.serving", __name__])


def whole_mip(problem, start, limit_s):
    """The weight that HiGHS reaches on every core, its seconds, and whether that is proven best."""
    first = np.isin(np.arange(len(problem.weights)), start).astype(float)
    found, seconds, proven = _run_mip((problem.weights, *_strong_rows(problem), first), limit_s)
    weight = max(problem.weights[pack(problem, chosen)].sum() for chosen in [start, *found])
    return weight, seconds, proven


def choice_mip(problem, limit_s, scales=None):
    """The weight of sorted greedy on a `ChoiceProblem`, and what `whole_mip` gives from there.

    The model is EXACT's, with powers as continuous variables. Greedy is the better of one at full
    power and one that turns each link down as it takes it. Each of HiGHS's sets gets its least
    powers, and is then repaired and filled up, which can only help it. With `scales`, greedy
    begins with the links that those have on air.
    """
    context = ChoiceContext.of(problem, WORK_LIMITS[Effort.NORMAL], 0, Halt())
    scales = np.zeros(len(problem.weights)) if scales is None else scales
    start = context.better(context.filled(scales), context.at_full_power().filled(scales))
    found, seconds, proven = _run_mip(tuple(integer_program(context, start)), limit_s)
    answers = [at_least_powers(context, context.useful[chosen]) for chosen in found]
    return context.weigh(start), context.weigh(context.better(start, *answers)), seconds, proven


def _run_mip(program, limit_s):
    """The sets that HiGHS finds, its seconds, and whether the last is proven best.

    It runs in a process of its own, since it can overrun its time limit by many seconds. The clock
    starts once the model is built.
    """
    reports, sender = _processes.Pipe(duplex=False)
    process = _processes.Process(target=_report_mip, args=(*program, sender), daemon=True)
    process.start()
    sender.close()
    reports.recv()
    began, found, state = time.perf_counter(), [], "searching"
    while state == "searching" and (left_s := began + limit_s - time.perf_counter()) > 0:
        if reports.poll(left_s):
            chosen, state = reports.recv()
            found.append(chosen)
    seconds = time.perf_counter() - began
    process.kill()
    process.join()
    return found, seconds, state == "proven"


def _report_mip(weights, rows, limits, start, sender):
    """Sends "ready", then each better set with the state of the search."""
    highs = _mip(weights, rows, limits, start, threads=CORES, parallel="on", mip_rel_gap=0.0)
    highs.cbMipImprovingSolution += lambda event: sender.send(
        (_ones(event.data_out.mip_solution[: len(weights)]), "searching")
    )
    sender.send("ready")
    highs.run()
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    sender.send(
        (_ones(highs.getSolution().col_value[: len(weights)]), "proven" if proven else "given up")
    )


def neighbourhood_mip(problem, start, limit_s):
    """The weight reached by large neighbourhood search: a MIP over a few links, the rest fixed."""
    rng, best, end = np.random.default_rng(0), start, time.perf_counter() + limit_s
    weights = problem.weights
    while (left_s := end - time.perf_counter()) > 0:
        free, part = _neighbourhood(problem, best, rng)
        highs = _mip(
            part.weights,
            *_strong_rows(part),
            np.isin(free, best).astype(float),
            time_limit=min(left_s, NEIGHBOURHOOD_S),
            presolve="off",
        )
        highs.run()
        found = pack(problem, np.setdiff1d(best, free), free[_ones(highs.getSolution().col_value)])
        best = max(found, best, key=lambda chosen: weights[chosen].sum())
    return weights[best].sum()


def _neighbourhood(problem, chosen, rng):
    """The links around a random one, and their problem while the other `chosen` stay on air."""
    loads, protected = problem.loads, problem.protected_loads
    centre = rng.integers(len(loads))
    closeness = loads[centre] + loads[:, centre] + protected @ protected[centre]
    closeness[centre] = np.inf
    free = np.argsort(-closeness * rng.uniform(0.5, 1, len(loads)))[:NEIGHBOURS]
    fixed = np.setdiff1d(chosen, free)
    room = np.maximum(1 - loads[fixed].sum(axis=0), 1e-12)
    protected_room = np.maximum(1 - protected[fixed].sum(axis=0), 1e-12)
    on_air = np.hstack([loads[np.ix_(free, fixed)] / room[fixed], protected[free] / protected_room])
    fits = (room[free] > 1e-12) & np.all(on_air <= 1, axis=1)
    free, on_air = free[fits], on_air[fits]
    among = loads[np.ix_(free, free)] / room[free]
    return free, Problem(among, on_air[:, on_air.sum(axis=0) > 1], problem.weights[free])


def dense_lp_seconds(problem):
    """The time of one plain LP of Theorem 16: every term, C = 1, HiGHS's defaults."""
    began = time.perf_counter()
    rows = csr_array(np.vstack([np.minimum(problem.loads, 1), problem.protected_loads.T]))
    limits = np.repeat([1, 1 / 3], problem.protected_loads.shape)
    _lp(problem.weights, rows, limits).run()
    return time.perf_counter() - began


def _strong_rows(problem):
    """The rows and limits: each conflict, each receiver with the least big M, each protected."""
    conflicts = (problem.loads > 1) | (problem.loads.T > 1)
    pairs = np.argwhere(np.triu(conflicts))
    starts = np.arange(0, pairs.size + 1, 2)
    pair_rows = csr_array(
        (np.ones(pairs.size), pairs.ravel(), starts), (len(pairs), len(conflicts))
    )
    incoming = np.where(conflicts, 0, problem.loads).T
    totals = incoming.sum(axis=1)
    receiver_rows = (incoming + np.diag(totals - 1))[totals > 1]
    rows = vstack([pair_rows, csr_array(receiver_rows), csr_array(problem.protected_loads.T)])
    limits = [*np.ones(len(pairs)), *totals[totals > 1], *np.ones(problem.protected_loads.shape[1])]
    return rows.tocsr(), np.array(limits)


def _mip(weights, rows, limits, start, **options):
    """The columns of the solution `start` that lie beyond `weights` are continuous."""
    whole, everyone = len(weights), np.arange(len(start), dtype=np.int32)
    highs = _lp(np.pad(weights, (0, len(start) - whole)), rows, limits, **options)
    highs.changeColsIntegrality(whole, everyone[:whole], np.ones(whole, np.uint8))
    highs.setSolution(len(start), everyone, start)
    return highs


def _lp(weights, rows, limits, **options):
    highs = highspy.Highs()
    for option, value in ({"output_flag": False, "threads": 1} | options).items():
        highs.setOptionValue(option, value)
    n, none = len(weights), np.zeros(0, np.int32)
    highs.addCols(n, -weights, np.zeros(n), np.ones(n), 0, none, none, none)
    lower = np.full(len(limits), -np.inf)
    highs.addRows(len(limits), lower, limits, rows.nnz, rows.indptr, rows.indices, rows.data)
    return highs


def _ones(x):
    return np.flatnonzero(np.asarray(x) > 0.5)
