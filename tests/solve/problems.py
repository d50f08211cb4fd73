"""Seeded problems, and plain, slow references that share no code with the solvers."""

import itertools
import math

import numpy as np
from scipy.linalg import block_diag

from admitd.solve import Problem


def scattered(n, seed, *, k=3, spacing=12.0, weights=None, compensation=0.0):
    """Links in a square, as in the paper's section 6, beside k protected receivers."""
    rng = np.random.default_rng(seed)
    side = spacing * math.sqrt(n)
    senders = rng.uniform(0, side, (n, 2)) @ [1, 1j]
    lengths = rng.uniform(1, 20, n)
    receivers = senders + lengths * np.exp(2j * np.pi * rng.random(n))
    powers = lengths ** (2.5 * compensation)
    received = powers[:, None] * np.abs(senders[:, None] - receivers) ** -2.5
    loads = received / received.diagonal()
    np.fill_diagonal(loads, 0)
    sites = rng.uniform(0, side, (k, 2)) @ [1, 1j]
    distances = np.abs(senders[:, None] - sites)
    protected = powers[:, None] / 10 ** (2.5 * compensation) * (distances / 15) ** -2.5
    return Problem(loads, protected, weights, lengths, powers)


def arbitrary(n, seed):
    """Loads that no geometry would give, with any kind of weights."""
    rng = np.random.default_rng(seed)
    k = rng.integers(0, 4)
    palette = [0, 0, 0, 0, 0.1, 0.2, 0.25, 0.3, 1 / 3, 0.5, 0.7, 1, 2, np.inf]
    loads = rng.choice(palette, (n, n + k)) if seed % 2 else rng.exponential(0.25, (n, n + k))
    np.fill_diagonal(loads, 0)
    weights = [
        np.ones(n),
        rng.integers(0, 10, n),
        rng.random(n),
        10 ** rng.uniform(-3, 15, n),
    ][seed // 2 % 4]
    return Problem(loads[:, :n], loads[:, n:], weights, rng.uniform(1, 20, n), rng.uniform(1, 9, n))


def identical(n, load, protected_load=None, weights=None):
    protected = None if protected_load is None else np.full((n, 1), protected_load)
    return Problem(np.where(np.eye(n), 0, load), protected, weights)


def knapsack(n, seed, k=1):
    """Links without receivers, which ask for twice the room that k protected links have."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 100, (n, k))
    return Problem(np.zeros((n, n)), sizes / (25 * n + 0.5), rng.integers(1, 100, n))


def is_feasible(problem, chosen):
    chosen = sorted(chosen)
    totals = np.zeros(len(chosen) + problem.protected_loads.shape[1])
    for link in chosen:
        totals += np.concatenate([problem.loads[link, chosen], problem.protected_loads[link]])
    return bool(np.all(totals <= 1))


def is_maximal(problem, chosen):
    incoming, spent = problem.loads[chosen].sum(axis=0), problem.protected_loads[chosen].sum(axis=0)
    for link in np.setdiff1d(np.arange(len(incoming)), chosen):
        on_members = incoming[chosen] + problem.loads[link, chosen]
        fullest = max(incoming[link], *on_members, *(spent + problem.protected_loads[link]), 0)
        if fullest < 1 + 1e-9 and is_feasible(problem, [*chosen, link]):
            return False
    return True


def optimum(problem):
    """Brute force. A subset of a feasible set is feasible, so sets grow one link at a time."""
    n, best, level = len(problem.weights), 0.0, [()]
    while level:
        best = max(best, *(math.fsum(problem.weights[list(links)]) for links in level))
        grown = ((*links, new) for links in level for new in range(max(links, default=-1) + 1, n))
        level = [links for links in grown if is_feasible(problem, links)]
    return best


def side_by_side(problems):
    """One problem of parts that do not interfere, whose optimum is the sum of theirs."""
    return Problem(
        block_diag(*(part.loads for part in problems)),
        block_diag(*(part.protected_loads for part in problems)),
        list(itertools.chain.from_iterable(part.weights for part in problems)),
    )


def check(problem, solution):
    """What holds of every solution."""
    assert list(solution.chosen) == sorted(set(solution.chosen))
    assert is_feasible(problem, solution.chosen)
    assert solution.weight == math.fsum(problem.weights[solution.chosen])
    assert solution.weight <= solution.upper_bound <= math.fsum(problem.weights)
