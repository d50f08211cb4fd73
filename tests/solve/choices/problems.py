"""Seeded problems with choices, and a plain, slow reference that shares no code with the solver."""

import math
from weakref import WeakKeyDictionary

import numpy as np
from scipy.optimize import brentq, minimize

from admitd.solve import BlockLoads, ChoiceProblem, PowerRanges

STEP = 10**0.01  # 0.1 dB
# The dense matrices from which each bridged `BlockLoads` was filled.
_DENSE = WeakKeyDictionary()
KINDS = {
    "channels": {"channels": 2, "spacing": 3.0},
    "bundles": {"two_way": True},
    "powers": {"range_db": 25, "spacing": 6.0},
    "everything": {"channels": 2, "two_way": True, "range_db": 15, "spacing": 4.0},
    "bridges": {"channels": 2, "two_way": True, "spacing": 5.0, "bridges": 4},
    "bridges with powers": {"channels": 2, "range_db": 15, "spacing": 2.0, "bridges": 3},
}


def network(
    hops,
    seed,
    *,
    channels=1,
    two_way=False,
    range_db=0,
    k=2,
    spacing=8.0,
    weighted=False,
    bridges=0,
):
    """Hops in a square, each offered on every channel, beside k protected links that hear them all.

    A hop's two directions are a bundle. By the seed they are one cell, hear each other like any
    links, or lie in neighbouring channels. Half of the links with a range keep a least room.
    `bridges` links, drawn at random, hear and are heard on every channel.
    """
    rng = np.random.default_rng(seed)
    side, ways = spacing * math.sqrt(hops), 1 + two_way
    near = rng.uniform(0, side, (hops, 2)) @ [1, 1j]
    ends = np.stack([near, near + rng.uniform(1, 15, hops) * np.exp(2j * np.pi * rng.random(hops))])
    hop, channel, way = np.indices((hops, channels, ways)).reshape(3, -1)
    n, sites = len(hop), rng.uniform(0, side, (k, 2)) @ [1, 1j]
    senders, receivers = ends[way, hop], ends[1 - way, hop]
    block = (channel + way * (seed % 3 == 2)) % channels
    lengths = np.abs(senders - receivers)
    signals = lengths**-2.5
    floors = signals.min() * 10 ** rng.uniform(-3, -0.5, n)
    signals = np.column_stack([signals / 1.3, signals])
    floors = np.column_stack([floors, floors + rng.choice([0, 0.3], n) * signals.min()])
    rooms = (signals - floors).min(axis=1)

    reach = min(side / 7, 7)  # A link this near takes all of a protected room.
    members = [rng.permutation(np.flatnonzero(block == b)) for b in range(channels)]
    loads = BlockLoads(members, [rng.permutation(k) for _ in members])
    for part in loads.blocks:
        own = part.links
        gains = (np.abs(senders[own, None] - receivers[own]) + 0.1) ** -2.5
        gains[hop[own, None] == hop[own]] = 0.05 * signals.min() * (seed % 3 == 1)
        np.fill_diagonal(gains, 0)
        part.loads[:] = gains / rooms[own]
        part.protected_loads[:] = (
            np.abs(senders[own, None] - sites[part.protected]) / reach
        ) ** -2.5
    if bridges:
        wide = rng.permutation(n)[:bridges]
        gains = (np.abs(senders[:, None] - receivers) + 0.1) ** -2.5
        gains[hop[:, None] == hop] = 0.05 * signals.min() * (seed % 3 == 1)
        np.fill_diagonal(gains, 0)
        is_wide = np.isin(np.arange(n), wide)
        gains *= (block[:, None] == block) | is_wide | is_wide[:, None]
        on_sites = (np.abs(senders[:, None] - sites) / reach) ** -2.5
        on_sites[~is_wide, -1] = 0  # Only the bridges reach the last.
        loads = _bridged([m[~is_wide[m]] for m in members], wide, gains / rooms, on_sites)
    least = np.where(rng.random(n) < 0.85, 10 ** (-range_db / 10), 1)
    return ChoiceProblem(
        loads,
        rng.integers(0, 6, hops)[hop] if weighted else None,
        lengths,
        bundles=hop * channels + channel if two_way else None,
        groups=hop if channels > 1 else None,
        ranges=PowerRanges(least, signals / rooms[:, None], floors / rooms[:, None]),
    )


def _bridged(members, wide, among, on_sites):
    k = on_sites.shape[1]
    loads = BlockLoads([*members, wide], [*[range(k - 1)] * len(members), [k - 1]], bridged=True)
    for part in loads.blocks:
        part.loads[:] = among[np.ix_(part.links, part.links)]
        part.protected_loads[:] = on_sites[np.ix_(part.links, part.protected)]
    for index, part in enumerate(loads.blocks[:-1]):
        part.across_loads[:] = among[np.ix_(part.links, wide)]
        loads.set_bridge_loads(index, among[np.ix_(wide, part.links)], on_sites[wide, :-1])
    _DENSE[loads] = [each.astype(np.float32).astype(float) for each in (among, on_sites)]
    return loads


def mean_cut_db(scales):
    return -10 * np.log10(scales).mean()


