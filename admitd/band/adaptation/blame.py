"""Names the link that caused another to be revoked, moved, turned down or made to wait."""

from collections.abc import Collection, Sequence

import numpy as np

from admitd.band.contest import Contest
from admitd.band.state.band_state import BandState
from admitd.band.state.links import Links
from admitd.band.state.sums import sums_at
from admitd.band.victims import Misses, Victims
from admitd.radio.tiles import Check
from admitd.radio.units import Indices
from admitd.records.v1.records_pb2 import StoredLink
from admitd.v1 import admission_pb2 as pb


def revocations(contest: Contest, misses: Misses, on_air: Links) -> list[pb.Revocation]:
    """A Revocation for each link of `contest`, naming the limit in `misses` that it breaks."""
    columns = contest.own.ids, misses.blocking_ids, contest.own.interferers(misses, on_air)
    return [
        pb.Revocation(link_id=link_id, blocking_link_id=blocking_id, interferer_link_id=heard_id)
        for link_id, blocking_id, heard_id in zip(*columns, strict=True)
    ]


def misses_of_bundles(contest: Contest, bundles: Indices) -> Misses:
    """For each link of a contest, the limit that its bundle would break."""
    misses = contest.misses.take(np.arange(len(bundles)))
    ratio, blocking_ids, ranks = misses.ratio, misses.blocking_ids, misses.ranks
    order = np.lexsort((-ratio, bundles))
    for members in np.split(order, np.flatnonzero(np.diff(bundles[order])) + 1):
        if len(members) > 1:
            worst = contest.misses.take(members[:1])
            if not worst.blocked.item():
                worst = contest.misses_together(members)
            ratio[members], blocking_ids[members] = worst.ratio, worst.blocking_ids
            ranks[members] = worst.ranks
    return misses


def why_not_as_before(
    homes: Sequence[StoredLink], after: BandState, harmed_ids: Collection[str], check: Check
) -> list[pb.Revocation]:
    """For each link, names the limit that its earlier channel and power would break in `after`.

    If there are several, an adaptive link names a link of `harmed_ids` that outranks it, since that
    link caused the change. A link that would break no limit has made way for a reserve, and names
    the link that it loads most.
    """
    links, model = Links.of(homes, after.model), after.model
    cells = links.receivers["cell"].copy()
    for row, link_id in enumerate(links.ids):
        if (present := after.links.find(link_id)) is not None:
            cells[row] = after.links.receivers["cell"][present]
    links.transmitters["cell"] = links.receivers["cell"] = cells
    own = after.budgets_of(links, sums_at(links.receivers, after.links, model, check))
    on_air = Victims.of(after.links, after.budgets, model, check)
    contest = Contest.of(links.transmitters, Victims.of(links, own, model, check), on_air)

    harmed = after.links.rows_of(harmed_ids)
    harmed = harmed[after.links.priority[harmed] > links.priority.max(initial=0)]
    cause = on_air.take(harmed).misses_caused_by(links.transmitters)
    misses = misses_of_bundles(contest, links.bundles)
    order = np.lexsort((-cause.ratio, links.bundles))
    cause = cause.take(order[np.searchsorted(links.bundles[order], links.bundles)])
    blocking_ids = np.where(cause.blocked & links.adaptive, cause.blocking_ids, misses.blocking_ids)
    if len(rows := np.flatnonzero(~misses.blocked)):
        _, loaded_ids = on_air.greatest_loads(links.transmitters.take(rows))
        blocking_ids[rows] = np.where(loaded_ids == "", links.ids[rows], loaded_ids)
    return revocations(contest, Misses(misses.ratio, blocking_ids, misses.ranks), after.links)
