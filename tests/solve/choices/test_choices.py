import numpy as np
import pytest

from admitd.solve import Algorithm, BlockLoads, ChoiceProblem, Effort, PowerRanges, refine, solve
from tests.solve.choices.problems import KINDS, Reference, network
from tests.solve.problems import scattered

NAMED = [a for a in Algorithm if a not in (Algorithm.AUTO, Algorithm.EXACT)]


@pytest.mark.parametrize("kind", KINDS)
def test_small_problems_are_solved_and_bounded_as_brute_force_says(kind):
    for seed in range(12):
        hops = 6 if "channels" in KINDS[kind] else 8
        problem = network(hops, seed, weighted=seed % 2, **KINDS[kind])
        reference = Reference(problem)
        best, solution = reference.optimum(), solve(problem)
        reference.check(solution)
        assert solution.weight == solution.upper_bound == best


@pytest.mark.parametrize("algorithm", NAMED)
def test_named_algorithms_keep_bundles_and_groups_and_ignore_ranges(algorithm):
    for seed in range(3):
        problem = network(30, seed, channels=3, two_way=True, range_db=20)
        own = solve(problem, algorithm, effort=Effort.LOW)
        Reference(problem, ranged=False).check(own, filled=False)
        improved = solve(problem, algorithm, effort=Effort.LOW, improve=True)
        Reference(problem).check(improved)
        assert own.stages[0].name == algorithm.value
        assert own.weight < improved.weight
        assert own.weight > 0 or algorithm is Algorithm.LARGE_OPT_LP  # Its filter may leave none.


@pytest.mark.parametrize("algorithm", NAMED)
def test_a_named_algorithm_answers_a_problem_without_choices_as_a_plain_one(algorithm):
    plain = scattered(50, 1, k=0)
    plain.loads[:] = plain.loads.astype(np.float32)
    problem = ChoiceProblem(BlockLoads.whole(plain.loads), None, plain.lengths)
    assert list(solve(problem, algorithm).chosen) == list(solve(plain, algorithm).chosen)


def test_first_fit_takes_bundles_in_order_and_a_groups_first_that_fits():
    loads = np.zeros((6, 6))
    loads[0, 4] = 2
    problem = ChoiceProblem(
        BlockLoads.whole(loads),
        [0, 5, 1, 9, 5, 1],
        bundles=[-1, 7, 3, -1, 7, 3],
        groups=[-1, 1, 1, 1, 1, 1],
    )
    assert list(solve(problem, Algorithm.FIRST_FIT).chosen) == [0, 2, 5]


def test_a_protected_link_hears_every_block_that_names_it():
    loads = BlockLoads([[0], [1], [2]], [[4], [4], [5]])
    for block in loads.blocks:
        block.protected_loads[:] = 0.6
    for algorithm in Algorithm.AUTO, Algorithm.FIRST_FIT, Algorithm.GREEDY:
        assert list(solve(ChoiceProblem(loads, [2, 1, 1]), algorithm).chosen) == [0, 2]
        assert list(solve(ChoiceProblem(loads, bundles=[0, 0, 1]), algorithm).chosen) == [2]


def test_like_links_get_like_powers_and_each_at_most_its_own():
    loads = BlockLoads.whole(np.zeros((3, 3)), [[5], [5], [0]])
    ranges = PowerRanges(np.full(3, 1e-3), np.full(3, np.inf), np.zeros(3))
    scales = solve(ChoiceProblem(loads, ranges=ranges)).scales
    assert scales == pytest.approx([0.1, 0.1, 1], rel=0.025)
    assert scales[2] == 1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("effort", [None, Effort.LOW])
def test_refine_repairs_any_start(kind, effort):
    problem = network(60, 2, weighted=True, **KINDS[kind])
    reference, n = Reference(problem), len(problem.weights)
    scales = np.random.default_rng(0).random(n) ** 3
    reference.check(refine(problem, np.arange(1, n), effort=effort, scales=scales))
    good = solve(problem, effort=Effort.LOW)
    assert refine(problem, good.chosen, effort=effort, scales=good.scales).weight >= good.weight


def test_repair_drops_the_one_bundle_that_overloads_many():
    loads = np.zeros((6, 6))
    loads[0, 2:] = 1.5
    problem = ChoiceProblem(BlockLoads.whole(loads), bundles=[0, 0, -1, -1, -1, -1])
    assert list(refine(problem, range(6), effort=None).chosen) == [2, 3, 4, 5]


@pytest.mark.parametrize("algorithm", Algorithm)
def test_nobody_and_a_stop_at_once(algorithm):
    for loads in BlockLoads([], []), BlockLoads([[]], [[0]]):
        empty = solve(ChoiceProblem(loads, ranges=PowerRanges([], [], [])), algorithm)
        assert (empty.weight, empty.upper_bound, len(empty.scales)) == (0, 0, 0)
    problem = network(60, 0, **KINDS["everything"])
    stopped = solve(problem, algorithm, stop=lambda: True)
    Reference(problem).check(stopped, filled=False)
    assert stopped.cut_short
    assert stopped.weight > 0


def two_links(load=0.0):
    return BlockLoads.whole([[0, load], [0, 0]])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: BlockLoads([[0, 1], [1]], [[], []]), "exactly one block"),
        (lambda: BlockLoads([[0]], []), "one entry for each block"),
        (lambda: BlockLoads([[0]], [[3, 3]]), "twice"),
        (lambda: BlockLoads([[0.5]], [[]]), "indices"),
        (lambda: ChoiceProblem(two_links(np.nan)), "NaN"),
        (lambda: ChoiceProblem(BlockLoads.whole(np.eye(2))), "diagonal"),
        (lambda: ChoiceProblem(two_links(), bundles=[0]), "bundles"),
        (lambda: ChoiceProblem(two_links(), bundles=[0, 0], groups=[0, 1]), "same group"),
        (lambda: ChoiceProblem(two_links(), ranges=PowerRanges([1], [1], [0])), "2 links"),
        (lambda: PowerRanges([2], [1], [0]), "least"),
        (lambda: PowerRanges([0.5], [0], [0]), "positive"),
        (lambda: PowerRanges([0.5], [[1, 1]], [0]), "shape"),
        (lambda: solve(scattered(3, 0), at_full_power=list), "ChoiceProblem"),
        (lambda: refine(scattered(3, 0), [0], scales=[1, 1, 1]), "ChoiceProblem"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
