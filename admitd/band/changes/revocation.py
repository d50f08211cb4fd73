"""Restores the invariant among non-adaptive grants, by revoking as little weight as it can.

Taking links off air harms nobody, so only the receivers that are overspent now matter. The grants
that harm those receivers most are suspended, a group at a time, until none is overspent. Then each
group competes for the freed room, the most harmful group last. Usually there is only one group. A
bundle goes off and on air as a whole.
"""

from functools import partial

import numpy as np

from admitd.band.adaptation.blame import misses_of_bundles, revocations
from admitd.band.changes.overload import Overload
from admitd.band.contest import Contest, Selection
from admitd.band.loads import block_loads, load_matrices
from admitd.band.rounds.packing import Packer
from admitd.band.rounds.solving import is_knapsack, packed_in_rounds, searched_in_rounds
from admitd.band.state.band_state import BandState
from admitd.band.state.links import Links
from admitd.band.stopping import gave_up
from admitd.radio.tiles import Check
from admitd.radio.units import Indices
from admitd.solve import ChoiceProblem, Effort, Problem, refine
from admitd.v1 import admission_pb2 as pb

_GROUP_SIZE = 2_000
# A group is smaller where its loads on the overspent receivers would be more than this many.
_MAX_LOADS = 20_000_000


def revoke_enough(
    state: BandState, priority: int, check: Check
) -> tuple[BandState, list[pb.Revocation]]:
    """Revokes grants of `priority` until no budget is overspent. `state` has no lower priority."""
    overload = Overload(state, priority, check)
    overload.switch(state.links.with_partners(overload.hopeless), on=False)
    groups, size = [], min(_GROUP_SIZE, _MAX_LOADS // max(len(overload), 1))
    while len(group := overload.most_harmful(size)):
        overload.switch(group, on=False)
        groups.append(group)
    for group in reversed(groups):
        overload.switch(_kept(state.links, group, overload.contest(group), check), on=True)

    revoked = np.flatnonzero(~overload.on_air)
    after = state.without(revoked, check)
    overload.count_hopeless_beside(after.links)
    contest = overload.contest(revoked)
    misses = misses_of_bundles(contest, state.links.bundles[revoked])
    return after, revocations(contest, misses, after.links)


def _kept(links: Links, group: Indices, contest: Contest, check: Check) -> Indices:
    """The rows of the heaviest subset of a suspended `group` that is found to fit again."""
    bundles = links.bundles[group]
    rows = np.flatnonzero(~np.isin(bundles, bundles[contest.misses.blocked]))
    labels, weights = np.unique(bundles, return_inverse=True)[1], links.weight[group]
    stop = partial(gave_up, check)

    def solve(view: Contest, last: Selection | None) -> Selection:
        problem: Problem | ChoiceProblem
        if len(np.unique(labels[rows])) < len(rows):
            numbered = np.unique(labels[rows], return_inverse=True)[1]
            problem = ChoiceProblem(block_loads(view, rows), weights[rows], bundles=numbered)
        else:
            problem = Problem(*load_matrices(view, rows), weights=weights[rows])
        start = np.searchsorted(rows, last.rows) if last else np.arange(len(rows))
        kept = rows[
            refine(problem, start, effort=Effort.LOW if last else Effort.NORMAL, stop=stop).chosen
        ]
        check()
        return Selection(kept, view.full_dbm[kept])

    if not contest.needs_rounds:
        return group[solve(contest, None).rows]
    packer = Packer(contest, rows, weights, labels, labels)
    if is_knapsack(packer):
        return group[packed_in_rounds(packer, Effort.NORMAL, 0, stop)[0].rows]
    return group[searched_in_rounds(packer, solve, stop).rows]
