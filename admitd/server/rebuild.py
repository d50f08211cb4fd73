"""From what a store holds back to a band's state."""

from dataclasses import replace

from admitd.band import checkpoint
from admitd.band.state import BandState
from admitd.records.v1.records_pb2 import Change, Lease
from admitd.store.rows import Entry, StoredBand
from admitd.v1 import admission_pb2 as pb


def rebuilt(stored: StoredBand) -> BandState:
    state = BandState.absent(stored.head.revision)
    if stored.settings is None:
        return state
    settings, losses = pb.Band.FromString(stored.settings), state.losses.updated(stored.losses)
    empty = replace(state, settings=settings, losses=losses)
    leases = [Lease(link_id=link_id, expire_ns=ns) for link_id, ns in stored.expiries_ns]
    return checkpoint.restore(empty, stored.links, stored.checkpoint).with_leases(leases)


def advanced(state: BandState, entry: Entry) -> BandState:
    """The state after an entry that another daemon has committed."""
    return replace(state.applied(Change.FromString(entry.change)), revision=entry.revision)
