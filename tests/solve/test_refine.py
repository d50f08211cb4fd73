import numpy as np
import pytest

from admitd.solve import Effort, Problem, refine, solve
from tests.solve.problems import (
    arbitrary,
    check,
    identical,
    is_maximal,
    knapsack,
    optimum,
    scattered,
)


def knapsack_optimum(problem):
    """The textbook dynamic programme, over the whole numbers that the loads were made from."""
    capacity = 25 * len(problem.weights)
    best = np.zeros(capacity + 1)
    sizes = np.rint(problem.protected_loads[:, 0] * (capacity + 0.5)).astype(int)
    for size, weight in zip(sizes, problem.weights, strict=True):
        best[size:] = np.maximum(best[size:], best[:-size] + weight)
    return best[-1]


@pytest.mark.parametrize("effort", [None, Effort.NORMAL])
@pytest.mark.parametrize("seed", range(16))
@pytest.mark.filterwarnings("error")
def test_any_start_ends_feasible_and_filled_up(seed, effort):
    problem = arbitrary(10, seed)
    solution = refine(problem, np.arange(seed % 11), effort=effort)
    check(problem, solution)
    assert is_maximal(problem, solution.chosen)
    assert solution.upper_bound >= optimum(problem)
    assert effort is None or solution.weight == optimum(problem)


@pytest.mark.parametrize("seed", range(5))
def test_tens_of_grants_lose_the_least_possible(seed):
    problem = knapsack(50, seed)
    solution = refine(problem, np.arange(50))
    assert solution.weight == solution.upper_bound == knapsack_optimum(problem)


@pytest.mark.parametrize(("effort", "share"), [(None, 0.995), (Effort.NORMAL, 0.9995)])
def test_thousands_of_grants_lose_nearly_the_least(effort, share):
    problem = knapsack(2000, 0)
    solution = refine(problem, np.arange(2000), effort=effort)
    check(problem, solution)
    assert solution.weight >= share * knapsack_optimum(problem)


def test_where_everything_conflicts_the_heaviest_stays():
    weights = np.random.default_rng(0).permutation(500)
    solution = refine(identical(500, 1e6, weights=weights), np.arange(500), effort=None)
    assert list(solution.chosen) == [weights.argmax()]


def test_one_link_that_overloads_many_lighter_ones_goes():
    loads = np.zeros((11, 11))
    loads[0, 1:] = 5
    solution = refine(Problem(loads, weights=[3] + [1] * 10), np.arange(11), effort=None)
    assert list(solution.chosen) == list(range(1, 11))


def test_a_good_start_is_not_lost():
    problem = scattered(200, 5)
    found = solve(problem)
    assert list(refine(problem, found.chosen, effort=None).chosen) == list(found.chosen)
    assert refine(problem, found.chosen, effort=Effort.LOW).weight >= found.weight
