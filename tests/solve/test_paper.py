"""Each LP is the paper's, by a dense LP written out from its rows."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

from admitd.solve import Algorithm, Problem, solve
from admitd.solve.effort import WORK_LIMITS
from admitd.solve.options import Effort
from tests.solve.problems import identical, scattered


def dense_lp_value(problem, algorithm, constant):
    affectance, protected = np.minimum(problem.loads, 1), problem.protected_loads.T
    k = len(protected)
    longer = problem.lengths[None, :] >= problem.lengths[:, None]
    most = 1.0
    if algorithm is Algorithm.POOLED_LP:
        rows, protection, limit = affectance, protected.sum(axis=0, keepdims=True), k
    elif algorithm is Algorithm.LARGE_OPT_LP:
        rows, protection, limit = affectance, protected, 1 / 3
        most = 1 / (10 * math.sqrt(max(1, math.log(k))))
    else:
        protection, limit = protected, 1
        rows = {
            Algorithm.CAPACITY_LP: np.vstack([affectance.T * longer, affectance * longer]),
            Algorithm.QOS_LP: affectance,
            Algorithm.WEIGHTED_LP: affectance.T,
        }[algorithm]
    kept = protected.max(axis=0) <= most
    rows = rows[np.tile(kept, len(rows) // len(kept))]
    limits = [constant] * len(rows) + [limit] * len(protection)
    matrix = np.vstack([rows, protection])[:, kept]
    return -linprog(-problem.weights[kept], matrix, limits, bounds=(0, 1)).fun


@pytest.mark.parametrize("algorithm", [a for a in Algorithm if a.name.endswith("_LP")])
@pytest.mark.parametrize("seed", range(3))
def test_the_lp_value_is_that_of_the_published_rows(algorithm, seed):
    problem = scattered(60, seed, k=1 + 2 * seed, spacing=20, weights=1 + np.arange(60) % 7)
    (stage,) = solve(problem, algorithm).stages
    values = [dense_lp_value(problem, algorithm, c) for c in WORK_LIMITS[Effort.NORMAL].constants]
    assert stage.weight > 0
    assert any(stage.lp_value == pytest.approx(value, rel=1e-6) for value in values)


@pytest.mark.parametrize(("k", "gentle"), [(1, 0.1), (2, 0.1), (55, 0.0499)])
def test_the_hoeffding_filter(k, gentle):
    protected = np.zeros((2, k))
    protected[:, 0] = gentle, gentle + 0.001
    assert list(solve(Problem(np.zeros((2, 2)), protected), Algorithm.LARGE_OPT_LP).chosen) == [0]


def test_the_pooled_lp_tries_each_class_of_powers():
    """The rows of a few strong links hold down all the weak ones, which fit together."""
    loads = np.zeros((42, 42))
    loads[:2, 2:] = 3
    powers_mw = [100] * 2 + [1] * 40
    assert solve(Problem(loads), Algorithm.POOLED_LP).weight < 20
    assert solve(Problem(loads, powers_mw=powers_mw), Algorithm.POOLED_LP).weight == 40


@pytest.mark.parametrize("algorithm", [a for a in Algorithm if a.name.endswith("_LP")])
@pytest.mark.parametrize(("load", "best"), [(50.0, 1), (0.004, 251)])
def test_dense_loads_are_not_thinned_away(algorithm, load, best):
    """Affectance is clipped at 1 and small terms are dropped, but feasibility knows of neither."""
    assert 0.9 * best <= solve(identical(1000, load), algorithm).weight <= best


def test_greedy_keeps_to_one_class():
    free = np.zeros((4, 4))
    problem = Problem(free, weights=[1, 1, 8, 9], lengths=[1, 10, 100, 1000])
    assert list(solve(problem, Algorithm.GREEDY).chosen) == [2, 3]
    problem = Problem(free, weights=[1, 2, 4, 5.9], lengths=[1, 1.9, 1.5, 10])
    assert list(solve(problem, Algorithm.GREEDY).chosen) == [2, 3]
    problem = Problem(free, weights=[1, 4, 16, 17], lengths=[10, 1, 1.9, 1.5])
    assert list(solve(problem, Algorithm.GREEDY).chosen) == [1, 2, 3]
