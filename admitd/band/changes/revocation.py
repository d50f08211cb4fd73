"""Restores the invariant by revoking as little weight as can be found.

Taking links off air harms nobody, so only the receivers that are overspent now can ever bind. The
grants that weigh on them most are suspended, a group at a time, until none is overspent. Then each
group competes for the room again, the most harmful last. Usually one group holds them all. A
bundle goes off and on air as a whole.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter

import numpy as np

from admitd.band.contest import Contest
from admitd.band.loads import block_loads, load_matrices
from admitd.band.state.band_state import BandState
from admitd.band.state.links import Links
from admitd.band.state.sums import add_senders, from_grants_mw, sums_at
from admitd.band.victims import Misses, Victims
from admitd.errors import CallError
from admitd.radio.tiles import Check, visit_pairs
from admitd.radio.units import Floats, Indices
from admitd.records.v1.records_pb2 import Change
from admitd.solve import ChoiceProblem, Problem, refine
from admitd.v1 import admission_pb2 as pb

_GROUP_SIZE = 2_000
# A group is smaller where its loads on the overspent receivers would be more than this many.
_MAX_LOADS = 20_000_000
# How many of the overspent receivers are asked which grants harm them most.
_WITNESSES = 256
# Ranks weightless grants first without dividing by zero.
_LEAST_WEIGHT = 1e-100


def apply_revoking(
    state: BandState,
    change: Change,
    event: pb.WatchResponse,
    displaced: Sequence[pb.Revocation],
    check: Check,
) -> BandState:
    """Applies `change`, revoking the `displaced` grants and whichever others it takes.

    The revocations are added to `change` and to `event`.
    """
    displaced = _with_partners(state.links, displaced)
    change.removed.extend(revocation.link_id for revocation in displaced)
    after, revoked = _restore_invariant(state.applied(change, check), check)
    change.removed.extend(revocation.link_id for revocation in revoked)
    event.revoked.extend(sorted([*displaced, *revoked], key=attrgetter("link_id")))
    return after


def _restore_invariant(state: BandState, check: Check) -> tuple[BandState, list[pb.Revocation]]:
    if not state.budgets.overspent.any():
        return state, []
    overload = _Overload(state, check)
    overload.switch(state.links.with_partners(overload.hopeless), on=False)
    groups = []
    while len(group := overload.most_harmful()):
        overload.switch(group, on=False)
        groups.append(group)
    for group in reversed(groups):
        overload.switch(_kept(state.links, group, overload.contest(group), check), on=True)

    revoked = np.flatnonzero(~overload.on_air)
    after = state.without(revoked, check)
    overload.count_hopeless_beside(after.links)
    contest = overload.contest(revoked)
    misses = _shared_by_bundles(contest, state.links.bundles[revoked])
    interferer_ids = contest.own.interferers(misses, after.links)
    return after, [
        pb.Revocation(
            link_id=link_id, blocking_link_id=blocking_id, interferer_link_id=interferer_id
        )
        for link_id, blocking_id, interferer_id in zip(
            contest.own.ids, misses.blocking_ids, interferer_ids, strict=True
        )
    ]


def _kept(links: Links, group: Indices, contest: Contest, check: Check) -> Indices:
    """The heaviest part that can be found of a suspended `group`, whose contest is given."""
    bundles = links.bundles[group]
    rows = np.flatnonzero(~np.isin(bundles, bundles[contest.misses.blocked]))
    labels, weights = np.unique(bundles[rows], return_inverse=True)[1], links.weight[group[rows]]
    problem: Problem | ChoiceProblem
    if labels.max(initial=-1) + 1 < len(rows):
        problem = ChoiceProblem(block_loads(contest, rows), weights, bundles=labels)
    else:
        problem = Problem(*load_matrices(contest, rows), weights=weights)
    kept = refine(problem, np.arange(len(rows)), stop=partial(_gave_up, check)).chosen
    check()
    return group[rows[kept]]


def _shared_by_bundles(contest: Contest, bundles: Indices) -> Misses:
    """For each revoked grant, the limit that its bundle would break."""
    ratio, blocking_ids = contest.misses.ratio.copy(), contest.misses.blocking_ids.copy()
    order = np.lexsort((-ratio, bundles))
    for members in np.split(order, np.flatnonzero(np.diff(bundles[order])) + 1):
        if len(members) > 1:
            worst = contest.misses.take(members[:1])
            if not worst.blocked.item():
                worst = contest.misses_together(members)
            ratio[members], blocking_ids[members] = worst.ratio, worst.blocking_ids
    return Misses(ratio, blocking_ids)


def _with_partners(links: Links, revocations: Sequence[pb.Revocation]) -> list[pb.Revocation]:
    """The revocations, and one for each other grant of their bundles."""
    by_id = {revocation.link_id: revocation for revocation in revocations}
    rows = links.rows_of(by_id)
    blocking_ids = dict(zip(links.bundles[rows].tolist(), links.ids[rows], strict=True))
    return [
        by_id.get(links.ids[row])
        or pb.Revocation(link_id=links.ids[row], blocking_link_id=blocking_ids[links.bundles[row]])
        for row in (links.with_partners(rows).tolist() if len(rows) else ())
    ]


def _gave_up(check: Check) -> bool:
    """A check that raises, as the yes or no that a solver asks for."""
    try:
        check()
    except CallError:
        return True
    return False


class _Overload:
    """The overspent receivers of a state, whose sums it follows as grants go off and on air."""

    def __init__(self, state: BandState, check: Check) -> None:
        self._state, self._check = state, check
        overspent = state.budgets.overspent
        # These fail with no grant on air. They are not followed, as they may be the whole band.
        self.hopeless = np.flatnonzero(state.budgets.budget_mw < 0)
        self._rows = np.flatnonzero(overspent & (state.budgets.budget_mw >= 0))
        self._receivers = state.links.receivers.take(self._rows)
        self._sums = state.sums[self._rows]
        self._budgets = replace(
            state.budgets,
            used_mw=state.budgets.used_mw.copy(),
            budget_mw=np.where(overspent, state.budgets.budget_mw, np.inf),
        )
        self.on_air = np.ones(len(state.links), bool)

    def switch(self, rows: Indices, *, on: bool) -> None:
        senders, sign = self._state.links.take(rows), 1 if on else -1
        add_senders(self._sums, self._receivers, senders, sign, self._state.model, self._check)
        self._budgets.used_mw[self._rows] = from_grants_mw(self._sums)
        self.on_air[rows] = on

    def count_hopeless_beside(self, staying: Links) -> None:
        receivers = self._state.links.receivers.take(self.hopeless)
        sums = sums_at(receivers, staying, self._state.model, self._check)
        self._budgets.used_mw[self.hopeless] = from_grants_mw(sums)

    def contest(self, suspended: Indices) -> Contest:
        """The suspended grants, competing for the room that the overspent receivers now have."""
        watched = self._victims(self._rows[self.on_air[self._rows]])
        transmitters = self._state.links.transmitters.take(suspended)
        return Contest.of(transmitters, self._victims(suspended), watched)

    def most_harmful(self) -> Indices:
        """The grants whose absence would help most for their weight; none if all is well."""
        links = self._state.links
        overspent = self._budgets.overspent & self.on_air
        relief = overspent + self._relief(np.flatnonzero(overspent)[:_WITNESSES])
        suspects = np.flatnonzero((relief > 0) & self.on_air & ~links.incumbent)
        worth = relief[suspects] / np.maximum(links.weight[suspects], _LEAST_WEIGHT)
        size = min(_GROUP_SIZE, _MAX_LOADS // max(len(self._rows), 1))
        return links.with_partners(suspects[np.argsort(-worth, kind="stable")[:size]])

    def _relief(self, witnesses: Indices) -> Floats:
        """For each link, the shares of the witnesses' excess that would go with it, summed."""
        links = self._state.links
        excess_mw = (self._budgets.used_mw - self._budgets.budget_mw)[witnesses]
        # Kept by strip and added in order, since threads finish in any order.
        strips: dict[int, Floats] = {}

        def add(rows: slice, columns: slice, received_mw: Floats) -> None:
            shares = np.minimum(received_mw, excess_mw[columns]) / excess_mw[columns]
            strips.setdefault(columns.start, np.zeros(len(links)))[rows] = shares.sum(axis=1)

        receivers = links.receivers.take(witnesses)
        visit_pairs(self._state.model, links.transmitters, receivers, add, self._check)
        return sum((strips[start] for start in sorted(strips)), np.zeros(len(links)))

    def _victims(self, rows: Indices) -> Victims:
        state = self._state
        return Victims.of(state.links, self._budgets, state.model, self._check).take(rows)
