"""The bound, the MIP and the annealing, each with the branch and bound out of the way."""

from functools import cache

import numpy as np
import pytest
from scipy.linalg import block_diag

from admitd.solve import Algorithm, BlockLoads, ChoiceProblem, Effort, PowerRanges, solve
from admitd.solve.choices import branching
from admitd.solve.choices.bound import upper_bound
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.search.contested import contested
from admitd.solve.effort import WORK_LIMITS
from admitd.solve.halt import Halt
from admitd.solve.steps import choices
from tests.solve.choices.problems import KINDS, Reference, network


@pytest.fixture(autouse=True)
def no_branching(monkeypatch):
    monkeypatch.setattr(branching, "MOST_BUNDLES", 0)


@cache
def small(kind, seed):
    """A problem, and its optimum by brute force."""
    problem = network(6 if "channels" in KINDS[kind] else 9, seed, weighted=seed % 2, **KINDS[kind])
    return problem, Reference(problem).optimum()


def without_ranges(problem):
    return ChoiceProblem(
        problem.loads,
        problem.weights,
        problem.lengths,
        bundles=problem.bundles,
        groups=problem.groups,
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_is_true_even_beside_a_poor_answer(kind, monkeypatch):
    monkeypatch.setattr(choices, "local_search", lambda context, start: start)
    excess = 0
    for seed in range(10):
        problem, best = small(kind, seed)
        bound = solve(problem, Algorithm.FIRST_FIT, improve=True).upper_bound
        assert bound >= best
        excess += bound / best / 10
    assert excess < (1.4 if {"channels", "two_way"} <= KINDS[kind].keys() else 1.25)


def test_the_bound_counts_a_protected_links_room_at_the_least_powers():
    loads = BlockLoads.whole(np.zeros((10, 10)), np.full((10, 1), 30))
    problem = ChoiceProblem(loads, ranges=PowerRanges([0.01] * 10, [np.inf] * 10, [0] * 10))
    context = ChoiceContext.of(problem, WORK_LIMITS[Effort.NORMAL], 0, Halt())
    assert upper_bound(context) == Reference(problem).optimum() == 3


@pytest.mark.parametrize("kind", KINDS)
def test_the_mip_finds_and_proves_the_optimum(kind, monkeypatch):
    monkeypatch.setattr(choices, "local_search", lambda context, start: start)
    solutions = [(seed, solve(small(kind, seed)[0], effort=Effort.LOW)) for seed in range(10)]
    unproven = [seed for seed, found in solutions if found.weight < found.upper_bound]
    assert unproven
    for problem, best in (small(kind, seed) for seed in unproven[:2]):
        solution = solve(problem, Algorithm.EXACT, effort=Effort.LOW)
        Reference(problem).check(solution)
        assert solution.weight == solution.upper_bound == best


@pytest.mark.parametrize("kind", KINDS)
def test_annealing_nears_the_optimum_of_many_small_problems_side_by_side(kind):
    parts = [small(kind, seed) for seed in range(10)]
    problems, references = [p for p, _ in parts], [Reference(p) for p, _ in parts]

    def labels(name):
        own = [getattr(problem, name) for problem in problems]
        return np.concatenate([np.where(x < 0, x, x + 100 * i) for i, x in enumerate(own)])

    problem = ChoiceProblem(
        BlockLoads.whole(
            block_diag(*(r.loads for r in references)),
            block_diag(*(r.protected for r in references)),
        ),
        np.concatenate([p.weights for p in problems]),
        bundles=labels("bundles"),
        groups=labels("groups"),
        ranges=PowerRanges(
            *(
                np.concatenate([getattr(r, name) for r in references])
                for name in ("least", "signals", "floors")
            )
        ),
    )
    solution, best = solve(problem, Algorithm.FIRST_FIT, improve=True), sum(b for _, b in parts)
    Reference(problem).check(solution)
    assert solution.stages[0].weight < 0.95 * best
    assert 0.98 * best <= solution.weight <= best


def test_a_link_moves_to_another_channel_to_make_way():
    """Link i may take channel i or i + 1, and the last only channel 0: all must move up."""
    count = 12
    channels = np.append(np.arange(2 * count) // 2 + np.arange(2 * count) % 2, 0)
    loads = BlockLoads(
        [np.flatnonzero(channels == c) for c in range(count + 1)], [[]] * (count + 1)
    )
    for block in loads.blocks:
        block.loads[:] = 2 - 2 * np.eye(len(block.links))
    problem = ChoiceProblem(loads, groups=np.arange(2 * count + 1) // 2)
    solution = solve(problem, Algorithm.FIRST_FIT, improve=True)
    assert (solution.stages[0].weight, solution.weight) == (count, count + 1)


def hub_and_chain():
    """On each of 3 channels, links 0 to 4 exclude each other, and 4 to 19 each exclude the next.

    Links 20 to 29 hear nobody, but ask too much of one protected link.
    """
    loads = BlockLoads(np.arange(90).reshape(3, 30), [[0]] * 3)
    for block in loads.blocks:
        block.loads[:5, :5] = 2 - 2 * np.eye(5)
        block.loads[range(4, 19), range(5, 20)] = block.loads[range(5, 20), range(4, 19)] = 2
        block.protected_loads[20:] = 0.45
    return ChoiceProblem(loads, groups=np.arange(90) % 30)


def test_groups_with_channels_to_spare_are_set_aside_and_still_admitted():
    problem = hub_and_chain()
    context = ChoiceContext.of(problem, WORK_LIMITS[Effort.LOW], 0, Halt())
    assert set(contested(context, context.order) % 30) == {*range(5), *range(20, 30)}
    solution = solve(problem, Algorithm.FIRST_FIT, improve=True)
    Reference(problem).check(solution)
    assert solution.weight == 3 + 15 + 2


def test_light_links_get_a_search_beside_very_heavy_ones():
    light = network(40, 0, channels=2, spacing=5.0)
    reference = Reference(light)
    loads = BlockLoads.whole(
        block_diag(reference.loads, [[0]]), np.vstack([reference.protected, [0, 0]])
    )
    problem = ChoiceProblem(
        loads, np.append(light.weights, 1e15), groups=np.append(light.groups, -1)
    )
    solution = solve(problem, Algorithm.FIRST_FIT, improve=True)
    assert solution.weight - 1e15 >= solve(light).weight - 1 > solution.stages[0].weight - 1e15


@pytest.mark.parametrize("range_db", [0.05, 30])
def test_ranges_never_cost_weight_and_answers_repeat_on_any_threads(range_db, monkeypatch):
    for seed in range(3):
        problem = network(50, seed, channels=2, two_way=True, range_db=range_db, weighted=True)
        fixed = solve(without_ranges(problem), effort=Effort.LOW, seed=seed)
        solution = solve(problem, effort=Effort.LOW, seed=seed)
        Reference(problem).check(solution)
        assert solution.weight >= fixed.weight * (1.1 if range_db > 1 else 1)
        assert solution.stages[-1].name == "power_search"
        with monkeypatch.context() as patch:
            patch.setattr(choices, "MOST_BUNDLES", 10**9)
            again = solve(problem, effort=Effort.LOW, seed=seed)
        assert list(again.chosen) == list(solution.chosen)
        assert list(again.scales) == list(solution.scales)


def test_a_given_set_at_full_power_is_never_lost():
    problem = network(80, 1, range_db=0.05, weighted=True)
    fixed = solve(without_ranges(problem))
    given = solve(problem, at_full_power=lambda: fixed.chosen, stop=lambda: True)
    assert given.weight >= fixed.weight
    assert solve(problem, stop=lambda: True).weight < fixed.weight
