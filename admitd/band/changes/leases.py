"""Which leases have lapsed. A lease that ends at time t has lapsed at t."""

import itertools
from operator import itemgetter

import numpy as np

from admitd.band.state.band_state import BandState


def lapsed(state: BandState, now_ns: int) -> list[list[str]]:
    """The ids of lapsed grants and waiting links: a list for each time of expiry, in order."""
    ends = [
        (int(expire_ns[row]), ids[row])
        for ids, expire_ns in (
            (state.links.ids, state.expire_ns),
            (state.off_air.ids, state.off_air.expire_ns),
        )
        for row in np.flatnonzero(expire_ns <= now_ns).tolist()
    ]
    groups = itertools.groupby(sorted(ends), key=itemgetter(0))
    return [[link_id for _, link_id in group] for _, group in groups]
