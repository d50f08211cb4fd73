"""How a replica gets a band's state from the store: loaded whole, or followed entry by entry.

A replica that commits a change with much physics leaves the resulting sums beside it. The others
take those over, so that their reads and writes need not wait for the same physics again.
"""

import platform
import zlib
from dataclasses import replace
from functools import cache
from importlib import metadata

import llvmlite.binding
import numba
import numpy as np

from admitd.band.state import checkpoint
from admitd.band.state.band_state import BandState
from admitd.band.state.sums import SUMS_SHAPE
from admitd.radio.loss.terrain import TerrainLibrary
from admitd.radio.tiles import Check
from admitd.records.v1.records_pb2 import Change, Lease, StoredLink
from admitd.store.rows import Entry, SharedSums, StoredBand
from admitd.store.store import Store
from admitd.v1 import admission_pb2 as pb

# Sums are shared when computing them takes a noticeable time, and far longer than storing them.
_PAIRS_WORTH_SHARING, _PAIRS_WORTH_SHARING_A_LINK = 5e6, 2e3
_LINKS_WORTH_SHARING = 50


def rebuilt(stored: StoredBand, terrain: TerrainLibrary) -> BandState:
    """A band's state from its stored rows. Raises if this version cannot use its settings."""
    state = BandState.absent(stored.head.revision, terrain)
    if stored.settings is None:
        return state
    empty = state.configured(pb.Band.FromString(stored.settings), stored.losses)
    leases = [Lease(link_id=link_id, expire_ns=ns) for link_id, ns in stored.expiries_ns]
    rest = Change(settled_ns=stored.settled_ns, freed_revision=stored.freed_revision, leases=leases)
    on_air = []
    for serialized in stored.links:
        if (record := StoredLink.FromString(serialized)).off_air:
            rest.added.append(record)
        else:
            on_air.append(serialized)
    return checkpoint.restore(empty, on_air, stored.checkpoint).applied(rest)


def advanced(state: BandState, entry: Entry, store: Store, check: Check) -> BandState:
    """The state after an entry that another replica has committed."""
    change, shared = Change.FromString(entry.change), None
    if _is_costly(change, state):
        with store.reader(entry.band) as reader:
            shared = reader.shared_sums(entry.sequence, _arithmetic())
    if shared is None and _only_ends_grants(change, state):
        after = state.ending_grants(change)
    elif shared is None:
        after = state.applied(change, check)
    else:
        sums = np.frombuffer(zlib.decompress(shared), "<i8").astype(np.int64)
        after = state.applied_with_sums(change, sums.reshape(-1, *SUMS_SHAPE))
    return replace(after, revision=entry.revision)


def sums_to_share(before: BandState, change: Change, after: BandState) -> SharedSums | None:
    """The sums after a change, if they are settled and slow for other replicas to compute."""
    if after.departures or not _is_costly(change, before):
        return None
    raw = after.sums.astype("<i8", copy=False).tobytes()
    return SharedSums(_arithmetic(), zlib.compress(raw, level=1))


def _only_ends_grants(change: Change, before: BandState) -> bool:
    fields = {field.name for field, _ in change.ListFields()} - {
        "format",
        "freed_revision",
        "settled_ns",
    }
    return fields == {"removed"} and not (
        before.links.incumbent[before.links.rows_of(change.removed)].any()
    )


def _is_costly(change: Change, before: BandState) -> bool:
    link_count = len(before.links) + len(change.added)
    if change.HasField("settings"):
        # New settings may bring a slow loss model.
        return link_count > _LINKS_WORTH_SHARING
    changed = len(change.added) + len(change.removed) + len(change.losses)
    pairs = link_count * 2 * changed * before.pair_cost
    return pairs > max(_PAIRS_WORTH_SHARING, _PAIRS_WORTH_SHARING_A_LINK * link_count)


@cache
def _arithmetic() -> str:
    """Names this build and processor. Sums from another may be rounded differently."""
    versions = [metadata.version(package) for package in ("admitd", "numba", "llvmlite", "numpy")]
    host = platform.machine(), *platform.libc_ver(), llvmlite.binding.get_host_cpu_name()
    features = llvmlite.binding.get_host_cpu_features().flatten()
    return repr([*versions, *host, features, numba.config.CPU_NAME, numba.config.CPU_FEATURES])
