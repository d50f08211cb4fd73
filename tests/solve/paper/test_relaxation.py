"""What gets rounded meets the paper's rows, and is nearly the optimum of the dense LP."""

import numpy as np
import pytest

from admitd.solve import Algorithm, Effort, Problem, solve
from admitd.solve.plain.paper.full_rows import FullRows
from admitd.solve.plain.paper.relaxation import Relaxation
from tests.solve.paper.plain import LPS, PlainLp
from tests.solve.problems import arbitrary, identical, scattered

every_lp = pytest.mark.parametrize("algorithm", LPS)


@pytest.fixture
def solved(monkeypatch):
    """Each `(x, C)` that is handed to the rounding."""
    solved, real = [], Relaxation.solve

    def record(self, constant):
        solved.append((real(self, constant), constant))
        return solved[-1][0]

    monkeypatch.setattr(Relaxation, "solve", record)
    return solved


def weighted(n, seed, **options):
    """Links of mean power and uneven weights, without the powers that POOLED_LP would class."""
    problem = scattered(n, seed, compensation=0.5, **options)
    return Problem(problem.loads, problem.protected_loads, 1 + np.arange(n) % 7, problem.lengths)


@every_lp
@pytest.mark.parametrize(
    ("n", "k", "effort", "within"),
    [
        (60, 1, Effort.NORMAL, 1e-6),
        (60, 5, Effort.NORMAL, 1e-6),
        (100, 0, Effort.NORMAL, 0.03),
        (250, 30, Effort.LOW, 0.03),
        (400, 4, Effort.NORMAL, 0.03),
    ],
)
def test_the_value_is_that_of_the_dense_lp(algorithm, n, k, effort, within, solved):
    problem = weighted(n, k, k=k, spacing=16)
    plain = PlainLp(problem, algorithm)
    (stage,) = solve(problem, algorithm, effort=effort).stages
    assert stage.weight > 0
    assert stage.lp_value in [pytest.approx(problem.weights @ x) for x, _ in solved]
    for x, constant in solved:
        assert plain.violation(x, constant) < 2e-6
        assert problem.weights @ x == pytest.approx(plain.value(constant), rel=within)


def test_low_effort_finishes_an_lp_of_400_links_in_which_every_term_is_large(solved):
    problem = arbitrary(400, 0)
    solve(problem, Algorithm.QOS_LP, effort=Effort.LOW)
    for x, constant in solved:
        value = PlainLp(problem, Algorithm.QOS_LP).value(constant)
        assert problem.weights @ x == pytest.approx(value, rel=0.03)


CROWDS = {
    "out of work": lambda: scattered(1500, 0, k=30),
    "only small terms": lambda: identical(1000, 0.004, protected_load=1e-4),
    "no geometry": lambda: arbitrary(250, 6),
}


@every_lp
@pytest.mark.parametrize("crowd", CROWDS)
def test_every_row_is_met_with_every_term_counted(algorithm, crowd, solved):
    """Small terms, rows never added and a simplex that runs out of work could all break rows."""
    problem = CROWDS[crowd]()
    problem = Problem(problem.loads, problem.protected_loads, problem.weights, problem.lengths)
    plain = PlainLp(problem, algorithm)
    (stage,) = solve(problem, algorithm, effort=Effort.LOW).stages
    assert solved
    assert 0 <= stage.lp_violation < 2e-6
    for x, constant in solved:
        assert plain.violation(x, constant) < 2e-6
        assert 0 <= x.min() < x.max() + 1e-9 <= 1 + 1e-9
        assert set(np.flatnonzero(x)) <= set(plain.links)


@every_lp
def test_lp_violation_is_measured_on_what_was_rounded(algorithm, solved, monkeypatch):
    monkeypatch.setattr(FullRows, "lowered", lambda self, x, *_: np.minimum(1.5 * x, 1))
    problem = weighted(250, 1)
    (stage,) = solve(problem, algorithm).stages
    x, constant = next(s for s in solved if problem.weights @ s[0] == pytest.approx(stage.lp_value))
    assert stage.lp_violation == pytest.approx(PlainLp(problem, algorithm).violation(x, constant))
    assert stage.lp_violation > 0.1


def test_only_the_stages_of_an_lp_have_its_figures():
    for stage in solve(scattered(80, 0)).stages + solve(scattered(80, 0), Algorithm.GREEDY).stages:
        is_lp = stage.name.endswith("_lp")
        assert (stage.lp_value is not None) == (stage.lp_violation is not None) == is_lp
