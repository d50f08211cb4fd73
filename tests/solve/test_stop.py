import itertools
import threading

import pytest

from admitd.solve import Algorithm, Effort, refine, solve
from tests.solve.problems import check, is_maximal, scattered

PROBLEM = scattered(1300, 0, spacing=16)


def after(polls):
    count = itertools.count()
    return lambda: next(count) >= polls


@pytest.mark.parametrize("polls", [0, 4, 40])
@pytest.mark.parametrize("algorithm", Algorithm)
def test_a_stop_at_any_point_leaves_a_safe_set(algorithm, polls):
    threads = threading.active_count()
    solution = solve(PROBLEM, algorithm, effort=Effort.HIGH, stop=after(polls))
    check(PROBLEM, solution)
    assert solution.cut_short
    assert solution.weight >= solve(PROBLEM, Algorithm.FIRST_FIT, stop=after(0)).weight > 0
    assert solution.upper_bound >= solve(PROBLEM, stop=after(0)).weight
    assert threading.active_count() <= threads
    if algorithm in (Algorithm.AUTO, Algorithm.EXACT):
        assert is_maximal(PROBLEM, solution.chosen)


@pytest.mark.parametrize("polls", [0, 4, 40])
def test_a_stopped_search_is_filled_up(polls):
    for solution in (
        refine(PROBLEM, range(1300), effort=Effort.HIGH, stop=after(polls)),
        solve(PROBLEM, Algorithm.GREEDY, effort=Effort.HIGH, improve=True, stop=after(polls)),
    ):
        check(PROBLEM, solution)
        assert solution.cut_short
        assert is_maximal(PROBLEM, solution.chosen)
