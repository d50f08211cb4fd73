"""Checkpoints: saved interference sums, which spare a restart from computing every pair."""

import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from google.protobuf.message import DecodeError

from admitd.band.state.band_state import BandState
from admitd.band.state.links import NEVER_NS, Links
from admitd.band.state.sums import SUMS_SHAPE, sums_at
from admitd.radio.tiles import carry_on
from admitd.records.v1.records_pb2 import Checkpoint

# How many receivers' sums are computed again to test the rest: about this much work, within bounds.
_SPOT_CHECK_PAIRS = 5e7
_LEAST_SPOTS, _MOST_SPOTS = 2, 64


def save(state: BandState) -> bytes:
    """A checkpoint of the links and sums of a state that is settled."""
    checkpoint = Checkpoint(
        model_digest=state.fingerprint,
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
    incumbent, gone_ids = state.links.incumbent[gone], state.links.ids[gone]
    state = state.departing(state.links.rows_of(gone_ids[~incumbent]))
    state = state.without(state.links.rows_of(gone_ids[incumbent]))
    return state.with_links(Links.decoded(missing, empty.model)).settled_where_overspent()


def _load(empty: BandState, saved: bytes) -> BandState | None:
    """The state that a checkpoint holds, or None if it is damaged or no longer holds."""
    try:
        checkpoint = Checkpoint.FromString(zlib.decompress(saved))
        links = Links.decoded(list(checkpoint.links), empty.model)
        shape = (links.receiving.row_count, *SUMS_SHAPE)
        sums = np.frombuffer(checkpoint.sums, "<i8").reshape(shape).astype(np.int64)
    # A KeyError is a link of the checkpoint's whose pattern or mask the band no longer has.
    except (zlib.error, DecodeError, ValueError, KeyError):
        return None
    state = replace(empty, links=links, sums=sums, expire_ns=np.full(len(links), NEVER_NS))
    return state if checkpoint.model_digest == state.fingerprint and sums_agree(state) else None


def sums_agree(state: BandState) -> bool:
    """Whether a sample of sums that were made elsewhere has the bits that this process gets.

    Another build or processor may round differently, and its sums would then not cancel exactly.
    """
    links, sample = state.links, np.flatnonzero(state.sums.any(axis=(1, 2)))
    affordable = int(_SPOT_CHECK_PAIRS / (state.pair_cost * max(len(links), 1)))
    sample = sample[:: max(1, len(sample) // min(max(affordable, _LEAST_SPOTS), _MOST_SPOTS))]
    fresh = sums_at(links.receivers.places.take(sample), links, state.model, carry_on)
    return np.array_equal(fresh, state.sums[sample])
