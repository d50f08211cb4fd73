"""The room that is left goes back so that the sum of the powers in dB is greatest."""

import numpy as np
import pytest

from admitd.solve import BlockLoads, ChoiceProblem, Effort, PowerRanges, refine, solve
from admitd.solve.adjusting import Spare, Standing, adjust
from tests.solve.choices.problems import (
    KINDS,
    Reference,
    equal_shares,
    mean_cut_db,
    network,
    sharing_a_cap,
)

RANGED = [kind for kind, options in KINDS.items() if "range_db" in options]


@pytest.mark.parametrize(("least", "channels"), [(0.1, 1), (1e-4, 1), (0.1, 4), (0, 4)])
def test_radios_under_one_cap_get_equal_shares_so_most_keep_full_power(least, channels):
    problem, shares = sharing_a_cap(1323, least, channels)
    solution, best = solve(problem, effort=Effort.LOW), equal_shares(shares, least)
    assert solution.weight == 1323
    assert shares @ solution.scales <= 1
    assert np.abs(10 * np.log10(solution.scales / best)).max() < 0.2
    assert np.sum(solution.scales == 1) >= np.sum(best == 1) - 2 > 1100


@pytest.mark.parametrize("kind", RANGED)
def test_the_mean_cut_is_near_an_independent_optimisers(kind):
    excess_db = []
    for seed in range(8):
        problem = network(10 if seed % 2 else 30, seed, **KINDS[kind])
        reference, solution = Reference(problem), solve(problem, effort=Effort.LOW)
        reference.check(solution)
        best = reference.best_scales(solution.chosen)
        excess_db.append(mean_cut_db(solution.scales[solution.chosen]) - mean_cut_db(best))
    assert -1e-3 < min(excess_db) <= max(excess_db) < 0.25
    assert np.mean(excess_db) < 0.05


def test_a_link_rises_for_a_neighbour_that_then_gains_more():
    """Link 0 uses most of the cap, but link 1 can rise only as far as link 0 bears it."""
    loads = BlockLoads.whole([[0, 0, 0], [1, 0, 0], [0, 0, 0]], [[10], [0], [10]])
    problem = ChoiceProblem(loads, ranges=PowerRanges([1e-3] * 3, [1, np.inf, np.inf], [0] * 3))
    assert solve(problem).scales == pytest.approx([2 / 30, 2 / 30, 1 / 30], rel=0.025)


def test_links_without_any_limit_of_their_own_may_have_no_column_of_limits():
    loads, nothing = BlockLoads.whole(np.zeros((2, 2)), [[5], [1]]), np.zeros((2, 0))
    problem = ChoiceProblem(loads, ranges=PowerRanges([0.01] * 2, nothing, nothing))
    assert solve(problem).scales == pytest.approx([0.1, 0.5], rel=0.025)


def test_after_a_stop_a_large_set_still_rises_together():
    problem, shares = sharing_a_cap(1323, 1e-3)
    scales = np.full(1323, 1e-3)
    stopped = refine(problem, range(1323), effort=None, scales=scales, stop=lambda: True)
    assert stopped.weight == 1323
    assert 10**-0.05 < shares @ stopped.scales <= 1


def test_links_on_air_are_turned_up_likewise_beside_a_reserve_and_then_rest():
    problem, shares = sharing_a_cap(300, 1e-3)
    none, low = np.zeros(300), np.full(300, 1e-3)

    def turned_up(home):
        standing = Standing(home, home, may_suspend=False, turn_up=True)
        return adjust(problem, standing, Spare(none, none, none, np.array([0.5])), None, 0, bool)

    scales = turned_up(low)
    assert shares @ scales <= 0.5
    assert mean_cut_db(scales) < mean_cut_db(equal_shares(shares, 1e-3, cap=0.5)) + 0.01
    assert list(turned_up(scales)) == list(scales)
