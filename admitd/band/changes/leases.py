"""Renewal and expiry. A lease that ends at time t has lapsed at t."""

import itertools

import numpy as np

from admitd.band.state.band_state import NEVER_NS, BandState
from admitd.band.validation import ranges
from admitd.records.v1.records_pb2 import Change
from admitd.v1 import admission_pb2 as pb


def renew(
    state: BandState, request: pb.RenewRequest, owner: str | None, now_ns: int
) -> tuple[Change, pb.RenewResponse]:
    """The new ends of leases, and the answer. With an `owner`, others' grants count as unknown."""
    asked_ns = ranges.checked_lease_ns(request.lease, "lease") if request.HasField("lease") else 0
    change, response = Change(), pb.RenewResponse(revision=state.revision)
    for link_id in request.link_ids:
        renewal = response.renewals.add(link_id=link_id)
        row = state.find_grant(link_id, owner)
        if row is None or (expire_ns := int(state.expire_ns[row])) <= now_ns:
            continue
        record = state.links.record(row)
        renewal.renewed, renewal.granted_revision = True, record.granted_revision
        if expire_ns != NEVER_NS:
            if (extended_ns := now_ns + (asked_ns or record.lease_ns)) > expire_ns:
                change.leases.add(link_id=link_id, expire_ns=extended_ns)
            renewal.expire_time.FromNanoseconds(max(expire_ns, extended_ns))
    return change, response


def lapsed(state: BandState, now_ns: int) -> list[list[str]]:
    """The ids of the lapsed grants: a list for each time of expiry, the earliest first."""
    rows = np.flatnonzero(state.expire_ns <= now_ns)
    rows = rows[np.argsort(state.expire_ns[rows], kind="stable")]
    groups = itertools.groupby(rows.tolist(), key=state.expire_ns.__getitem__)
    return [[state.links.ids[row] for row in group] for _, group in groups]
