"""What holds of every algorithm."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from admitd.solve import Algorithm, Effort, Problem, solve
from admitd.solve.steps import plain
from tests.solve.problems import (
    arbitrary,
    check,
    identical,
    is_feasible,
    is_maximal,
    optimum,
    scattered,
)

every_algorithm = pytest.mark.parametrize("algorithm", Algorithm)
HEURISTICS = [algorithm for algorithm in Algorithm if algorithm is not Algorithm.EXACT]

# Each with its optimum, worked out by hand.
HARD_SHAPES = {
    "no links": (Problem(np.zeros((0, 0))), 0),
    "no links, some protected": (Problem(np.zeros((0, 0)), np.zeros((0, 4))), 0),
    "one link": (Problem([[0]], [[1.0]], [7]), 7),
    "nothing fits": (identical(12, 0.1, protected_load=1.5), 0),
    "all weights zero": (identical(12, 0.4, weights=np.zeros(12)), 0),
    "identical links": (identical(12, 0.3), 4),
    "many identical links": (identical(150, 0.3), 4),
    "all conflict": (identical(150, np.inf, weights=np.arange(150)), 149),
    "loads of exactly 1": (identical(12, 1.0), 2),
    "loads that sum to exactly 1": (identical(12, 0.25), 5),
    "loads just over": (identical(12, 0.25 * (1 + 1e-15)), 4),
    "a protected link filled exactly": (identical(100, 0.0, protected_load=1 / 64), 64),
    "thousands of negligible loads": (identical(1500, 0.0, protected_load=2**-10), 1024),
    "twelve orders of weight": (identical(13, 0.4, weights=10.0 ** np.arange(13)), 1.11e12),
    "tiny weights": (identical(12, 0.6, weights=np.full(12, 2.0**-1060)), 2.0**-1059),
    "huge weights": (identical(12, 0.6, weights=np.full(12, 1e300)), 2e300),
}


@every_algorithm
@pytest.mark.parametrize("shape", HARD_SHAPES)
@pytest.mark.filterwarnings("error")
def test_hard_shapes(algorithm, shape):
    problem, best = HARD_SHAPES[shape]
    solution = solve(problem, algorithm, effort=Effort.LOW)
    check(problem, solution)
    assert solution.upper_bound >= best
    assert not solution.cut_short
    if algorithm in (Algorithm.AUTO, Algorithm.EXACT):
        assert solution.weight == best
        assert is_maximal(problem, solution.chosen)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.filterwarnings("error")
def test_against_brute_force(seed):
    problem = arbitrary(5 + seed % 7, seed)
    best = optimum(problem)
    for algorithm in Algorithm:
        solution = solve(problem, algorithm, effort=list(Effort)[seed % 3], seed=seed)
        check(problem, solution)
        assert solution.weight <= best <= solution.upper_bound
        if algorithm in (Algorithm.AUTO, Algorithm.EXACT):
            assert solution.weight == best == solution.upper_bound


@pytest.mark.parametrize("algorithm", HEURISTICS)
@pytest.mark.parametrize("k", [0, 1, 400])
def test_feasible_and_the_same_on_any_threads(algorithm, k, monkeypatch):
    problem = scattered(150, k, k=k, spacing=12 if k < 400 else 60, compensation=0.5)

    def answer(_=None):
        solution = solve(problem, algorithm, seed=2**64 - 1, stop=lambda: False)
        check(problem, solution)
        return list(solution.chosen), solution.upper_bound, [s.weight for s in solution.stages]

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(answer, range(2))
    monkeypatch.setattr(plain, "_TWO_THREADS", 10**9)
    assert first == second == answer()


@pytest.mark.parametrize("algorithm", HEURISTICS)
def test_improve_never_loses_and_leaves_out_nothing(algorithm):
    problem = scattered(130, 1, weights=np.arange(130) % 5)
    own = solve(problem, algorithm, effort=Effort.LOW)
    improved = solve(problem, algorithm, effort=Effort.LOW, improve=True)
    check(problem, improved)
    assert improved.weight >= own.weight
    assert is_maximal(problem, improved.chosen)
    assert improved.stages[-1].name == "local_search"


@pytest.mark.parametrize("seed", range(4))
def test_auto_holds_both_admission_lps(seed):
    problem = scattered(120, seed, k=seed, compensation=seed % 2)
    auto = solve(problem, seed=seed)
    stages = {stage.name: stage for stage in auto.stages}
    assert list(stages) == ["sorted_greedy", "pooled_lp", "large_opt_lp", "local_search"]
    for algorithm in (Algorithm.POOLED_LP, Algorithm.LARGE_OPT_LP):
        alone = solve(problem, algorithm, seed=seed)
        assert [stage.name for stage in alone.stages] == [algorithm.value]
        assert stages[algorithm.value].lp_value == alone.stages[0].lp_value
        assert 0 < stages[algorithm.value].weight == alone.weight <= auto.weight


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_holds_for_the_lightest_weights(seed):
    """Prices times the least float round to nothing, which must not take the bound with them."""
    light = scattered(100, seed, weights=np.full(100, 5e-324))
    bound = solve(light, Algorithm.FIRST_FIT).upper_bound
    assert bound / 5e-324 >= solve(scattered(100, seed), Algorithm.FIRST_FIT).upper_bound


def test_first_fit_goes_in_order_whatever_the_weights():
    problem = scattered(60, 2, weights=np.arange(60) % 3)
    expected = []
    for link in range(60):
        expected += [link] * is_feasible(problem, [*expected, link])
    assert list(solve(problem, Algorithm.FIRST_FIT).chosen) == expected


@pytest.mark.parametrize("algorithm", [a for a in Algorithm if a is not Algorithm.FIRST_FIT])
def test_weight_zero_takes_only_what_is_left(algorithm):
    problem = identical(4, 2.0, weights=[0, 0, 1e-9, 0])
    assert list(solve(problem, algorithm).chosen) == [2]


def test_feasibility_is_the_sum_in_index_order():
    """The same three loads come to 1 in one order and to just over 1 in another."""
    fitting, over = [0.1, 0.34, 0.56], [0.34, 0.56, 0.1]
    for sizes, count in (fitting, 3), (over, 2):
        problem = Problem(np.zeros((3, 3)), np.array(sizes)[:, None], [1, 3, 2])
        assert is_feasible(problem, range(3)) == (count == 3)
        assert len(solve(problem).chosen) == count