def sharing_a_cap(count, least, channels=1):
    """Radios without receivers, whose loads on one cap spread over 15 dB and come to 6 times it."""
    shares = 10 ** np.random.default_rng(0).normal(0, 1.5, count)
    shares *= 6 / shares.sum()
    loads = BlockLoads(np.array_split(np.arange(count), channels), [[0]] * channels)
    for block in loads.blocks:
        block.protected_loads[:, 0] = shares[block.links]
    ranges = PowerRanges(np.full(count, least), np.full(count, np.inf), np.zeros(count))
    return ChoiceProblem(loads, ranges=ranges), shares


def equal_shares(shares, least, cap=1):
    """The known optimum on one cap: every link causes the same interference, within its range."""
    level = brentq(lambda level: shares @ np.clip(level / shares, least, 1) - cap, 0, 1)
    return np.clip(level / shares, least, 1)


class Reference:
    """A problem as two dense float64 matrices, and the definitions applied to them."""

    def __init__(self, problem, *, ranged=True):
        n, blocks = len(problem.weights), problem.loads.blocks
        k = max((block.protected.max(initial=-1) + 1 for block in blocks), default=0)
        self.problem, self.loads, self.protected = problem, np.zeros((n, n)), np.zeros((n, k))
        for block in blocks:
            self.loads[np.ix_(block.links, block.links)] = block.loads
            self.protected[np.ix_(block.links, block.protected)] = block.protected_loads
        if problem.loads.bridged:
            self.loads, self.protected = _DENSE[problem.loads]
        ranges = problem.ranges or PowerRanges(np.ones(n), np.ones(n), np.zeros(n))
        self.least = ranges.least if ranged else np.ones(n)
        self.signals, self.floors = ranges.signals.reshape(n, -1), ranges.floors.reshape(n, -1)
        labels = [b if b >= 0 else -1 - link for link, b in enumerate(problem.bundles)]
        self.bundles = [list(np.flatnonzero(np.equal(labels, b))) for b in dict.fromkeys(labels)]

    def rivals(self, links, bundle):
        group = self.problem.groups[bundle[0]]
        return group >= 0 and group in self.problem.groups[links]

    def holds(self, links, scales, spare=0.0):
        """Whether every room holds, with the share `spare` of it left."""
        own = scales[links]
        rooms = (own[:, None] * self.signals[links] - self.floors[links]).min(axis=1, initial=1)
        rooms = np.where(own == 1, 1, rooms)
        return bool(
            np.all(own @ self.loads[np.ix_(links, links)] <= rooms * (1 - spare))
            and np.all(own @ self.protected[links] <= 1 - spare)
            and np.all((self.least[links] <= own) & (own <= 1))
        )

    def least_scales(self, links, movable, scales):
        """`scales`, with the `movable` links at the least that they need, by plain iteration."""
        scales, loads = scales.copy(), self.loads[np.ix_(links, movable)]
        scales[movable] = self.least[movable]
        for _ in range(2000):
            needed = (scales[links] @ loads * (1 + 2e-6))[:, None] + self.floors[movable]
            needed = (needed / self.signals[movable]).max(axis=1) * (1 + 1e-8)
            if np.all(np.minimum(needed, 1) <= scales[movable] * (1 + 1e-9)):
                break
            scales[movable] = np.clip(needed, self.least[movable], 1)
        return scales

    def best_scales(self, links):
        """The scales of `links` with the greatest sum in dB, by SciPy's SLSQP."""
        loads, protected = self.loads[np.ix_(links, links)], self.protected[links]
        signals, floors = self.signals[links], self.floors[links]

        def slack(logs):
            scales = np.exp(logs)
            heard = scales @ loads
            sinr = 1 - (heard[:, None] + floors) / (scales[:, None] * signals)
            return np.concatenate([1 - heard, 1 - scales @ protected, sinr.ravel()])

        lows = np.log(self.least[links])
        result = minimize(
            lambda logs: (-logs.mean(), np.full(len(logs), -1 / len(logs))),
            lows / 2,
            jac=True,
            method="SLSQP",
            bounds=[(low, 0) for low in lows],
            constraints={"type": "ineq", "fun": slack},
            options={"maxiter": 1000, "ftol": 1e-9},
        )
        assert result.success
        return np.exp(result.x)

    def optimum(self, links=(), first=0):
        """Brute force. A subset of a feasible set is feasible, so sets grow a bundle at a time."""
        links = list(links)
        best = math.fsum(self.problem.weights[links])
        for index, bundle in list(enumerate(self.bundles))[first:]:
            grown = links + bundle
            if not self.rivals(links, bundle) and self.holds(
                grown, self.least_scales(grown, grown, np.ones(len(self.least)))
            ):
                best = max(best, self.optimum(grown, index + 1))
        return best

    def check(self, solution, *, filled=True):
        """What holds of every solution, and with `filled` of AUTO's."""
        links, scales = list(solution.chosen), solution.scales
        assert links == sorted(set(links))
        assert self.holds(links, scales, 1e-7)
        assert solution.weight == math.fsum(self.problem.weights[links]) <= solution.upper_bound
        taken = []
        for bundle in self.bundles:
            if set(bundle) & set(links):
                assert set(bundle) <= set(links)
                assert not self.rivals(taken, bundle)
                taken += bundle
            elif filled and not self.rivals(links, bundle):
                grown = links + bundle
                assert not self.holds(grown, self.least_scales(grown, bundle, scales), 1e-6)
        turned_down = [link for link in links if scales[link] < 1]
        for rising in [*([link] for link in turned_down), turned_down] if turned_down else []:
            raised = scales.copy()
            raised[rising] = np.minimum(scales[rising] * STEP, 1)
            assert not self.holds(links, raised, 1e-6)
