"""What is particular to each of the paper's algorithms."""

import numpy as np
import pytest

from admitd.solve import Algorithm, Problem, solve
from tests.solve.paper import plain
from tests.solve.problems import identical, scattered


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


@pytest.mark.parametrize("algorithm", plain.LPS)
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


@pytest.mark.parametrize("n", [40, 100, 250])
@pytest.mark.parametrize("heaviest", [3, 100])
def test_greedy_is_that_of_section_6(n, heaviest):
    weights = np.random.default_rng(n).uniform(1, heaviest, n)
    problem = scattered(n, n, weights=weights, compensation=1)
    constants = 0.125, 0.25, 0.375, 0.5, 0.75, 1, 1.5, 2, 3
    assert list(solve(problem, Algorithm.GREEDY).chosen) == plain.greedy(problem, constants)
