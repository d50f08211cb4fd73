"""The paper's algorithms written out plainly from its text, sharing no code with the solvers."""

import math

import numpy as np
from scipy.optimize import linprog

from admitd.solve import Algorithm

LPS = [algorithm for algorithm in Algorithm if algorithm.name.endswith("_LP")]
POOLED, LARGE_OPT = Algorithm.POOLED_LP, Algorithm.LARGE_OPT_LP


class PlainLp:
    """One algorithm on one problem, as dense matrices with a column for each link.

    Attributes:
        links: Those that may be chosen.
        own_rows: One or two matrices, in which row u is one of link u's, limited to C.
        protected_rows: Each limited to `protected_limit`.
    """

    def __init__(self, problem, algorithm):
        self.problem, self.algorithm = problem, algorithm
        a, on_protected = np.minimum(problem.loads, 1), problem.protected_loads.T
        k = len(on_protected)
        # Lemma 17.
        most = 1 / (10 * math.sqrt(max(1, math.log(k)))) if k and algorithm is LARGE_OPT else 1
        self.links = np.flatnonzero((on_protected <= most).all(axis=0) & (problem.weights > 0))
        at_least_as_long = problem.lengths[None, :] >= problem.lengths[:, None]
        self.own_rows = {
            Algorithm.CAPACITY_LP: [a.T * at_least_as_long, a * at_least_as_long],  # (4), (5)
            Algorithm.WEIGHTED_LP: [a.T],  # (15)
        }.get(algorithm, [a])  # (11), (14), (19)
        self.protected_rows, self.protected_limit = {
            POOLED: (on_protected.sum(axis=0, keepdims=True), max(k, 1)),  # (10)
            LARGE_OPT: (on_protected, 1 / 3),  # (13)
        }.get(algorithm, (on_protected, 1))

    def _rows_limited_to_one(self, constant):
        own = [rows[self.links] / constant for rows in self.own_rows]
        return np.vstack([*own, self.protected_rows / self.protected_limit])

    def value(self, constant):
        rows = self._rows_limited_to_one(constant)[:, self.links]
        weights = self.problem.weights[self.links]
        return -linprog(-weights, rows, np.ones(len(rows)), bounds=(0, 1)).fun

    def violation(self, x, constant):
        return max((self._rows_limited_to_one(constant) @ x).max() - 1, 0)

    def second_selection(self, drawn, constant):
        """Conditions (7) and (8), or the event B_u."""
        limit = (6 if self.algorithm is Algorithm.CAPACITY_LP else 4) * constant
        return [u for u in drawn if all(rows[u, drawn].sum() <= limit for rows in self.own_rows)]

    def passes(self, drawn, selected):
        """Theorem 14's event A, on the draw; Theorem 16's claim, on the second selection."""
        if self.algorithm is POOLED:
            return self.protected_rows[:, drawn].sum() <= 10 * self.protected_limit
        if self.algorithm is LARGE_OPT:
            return all(self.protected_rows[:, selected].sum(axis=1) <= 1)
        return True

    def rounded(self, x, constant, draws, uniform):
        """The heaviest result of so many draws that pass, and how many failed."""
        weights, lengths = self.problem.weights, self.problem.lengths
        order = sorted(self.links, key=lambda u: (-weights[u], lengths[u]))
        results, failed = [], 0
        while len(results) < draws:
            drawn = [u for u in order if uniform() < x[u]]
            selected = self.second_selection(drawn, constant)
            if self.passes(drawn, selected):
                results.append(extracted(self.problem, selected, constant))
            else:
                failed += 1
        return heaviest(self.problem, results), failed


def is_feasible(problem, links):
    links = sorted(links)
    on_members = problem.loads[np.ix_(links, links)].sum(axis=0)
    return on_members.max() <= 1 and np.all(problem.protected_loads[links].sum(axis=0) <= 1)


def heaviest(problem, sets):
    return sorted(max(sets, key=lambda links: problem.weights[links].sum(), default=[]))


def extracted(problem, selected, constant):
    """Lemma 12's filter, then Lemma 11's partition into feasible sets, of which the heaviest."""
    a, parts = np.minimum(problem.loads, 1), []
    for u in selected:
        if a[selected, u].sum() <= 24 * constant:
            home = next((part for part in parts if is_feasible(problem, [*part, u])), None)
            if home is None:
                parts.append([u])
            else:
                home.append(u)
    return heaviest(problem, parts)


def greedy(problem, constants):
    """Section 6: weight classes from short to long, and length classes from heavy to light."""
    a, weights, lengths = np.minimum(problem.loads, 1), problem.weights, problem.lengths
    links = [u for u in range(len(a)) if is_feasible(problem, [u])]

    def classes(values, order):
        number = {u: int(math.log2(values[u] / values[links].min())) for u in links}
        return [[u for u in order if number[u] == t] for t in sorted(set(number.values()))]

    groups = classes(weights, sorted(links, key=lambda u: lengths[u]))
    groups += classes(lengths, sorted(links, key=lambda u: (-weights[u], lengths[u])))
    results = []
    for constant in constants:
        for group in groups:
            selected = []
            for u in group:
                if a[u, selected].sum() + a[selected, u].sum() < constant:
                    selected.append(u)
            results.append(extracted(problem, selected, constant))
    return heaviest(problem, results)
