"""EXACT, on problems too large for the branch and bound, so that HiGHS's MIP has to answer."""

import threading

import numpy as np
import psutil
import pytest

from admitd.solve import Algorithm, Effort, Problem, solve
from admitd.solve.plain import model
from admitd.solve.plain.context import NOBODY
from admitd.solve.steps import plain
from tests.solve.problems import arbitrary, check, is_maximal, optimum, scattered, side_by_side


def workers():
    children = psutil.Process().children()
    return [c for c in children if c.status() != "zombie" and "worker.py" in "".join(c.cmdline())]


@pytest.fixture
def no_search(monkeypatch):
    """Leaves the MIP something to find."""
    monkeypatch.setattr(plain, "local_search", lambda context, start: start)
    monkeypatch.setattr(plain, "search_margin", lambda context, relaxed: NOBODY)


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize("scale", [1, 2.0**-40, 2.0**40])
def test_it_equals_brute_force(scale):
    parts = [arbitrary(9, seed) for seed in range(2, 100, 8)]
    parts = [Problem(p.loads, p.protected_loads, p.weights * scale) for p in parts]
    problem = side_by_side(parts)
    solution = solve(problem, Algorithm.EXACT, effort=Effort.LOW)
    check(problem, solution)
    assert solution.stages[-2].weight < solution.stages[-1].weight
    assert solution.weight == solution.upper_bound == sum(map(optimum, parts))


@pytest.mark.usefixtures("no_search")
def test_a_thinned_model_still_gives_a_safe_set_and_a_true_bound(monkeypatch):
    monkeypatch.setattr(model, "MOST_TERMS", 250)
    parts = [arbitrary(9, seed) for seed in range(2, 100, 8)]
    problem = side_by_side(parts)
    solution = solve(problem, Algorithm.EXACT, effort=Effort.LOW)
    check(problem, solution)
    assert is_maximal(problem, solution.chosen)
    assert solution.upper_bound >= sum(map(optimum, parts))


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize("weight", [5e-324, 1.0])
def test_branching_finds_one_link_more_however_light(weight):
    for seed in range(20):
        loads = arbitrary(10, seed)
        problem = Problem(loads.loads, loads.protected_loads, np.full(10, weight))
        assert solve(problem, Algorithm.FIRST_FIT, improve=True).weight == optimum(problem)


def test_a_set_within_highs_tolerance_of_fitting_is_not_admitted():
    problem = Problem(np.zeros((80, 80)), np.full((80, 1), 0.25 + 1e-10), 1 + np.arange(80) / 1e3)
    solution = solve(problem, Algorithm.EXACT, effort=Effort.LOW)
    assert list(solution.chosen) == [77, 78, 79]


def test_a_stop_ends_the_mip_and_its_process():
    problem, started = scattered(300, 0), threading.Event()

    def stop():
        if any(worker.cpu_times().user > 0.6 for worker in workers()):
            started.set()
        return started.is_set()

    solution = solve(problem, Algorithm.EXACT, stop=stop)
    check(problem, solution)
    assert solution.cut_short
    assert solution.stages[-1].name == "exact"
    assert solution.weight >= solve(problem).weight
    assert not workers()
