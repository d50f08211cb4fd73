"""Among an Admit's equally heavy answers, seeks one that displaces little of lower priority."""

import math
from dataclasses import replace

from admitd.band.admission.batch import searches
from admitd.band.admission.decisions import granting
from admitd.band.admission.onward import search_onward
from admitd.band.admission.search import Choice, search
from admitd.band.contest import Selection
from admitd.radio.tiles import Check
from admitd.solve import Effort
from admitd.solve.halt import Stop

# The share of its weight that the most harmful option loses, so that ties go against it.
_TIE_BREAK = 1e-7


def sparing_lower_links(choice: Choice, check: Check, stop: Stop) -> Choice:
    """`choice`, or an equally heavy one that displaces fewer links of lower priority."""
    batch, tier = choice.batch, choice.batch.tier
    if not (tier.outranks_any and searches(batch.request)) or stop():
        return choice
    if not tier.whole.applied(granting(batch, choice.winners), check).budgets.overspent.any():
        return choice

    def weight(winners: Selection) -> float:
        return math.fsum(batch.options.links.weight[winners.rows])

    winners = search(batch.beside_lower_links(check), stop).winners
    if weight(winners) < weight(choice.winners):
        links = batch.options.links.take(batch.open_rows)
        weights = links.weight * (1 - _TIE_BREAK * tier.harm(links, check))
        winners = search_onward(batch, weights, choice.winners, Effort.LOW, stop, steady=False)
    return replace(choice, winners=winners) if weight(winners) >= weight(choice.winners) else choice
