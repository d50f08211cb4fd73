"""The draw, the second selection, the checks and the extraction, beside the plain versions.

A good LP solution seldom gives these steps anything to do. So each algorithm is handed a poor one,
and must then choose the very links that the plain version does with the same random numbers.
"""

from dataclasses import replace

import numpy as np
import pytest

from admitd.solve import Algorithm, Effort, Problem, solve
from admitd.solve.effort import WORK_LIMITS
from admitd.solve.kernels import new_dice, roll
from admitd.solve.plain.paper.relaxation import Relaxation
from admitd.solve.plain.paper.rounding import draw
from tests.solve.paper.plain import LARGE_OPT, LPS, POOLED, PlainLp
from tests.solve.problems import scattered

every_size = pytest.mark.parametrize("n", [40, 100, 250])


@pytest.fixture
def rounded(monkeypatch):
    """Runs an algorithm on a given LP solution and one C, and returns the links that it chose."""

    def rounded(problem, algorithm, x, constant, draws, seed=0):
        work = replace(WORK_LIMITS[Effort.LOW], constants=(constant,), draws=draws)
        monkeypatch.setitem(WORK_LIMITS, Effort.LOW, work)
        monkeypatch.setattr(Relaxation, "solve", lambda self, constant: x)
        return list(solve(problem, algorithm, effort=Effort.LOW, seed=seed).chosen)

    return rounded


def plainly_rounded(problem, algorithm, x, constant, draws, seed=0):
    plain = PlainLp(problem, algorithm)
    dice = new_dice(seed, len(plain.links))
    return plain.rounded(x, constant, draws, lambda: roll(dice, 2**30) / 2**30)


def uneven(n, seed, protected_loads=None):
    """Links whose weights all differ, so that no two sets tie."""
    problem = scattered(n, seed, spacing=16)
    protected_loads = problem.protected_loads / 20 if protected_loads is None else protected_loads
    weights = np.random.default_rng(seed).uniform(1, 2, n)
    return Problem(problem.loads, protected_loads, weights, problem.lengths)


def test_links_are_drawn_independently_with_their_probabilities():
    x, dice, trials = np.tile([0, 0.01, 0.3, 0.5, 0.9, 1], 50), new_dice(1), 4000
    drawn = np.zeros((trials, len(x)))
    for row in drawn:
        row[draw(np.arange(len(x)), x, x, dice)[0]] = 1
    assert np.all(np.abs(drawn.mean(axis=0) - x) <= 5 * np.sqrt(x * (1 - x) / trials))
    correlations = np.corrcoef(drawn[:, (x >= 0.3) & (x < 1)].T)
    assert np.abs(np.triu(correlations, 1)).max() < 5.5 / np.sqrt(trials)


@every_size
@pytest.mark.parametrize("algorithm", LPS)
@pytest.mark.parametrize("constant", [0.1, 0.4])
def test_the_rounding_is_the_papers(algorithm, n, constant, rounded):
    problem, x = uneven(n, n), np.random.default_rng(n).uniform(0.2, 0.8, n)
    expected, _ = plainly_rounded(problem, algorithm, x, constant, 3, seed=n)
    assert rounded(problem, algorithm, x, constant, 3, seed=n) == expected != []


@every_size
@pytest.mark.parametrize(
    ("algorithm", "side", "limit"),
    [
        (Algorithm.CAPACITY_LP, "hears", 6),
        (Algorithm.CAPACITY_LP, "causes", 6),
        (Algorithm.QOS_LP, "causes", 4),
        (POOLED, "causes", 4),
        (LARGE_OPT, "causes", 4),
        (Algorithm.WEIGHTED_LP, "hears", 4),
    ],
)
def test_each_second_selection_has_its_limit(algorithm, side, limit, n, rounded):
    """All the links are feasible together, so nothing else would drop link 0."""
    for total, dropped in (limit - 0.01, 0), (limit + 0.01, 1):
        loads = np.zeros((n, n))
        (loads.T if side == "hears" else loads)[0, 1:] = total * 0.1 / (n - 1)
        problem = Problem(loads, lengths=1 + np.arange(n))
        assert rounded(problem, algorithm, np.ones(n), 0.1, 2) == list(range(dropped, n))


@every_size
@pytest.mark.parametrize(("algorithm", "limit"), [(POOLED, 10), (LARGE_OPT, 1)])
def test_a_draw_that_fails_its_check_is_made_again(algorithm, limit, n, rounded):
    """The protected loads are set so that about half of the draws fail."""
    x, constant, failures = np.full(n, 0.7), 0.7, 0
    counted = [np.flatnonzero(row < x) for row in np.random.default_rng(0).random((21, n))]
    if algorithm is LARGE_OPT:
        unprotected = PlainLp(uneven(n, n, np.zeros((n, 0))), algorithm)
        counted = [unprotected.second_selection(drawn, constant) for drawn in counted]
    typical = np.median([len(links) for links in counted])
    problem = uneven(n, n, np.full((n, 2), limit / (typical + 0.5)))
    for seed in range(8):
        expected, failed = plainly_rounded(problem, algorithm, x, constant, 2, seed)
        assert rounded(problem, algorithm, x, constant, 2, seed) == expected != []
        failures += failed
    assert failures >= 3


def test_drawing_again_comes_to_an_end(rounded):
    problem = Problem(np.zeros((30, 30)), np.full((30, 1), 0.05))
    assert rounded(problem, LARGE_OPT, np.ones(30), 1.0, 2) == []


@every_size
@pytest.mark.parametrize("algorithm", [POOLED, LARGE_OPT, Algorithm.QOS_LP])
def test_lemma_12_drops_a_link_that_hears_more_than_24_c(algorithm, n, rounded):
    """Link 0 outweighs all the others together, so the partition alone would always choose it."""
    for heard, kept in (23.9, True), (24.1, False):
        loads = np.zeros((n, n))
        loads[1:, 0] = heard * 0.5 / (n - 1)
        problem, x = Problem(loads, weights=[10 * n] + [1] * (n - 1)), np.ones(n)
        chosen = rounded(problem, algorithm, x, 0.5, 2)
        assert chosen == plainly_rounded(problem, algorithm, x, 0.5, 2)[0]
        assert (0 in chosen) == kept


@pytest.mark.parametrize(("n", "draws"), [(400, 8), (800, 4), (1700, 2)])
def test_large_problems_get_fewer_draws(n, draws, rounded):
    """With no interference the answer is the heaviest draw, which tells how many there were."""
    problem = Problem(np.zeros((n, n)), weights=np.random.default_rng(n).uniform(1, 2, n))
    x = np.full(n, 0.01)
    for seed in range(6):
        expected, _ = plainly_rounded(problem, Algorithm.QOS_LP, x, 1.0, draws, seed)
        assert rounded(problem, Algorithm.QOS_LP, x, 1.0, 8, seed) == expected
