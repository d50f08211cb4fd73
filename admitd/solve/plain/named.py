"""The function of each algorithm other than AUTO and EXACT."""

from collections.abc import Callable

import numpy as np

from admitd.solve.options import Algorithm
from admitd.solve.plain.context import Context
from admitd.solve.plain.packing import pack
from admitd.solve.plain.paper.capacity_lp import capacity_lp
from admitd.solve.plain.paper.greedy import greedy
from admitd.solve.plain.paper.large_opt_lp import large_opt_lp
from admitd.solve.plain.paper.pooled_lp import pooled_lp
from admitd.solve.plain.paper.qos_lp import qos_lp
from admitd.solve.plain.paper.weighted_lp import weighted_lp
from admitd.solve.solution import Found


def _first_fit(context: Context) -> Found:
    return Found(pack(context.problem, np.arange(len(context.problem.weights))))


NAMED: dict[Algorithm, Callable[[Context], Found]] = {
    Algorithm.POOLED_LP: pooled_lp,
    Algorithm.LARGE_OPT_LP: large_opt_lp,
    Algorithm.CAPACITY_LP: capacity_lp,
    Algorithm.QOS_LP: qos_lp,
    Algorithm.WEIGHTED_LP: weighted_lp,
    Algorithm.GREEDY: greedy,
    Algorithm.FIRST_FIT: _first_fit,
}
