"""Which leases have lapsed. A lease that ends at time t has lapsed at t."""

import itertools

import numpy as np

from admitd.band.state.band_state import BandState


def lapsed(state: BandState, now_ns: int) -> list[list[str]]:
    """The ids of the lapsed grants: a list for each time of expiry, the earliest first."""
    rows = np.flatnonzero(state.expire_ns <= now_ns)
    rows = rows[np.argsort(state.expire_ns[rows], kind="stable")]
    groups = itertools.groupby(rows.tolist(), key=state.expire_ns.__getitem__)
    return [[state.links.ids[row] for row in group] for _, group in groups]
