"""The local search finds what is known to be there."""

import numpy as np
import pytest

from admitd.solve import Algorithm, Effort, Problem, solve
from admitd.solve.plain.context import NOBODY
from admitd.solve.plain.search import cooling
from admitd.solve.steps import plain
from admitd.solve.tuning import Tuning
from tests.solve.problems import check, is_maximal, optimum, scattered, side_by_side


@pytest.fixture(scope="module")
def parts():
    rng = np.random.default_rng(0)
    parts = [scattered(10, seed, k=1, weights=rng.integers(1, 20, 10)) for seed in range(60)]
    return parts, [optimum(part) for part in parts]


@pytest.mark.parametrize("by_windows", [False, True])
def test_it_nears_a_known_optimum_from_first_fit(parts, by_windows, monkeypatch):
    if by_windows:
        monkeypatch.setattr(cooling, "TUNING", Tuning(whole_loads=0))
    problem, best = side_by_side(parts[0]), sum(parts[1])
    solution = solve(problem, Algorithm.FIRST_FIT, improve=True)
    check(problem, solution)
    assert solution.stages[0].weight < 0.8 * best
    assert 0.995 * best <= solution.weight <= best <= solution.upper_bound <= 1.1 * best


def test_where_protected_links_decide_it_comes_within_a_hair_of_the_bound():
    """Many transmitters that hear nothing, around a few sites: annealing alone falls short."""
    rng = np.random.default_rng(0)
    spots = rng.random((1012, 2)) @ [1, 1j]
    protected = 2e-5 * rng.uniform(1, 50, (1000, 1)) / np.abs(spots[12:, None] - spots[:12]) ** 2
    problem = Problem(np.zeros((1000, 1000)), protected, rng.integers(1, 5, 1000))
    solution = solve(problem, effort=Effort.LOW)
    check(problem, solution)
    assert solution.stages[-1].weight == solution.weight >= 0.997 * solution.upper_bound


def test_merging_the_coolings_finds_more_than_the_best_of_them(monkeypatch):
    problem = scattered(300, 0, weights=np.random.default_rng(0).integers(1, 300, 300))
    monkeypatch.setattr(plain, "search_margin", lambda context, relaxed: NOBODY)
    merge, gains = cooling._merged, []

    def spy(state, window, found, work):
        merged = merge(state, window, found, work)
        weights = problem.weights[window.links]
        gains.append(weights[merged].sum() - max(weights[chosen].sum() for chosen in found))
        return merged

    monkeypatch.setattr(cooling, "_merged", spy)
    for seed in range(4):
        check(problem, solve(problem, Algorithm.FIRST_FIT, improve=True, seed=seed))
    assert min(gains) >= 0
    assert max(gains) > 0


def test_light_links_are_searched_beside_far_heavier_ones(parts):
    heavy = [Problem(p.loads, p.protected_loads, p.weights * 1e12) for p in parts[0][:10]]
    problem = side_by_side(heavy + parts[0][10:30])
    chosen = solve(problem, Algorithm.FIRST_FIT, improve=True).chosen
    assert problem.weights[chosen[chosen >= 100]].sum() >= 0.99 * sum(parts[1][10:30])


def test_windows_share_protected_links_as_well_as_one_window_does(monkeypatch):
    """Far links add up at a protected link, and no single window can mend that."""
    problem = scattered(1100, 3, k=0, spacing=25)
    distances = np.random.default_rng(3).uniform(1, 30, (1100, 4))
    problem = Problem(problem.loads, 0.6 * distances**-2)
    whole = solve(problem, effort=Effort.LOW)
    monkeypatch.setattr(cooling, "TUNING", Tuning(whole_loads=0))
    by_windows = solve(problem, effort=Effort.LOW)
    check(problem, by_windows)
    assert is_maximal(problem, by_windows.chosen)
    assert by_windows.weight >= 0.98 * whole.weight


@pytest.mark.parametrize("pairs", [1, 100])
@pytest.mark.parametrize("flaw", ["spends more", "is fragile"])
def test_of_equally_heavy_sets_it_takes_the_roomiest(pairs, flaw):
    """Each even link conflicts with the next, and first fit would take it."""
    n = 2 * pairs
    loads, protected = np.full((n + 1, n + 1), 1e-4), np.full((n + 1, 1), 1e-4)
    if flaw == "spends more":
        protected[0:n:2] *= 20
    else:
        loads[:, 0:n:2] *= 20
    loads[np.arange(n), np.arange(n) ^ 1] = 2
    np.fill_diagonal(loads, 0)
    for algorithm in (Algorithm.AUTO, Algorithm.FIRST_FIT):
        solution = solve(Problem(loads, protected), algorithm, improve=True)
        assert list(solution.chosen) == [*range(1, n, 2), n]
