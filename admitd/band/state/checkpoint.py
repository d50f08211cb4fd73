"""Checkpoints: saved interference sums, which spare a restart from computing every pair."""

import hashlib
import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from google.protobuf.message import DecodeError

from admitd.band.state.band_state import NEVER_NS, BandState
from admitd.band.state.links import Links
from admitd.band.state.sums import SUMS_SHAPE, sums_at
from admitd.radio.tiles import carry_on
from admitd.records.v1.records_pb2 import Checkpoint, StoredLink

_SPOT_CHECKS = 64
# Links are decoded this many at a time, as messages take several times the room of columns.
_CHUNK = 10_000


def save(state: BandState) -> bytes:
    """A checkpoint of the state's links and sums."""
    checkpoint = Checkpoint(
        model_digest=model_digest(state),
        links=state.links.stored.tolist(),
        sums=state.sums.astype("<i8", copy=False).tobytes(),
    )
    # Compression brings a checksum with it.
    return zlib.compress(checkpoint.SerializeToString(), level=1)


def restore(empty: BandState, stored: Sequence[bytes], checkpoint: bytes | None) -> BandState:
    """Puts `stored` links on air in a band that has its settings and losses but no links."""
    state = (_load(empty, checkpoint) if checkpoint else None) or empty
    wanted, held = set(stored), set(state.links.stored)
    gone = [row for row, record in enumerate(state.links.stored) if record not in wanted]
    missing = [record for record in stored if record not in held]
    return state.without(np.array(gone, np.int64)).with_links(_tabulate(missing, empty))


def _load(empty: BandState, saved: bytes) -> BandState | None:
    """The state that a checkpoint holds, or None if it is damaged or no longer holds."""
    try:
        checkpoint = Checkpoint.FromString(zlib.decompress(saved))
        shape = (len(checkpoint.links), *SUMS_SHAPE)
        sums = np.frombuffer(checkpoint.sums, "<i8").reshape(shape).astype(np.int64)
    except (zlib.error, DecodeError, ValueError):
        return None
    if checkpoint.model_digest != model_digest(empty):
        return None
    links = _tabulate(list(checkpoint.links), empty)
    # Another build or processor may round differently. Its sums would then not cancel exactly.
    sample = np.flatnonzero(sums.any(axis=(1, 2)))
    sample = sample[:: max(1, len(sample) // _SPOT_CHECKS)]
    fresh = sums_at(links.receivers.take(sample), links, empty.model, carry_on)
    if not np.array_equal(fresh, sums[sample]):
        return None
    return replace(empty, links=links, sums=sums, expire_ns=np.full(len(links), NEVER_NS))


def _tabulate(stored: Sequence[bytes], empty: BandState) -> Links:
    chunks = (stored[start : start + _CHUNK] for start in range(0, len(stored), _CHUNK))
    tables = (Links.of(list(map(StoredLink.FromString, chunk)), empty.model) for chunk in chunks)
    return Links.joined([empty.links, *tables])


def model_digest(state: BandState) -> bytes:
    """Differs between two states unless the same links would have the same sums in both."""
    digest = hashlib.sha256(np.array(state.model.law).tobytes())
    for column in state.model.known:
        digest.update(column.tobytes())
    return digest.digest()
