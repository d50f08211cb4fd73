"""Among equally heavy answers to an Admit, looks for one that costs lower priorities little."""

import math
from dataclasses import replace

import numpy as np

from admitd.band.admission.batch import searches
from admitd.band.admission.decisions import granting
from admitd.band.admission.problems import problem_of
from admitd.band.admission.search import Choice, search, within_quota
from admitd.band.contest import Selection
from admitd.radio.tiles import Check
from admitd.radio.units import from_db, to_db
from admitd.solve import BlockLoads, ChoiceProblem, Effort
from admitd.solve.adjusting import Standing, adjust
from admitd.solve.halt import Stop

# The share of its weight that the most harmful option loses, so that ties go against it.
_TIE_BREAK = 1e-7


def sparing_lower_links(choice: Choice, check: Check, stop: Stop) -> Choice:
    """`choice`, or one as heavy for which no link gives way, or else fewer links."""
    batch, tier = choice.batch, choice.batch.tier
    if not (tier.outranks_any and searches(batch.request)) or stop():
        return choice
    if not tier.whole.applied(granting(batch, choice.winners), check).budgets.overspent.any():
        return choice

    def weight(winners: Selection) -> float:
        return math.fsum(batch.options.links.weight[winners.rows])

    winners = search(batch.beside_lower_links(check), stop).winners
    if weight(winners) < weight(choice.winners):
        winners = within_quota(batch, _least_harmful(choice, check, stop))
    return replace(choice, winners=winners) if weight(winners) >= weight(choice.winners) else choice


def _least_harmful(choice: Choice, check: Check, stop: Stop) -> Selection:
    """Searches on from `choice`, with each option's harm to lower priorities breaking ties."""
    batch, rows = choice.batch, choice.batch.open_rows
    options, contest, plain = batch.options, batch.contest, problem_of(batch, rows)
    weights = plain.weights * (1 - _TIE_BREAK * batch.tier.harm(options.links.take(rows), check))
    if isinstance(plain, ChoiceProblem):
        loads, ranges = plain.loads, plain.ranges
    else:
        loads, ranges = BlockLoads.whole(plain.loads, plain.protected_loads), None
    problem = ChoiceProblem(
        loads, weights, bundles=options.bundles[rows], groups=options.groups[rows], ranges=ranges
    )
    start, (chosen, powers_dbm) = np.zeros(len(rows)), choice.winners
    start[np.searchsorted(rows, chosen)] = from_db(powers_dbm - contest.full_dbm[chosen])
    standing = Standing(np.zeros(len(rows)), start, may_suspend=True, turn_up=True)
    scales = adjust(problem, standing, None, Effort.LOW, batch.request.seed, stop)
    chosen = rows[scales > 0]
    powers_dbm = contest.full_dbm[chosen] + to_db(scales[scales > 0])
    return Selection(chosen, np.maximum(powers_dbm, contest.least_dbm[chosen]))
