"""A caller sets the paper's constant C, and sees the fractional solution that was rounded."""

import numpy as np
import pytest

from admitd.solve import Algorithm, BlockLoads, ChoiceProblem, Effort, Problem, solve
from admitd.solve.effort import WORK_LIMITS
from admitd.solve.kernels import new_dice, roll
from tests.solve.paper.plain import LPS, PlainLp
from tests.solve.problems import check, identical, scattered


def uneven(seed):
    problem = scattered(40, seed, spacing=8)
    weights = np.random.default_rng(seed).uniform(1, 2, 40)
    return Problem(problem.loads, problem.protected_loads / 20, weights, problem.lengths)


@pytest.mark.parametrize("algorithm", LPS)
@pytest.mark.parametrize("constant", [0.03, 0.8, 2.5, 1000])
def test_the_answer_is_the_papers_rounding_of_the_optimum_at_that_constant(algorithm, constant):
    problem = uneven(1)
    plain, solution = PlainLp(problem, algorithm), solve(problem, algorithm, constant=constant)
    (stage,) = solution.stages
    assert stage.lp_constant == constant
    assert plain.violation(stage.lp_solution, constant) < 1e-5
    assert problem.weights @ stage.lp_solution == pytest.approx(plain.value(constant))
    assert stage.lp_value == pytest.approx(plain.value(constant))
    dice, draws = new_dice(0, len(plain.links)), WORK_LIMITS[Effort.NORMAL].draws
    chosen, _ = plain.rounded(stage.lp_solution, constant, draws, lambda: roll(dice, 2**30) / 2**30)
    assert list(solution.chosen) == chosen


@pytest.mark.parametrize("algorithm", LPS)
def test_a_sweep_reports_the_constant_that_won(algorithm):
    problem = uneven(2)
    solution = solve(problem, algorithm)
    (stage,) = solution.stages
    assert stage.lp_value == pytest.approx(PlainLp(problem, algorithm).value(stage.lp_constant))
    assert stage.lp_value == pytest.approx(problem.weights @ stage.lp_solution)
    assert stage.lp_solution[solution.chosen].min() > 0


def test_the_solution_shows_even_if_no_link_is_drawn():
    (stage,) = solve(identical(5, 1), Algorithm.QOS_LP, constant=4e-6).stages
    assert stage.weight == 0
    assert stage.lp_solution == pytest.approx([1e-6] * 5)


def test_auto_runs_both_lps_at_the_constant_even_at_low_effort():
    problem = uneven(3)
    solution = solve(problem, effort=Effort.LOW, constant=1.5)
    check(problem, solution)
    assert [stage.lp_constant for stage in solution.stages] == [None, 1.5, 1.5, None]


def test_each_channels_solution_is_in_its_links_places():
    parts, places = [scattered(20, seed, k=0, spacing=5) for seed in (0, 1)], np.arange(40)
    loads = BlockLoads([places[0::2], places[1::2]], [[], []])
    for block, part in zip(loads.blocks, parts, strict=True):
        block.loads[:] = part.loads
    (stage,) = solve(ChoiceProblem(loads), Algorithm.QOS_LP, constant=1).stages
    assert stage.lp_constant == 1
    for block, part in zip(loads.blocks, parts, strict=True):
        plain, x = PlainLp(part, Algorithm.QOS_LP), stage.lp_solution[block.links]
        assert x.sum() == pytest.approx(plain.value(1), rel=1e-5)
        assert plain.violation(x, 1) < 1e-5


@pytest.mark.parametrize("constant", [0, -1, np.nan, np.inf])
def test_a_constant_out_of_range_is_refused(constant):
    with pytest.raises(ValueError, match="constant must be from"):
        solve(identical(2, 1), constant=constant)
