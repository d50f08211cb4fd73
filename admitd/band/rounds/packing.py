"""Mends, fills and turns up a selection against every row of a contest, with no solver."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from admitd.band.contest import Contest, Selection
from admitd.band.victims import Victims
from admitd.radio.units import Floats, Indices, Mask, from_db, to_db

# A power that just meets a limit is set this much higher, so that no rounding can miss it.
_MARGIN_DB = 1e-5
# Turning down ends when no power falls by this much, or after so many rounds.
_CALM_DB, _MOST_ROUNDS = 0.01, 20
_HALVINGS = 6
# How many broken rows are asked at once which links weigh on them.
_WITNESSES = 512
# A newcomer gets this much more than it needs if it can, or it would shut out every later one.
_HEADROOM_DB = 3.0
# Links rise by these steps in dB, each while it takes at most this share of any row's room. The
# small shares let the harmless links go first.
_RISES = (math.inf, 0.01), (3.0, 0.05), (1.0, 0.25), (0.3, 1.0), (0.09, 1.0)
_MOST_PASSES_A_STEP = 12
_TERMS_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Packer:
    """A contest, and how its rows go together. All arrays are by the contest's rows.

    Attributes:
        contest: The links.
        open_rows: Those that may be chosen, ascending: whole bundles that each fit alone.
        weights: As in `ChoiceProblem`, and so are `bundles` and `groups`, but none is negative.
        most_links: How many may be chosen at most.
    """

    contest: Contest
    open_rows: Indices
    weights: Floats
    bundles: Indices
    groups: Indices
    most_links: float = math.inf

    def weight(self, selection: Selection) -> float:
        return math.fsum(self.weights[selection.rows])

    def by_weight(self) -> Indices:
        """The open rows, those of the heaviest bundles first."""
        return self.open_rows[np.argsort(-self._bundle_weights(), kind="stable")]

    def heaviest_of_each_group(self) -> float:
        """No selection weighs more."""
        heaviest = np.zeros(self.groups.max() + 1)
        np.maximum.at(heaviest, self.groups[self.open_rows], self._bundle_weights())
        return math.fsum(heaviest)

    def turned_down(self, selection: Selection) -> Selection:
        """Nearly the least powers at which links that meet their own limits still do."""
        contest, (rows, powers_dbm) = self.contest, selection
        if not contest.has_ranges:
            return selection
        own = contest.own.take(rows)
        if np.isinf(own.budgets.ceiling_mw).all():
            return Selection(rows, np.minimum(powers_dbm, contest.least_dbm[rows]))
        for _ in range(_MOST_ROUNDS):
            ratio = own.beside(contest.sending(Selection(rows, powers_dbm))).signal_ratio()
            needed_dbm = contest.full_dbm[rows] + to_db(ratio) + _MARGIN_DB
            before, powers_dbm = (
                powers_dbm,
                np.clip(needed_dbm, contest.least_dbm[rows], powers_dbm),
            )
            if (before - powers_dbm).max() < _CALM_DB:
                break
        return Selection(rows, powers_dbm)

    def mended(self, selection: Selection) -> Selection:
        """A selection that breaks no limit: with lower powers, and if need be fewer links."""
        contest = self.contest
        if not (broken := contest.hearers(selection).budgets.room_mw < 0).any():
            return selection
        # Less interference never hurts, so the other protected rows need no second look.
        packer = self._watching(np.flatnonzero(broken[: len(contest.binding)]))
        low = packer._without_enough(packer.turned_down(selection))
        high = selection.take(np.isin(selection.rows, low.rows))
        if not contest.has_ranges:
            return low
        # An SINR that holds at two sets of powers holds between them, in milliwatts.
        rises, best, share = from_db(high.powers_dbm - low.powers_dbm) - 1, low, 0.0
        for halving in range(1, _HALVINGS + 1):
            trial = Selection(low.rows, low.powers_dbm + to_db(1 + (share + 0.5**halving) * rises))
            trial = Selection(low.rows, np.minimum(trial.powers_dbm, high.powers_dbm))
            if (packer.contest.hearers(trial).budgets.room_mw >= 0).all():
                best, share = trial, share + 0.5**halving
        return self.raised(best, high.powers_dbm)

    def witnesses(self) -> Indices:
        """The rows of `contest.binding` that stay broken longest as links are dropped greedily."""
        contest, found = self.contest, [np.zeros(0, np.int64)]
        selection = Selection(self.open_rows, contest.quietest_dbm[self.open_rows])
        rows = np.arange(len(contest.binding))
        while True:
            hearers = contest.binding.take(rows).beside(contest.sending(selection))
            if not len(worst := peaks(hearers, 1.0, _WITNESSES)):
                return np.unique(np.concatenate(found))
            found.append(rows[worst])
            selection = self._relieving(selection, hearers.take(worst), np.full(len(worst), -1))
            rows = rows[hearers.budgets.room_mw < 0]

    def filled(
        self, selection: Selection, order: Indices, wanted_dbm: Floats | None = None
    ) -> Selection:
        """With each bundle that still fits, tried in the `order` of its first row.

        A link is tried first at its power in `wanted_dbm`, unless that is NaN.
        """
        order = order[~np.isin(self.groups[order], self.groups[selection.rows])]
        losers = np.sort(order)
        if not len(losers) or len(selection.rows) >= self.most_links:
            return selection
        rest, bundles = self.contest.beside(selection, losers), self.bundles[losers]
        hopeless, taken = set(bundles[rest.misses.blocked].tolist()), set[int]()
        growth = _Growth(rest)
        for row in order.tolist():
            bundle, group = int(self.bundles[row]), int(self.groups[row])
            if bundle in hopeless or group in taken:
                continue
            hopeless.add(bundle)
            members = np.flatnonzero(bundles == bundle)
            first_dbm = None if wanted_dbm is None else wanted_dbm[losers[members]]
            count = len(selection.rows) + len(growth.added.rows) + len(members)
            if count <= self.most_links and growth.try_to_add(members, first_dbm):
                taken.add(group)
        rows = np.concatenate([selection.rows, losers[growth.added.rows]])
        powers_dbm = np.concatenate([selection.powers_dbm, growth.added.powers_dbm])
        return Selection(np.sort(rows), powers_dbm[np.argsort(rows)])

    def raised(self, selection: Selection, most_dbm: Floats) -> Selection:
        """With the links turned up toward `most_dbm` one by one, as far as every row allows."""
        contest, (rows, powers_dbm) = self.contest, selection
        if not (powers_dbm < most_dbm).any():
            return selection
        at_most = contest.binding.beside(contest.sending(Selection(rows, most_dbm)))
        contest = contest.watching(np.flatnonzero(at_most.budgets.room_mw < 0))
        hearers, powers_dbm = contest.hearers(selection), powers_dbm.copy()
        for step_db, share in _RISES:
            rising = np.flatnonzero(powers_dbm < most_dbm)
            for _ in range(_MOST_PASSES_A_STEP):
                if not len(rising):
                    break
                before_dbm = powers_dbm.copy()
                wanted_dbm = np.minimum(powers_dbm[rising] + step_db, most_dbm[rising])
                now = Selection(rows[rising], powers_dbm[rising])
                rose, hearers = _raise_each(contest, hearers, now, wanted_dbm, share)
                powers_dbm[rising[rose]] = wanted_dbm[rose]
                rising = rising[rose & (wanted_dbm < most_dbm[rising])]
                scales = np.append(np.ones(len(contest.binding)), from_db(powers_dbm - before_dbm))
                hearers = hearers.with_signals(scales)
        return Selection(rows, powers_dbm)

    def _bundle_weights(self) -> Floats:
        """For each open row, the weight of its whole bundle."""
        _, bundles = np.unique(self.bundles[self.open_rows], return_inverse=True)
        return np.asarray(np.bincount(bundles, self.weights[self.open_rows])[bundles], float)

    def _watching(self, protected: Indices) -> Self:
        return replace(self, contest=self.contest.watching(protected))

    def _without_enough(self, selection: Selection) -> Selection:
        """Drops the bundles that help most for their weight, until no limit is broken."""
        while True:
            hearers = self.contest.hearers(selection)
            if not len(worst := peaks(hearers, 1.0, _WITNESSES)):
                return selection
            owners = hearers.groups.owners[worst] - len(self.contest.binding)
            selection = self._relieving(selection, hearers.apart(worst), owners)

    def _relieving(self, selection: Selection, broken: Victims, owners: Indices) -> Selection:
        """Drops bundles until some broken rows are whole.

        `owners` says which of the selection's links each row belongs to, and is negative for none.
        """
        terms_mw, excess_mw = (
            broken.received_mw(self.contest.sending(selection)),
            -broken.budgets.room_mw,
        )
        terms_mw[owners[owners >= 0], np.flatnonzero(owners >= 0)] = excess_mw[owners >= 0]
        weights, bundles = (
            np.maximum(self.weights[selection.rows], 1e-100),
            self.bundles[selection.rows],
        )
        kept = np.ones(len(weights), bool)
        while (over := excess_mw > 0).any() and kept.any():
            terms_mw, excess_mw = terms_mw[:, over], excess_mw[over]
            relief = (np.minimum(terms_mw, excess_mw) / excess_mw).sum(axis=1)
            # A few at a time once many have gone, or a large batch would take too many rounds.
            worth = np.where(kept, relief / weights, -1)
            worst = np.argsort(-worth, kind="stable")[: 1 + np.count_nonzero(~kept) // 16]
            going = kept & np.isin(bundles, bundles[worst])
            kept, excess_mw = kept & ~going, excess_mw - terms_mw[going].sum(axis=0)
        return selection.take(kept)


def peaks(hearers: Victims, least_ratio: float, count: int) -> Indices:
    """Up to `count` rows that have spent more than `least_ratio` of their budgets, the worst first.

    Neighbouring pointings are nearly alike, so only a row that is worse than both counts.
    """
    budgets = hearers.budgets
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(budgets.budget_mw > 0, budgets.used_ratio, np.inf)
    spent = (budgets.room_mw < 0) | (ratio > least_ratio)
    ratio = np.where(spent, ratio, -1)
    apart = np.diff(hearers.receivers.rows["place"]) != 0
    rises, falls = (
        np.append(True, apart | (ratio[1:] > ratio[:-1])),
        apart | (ratio[:-1] >= ratio[1:]),
    )
    rows = np.flatnonzero(spent & rises[: len(ratio)] & np.append(falls, True)[: len(ratio)])
    return rows[np.argsort(-ratio[rows], kind="stable")[:count]]


class _Growth:
    """Links that join, one bundle at a time, a contest whose protected links are on air."""

    def __init__(self, contest: Contest) -> None:
        self._contest = contest
        # In the order of their joining.
        self.added = Selection(np.zeros(0, np.int64), np.zeros(0))
        # The protected rows, and the added links' own, with all that they hear.
        self._hearers = [contest.protected, contest.own.take(self.added.rows)]

    def try_to_add(self, rows: Indices, first_dbm: Floats | None) -> bool:
        contest = self._contest
        own, full_dbm = (
            contest.own.take(rows).beside(contest.sending(self.added)),
            contest.full_dbm[rows],
        )
        if own.own_misses().blocked.any():
            return False
        needed_dbm = full_dbm + to_db(own.signal_ratio()) + _MARGIN_DB
        trials = [] if first_dbm is None or np.isnan(first_dbm).any() else [first_dbm]
        trials += [needed_dbm + _HEADROOM_DB, needed_dbm] + [full_dbm] * (len(rows) > 1)
        clipped = (tuple(np.clip(each, contest.least_dbm[rows], full_dbm)) for each in trials)
        return any(
            self._fits(own, Selection(rows, np.array(each))) for each in dict.fromkeys(clipped)
        )

    def _fits(self, own: Victims, new: Selection) -> bool:
        """Adds the links if they fit at these powers."""
        sending, after = self._contest.sending(new), []
        own = own.with_signals(from_db(new.powers_dbm - self._contest.full_dbm[new.rows]))
        if (own := own.beside(sending)).own_misses().blocked.any():
            return False
        for hearers in self._hearers:
            more_mw = hearers.total_mw(sending)
            if (more_mw > np.maximum(hearers.budgets.room_mw, 0)).any():
                return False
            after.append(hearers.using(hearers.budgets.used_mw + more_mw))
        self._hearers = [after[0], after[1].followed_by(own)]
        self.added = Selection(
            np.append(self.added.rows, new.rows), np.append(self.added.powers_dbm, new.powers_dbm)
        )
        return True


def _raise_each(
    contest: Contest, hearers: Victims, now: Selection, wanted_dbm: Floats, share: float
) -> tuple[Mask, Victims]:
    """Which links can go to `wanted_dbm` in turn, and the `hearers` once they have."""
    room_mw = np.maximum(hearers.budgets.room_mw, 0)
    spent_mw, rose = np.zeros(len(room_mw)), np.zeros(len(wanted_dbm), bool)
    size = max(_TERMS_AT_ONCE // max(len(room_mw), 1), 1)
    is_linear = not hearers.receivers.is_probable.any()
    for first in range(0, len(rose), size):
        some = slice(first, first + size)
        rows, now_dbm, then_dbm = now.rows[some], now.powers_dbm[some], wanted_dbm[some]
        more_mw = hearers.received_mw(contest.sending(Selection(rows, then_dbm)))
        if is_linear:
            more_mw *= (1 - from_db(now_dbm - then_dbm))[:, None]
        else:
            more_mw -= hearers.received_mw(contest.sending(Selection(rows, now_dbm)))
        for link in np.flatnonzero((more_mw <= share * room_mw).all(axis=1)):
            if (more_mw[link] <= share * room_mw).all():
                room_mw -= more_mw[link]
                spent_mw += more_mw[link]
                rose[first + link] = True
    return rose, hearers.using(hearers.budgets.used_mw + spent_mw)
