"""Distinguishes options refused by a policy's `min_room_dbm` from those too weak anyway."""

from typing import NamedTuple, Self

import numpy as np

from admitd.band.state.band_state import BandState
from admitd.band.state.links import Links
from admitd.band.state.sums import no_sums, sums_at
from admitd.band.victims import Victims
from admitd.radio.units import Indices, Mask


class Fragility(NamedTuple):
    """For each option of a batch, whether it is refused for lacking the policy's least room."""

    # The option would lack that room even with nothing else on air, so waiting cannot help it.
    in_silence: Mask
    # `in_silence`, or the option now meets its own limits but without that room to spare.
    now: Mask

    @classmethod
    def of(cls, state: BandState, links: Links, own: Victims, min_room_mw: float) -> Self:
        """`own` holds the receivers of `links`, with the reserve and the policy applied."""
        in_silence, now = np.zeros((2, len(links)), bool)
        if not min_room_mw or not len(rows := np.flatnonzero(own.own_misses().blocked)):
            return cls(in_silence, now)
        weak = links.take(rows)

        def lacks(sums: Indices, room_mw: float) -> Mask:
            budgets = state.budgets_of(weak, sums, min_room_mw=room_mw)
            return Victims.of(weak, budgets, state.model, own.check).own_misses().blocked

        sums = sums_at(weak.receivers, state.links, state.model, own.check)
        in_silence[rows] = lacks(no_sums(len(sums)), min_room_mw)
        now[rows] = in_silence[rows] | (lacks(sums, min_room_mw) & ~lacks(sums, 0.0))
        return cls(in_silence, now)
