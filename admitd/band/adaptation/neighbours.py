"""Finds the links that interfere most with some seed links, or suffer most from them."""

from collections.abc import Sequence

import numpy as np

from admitd.band.state.assignments import on_place
from admitd.band.state.band_state import BandState
from admitd.band.state.links import Links
from admitd.band.state.sums import no_sums
from admitd.band.validation.stored import valid_places
from admitd.radio.tiles import Check, visit_pairs
from admitd.radio.units import Floats
from admitd.records.v1.records_pb2 import StoredLink


def footprints(records: Sequence[StoredLink], state: BandState) -> Links:
    """Each valid secondary as one link at full power that spans all of its channels."""
    spread = []
    for record, places in zip(records, valid_places(records, state), strict=True):
        if places:
            spread.append(wide := on_place(record, places[0]))
            if channels := wide.adaptive.candidate.channels:
                wide.link.frequency.low_hz = min(channels[place].low_hz for place in places)
                wide.link.frequency.high_hz = max(channels[place].high_hz for place in places)
            wide.ClearField("adaptive")
    return Links.of(spread, state.model)


def closeness(
    links: Links, seeds: Links, state: BandState, check: Check, weights: Floats | None = None
) -> Floats:
    """For each of `links`, a score of its interference with the `seeds`, in both directions.

    The score sums the share of a receiver's limit that each path takes. Each share is capped at 1,
    and multiplied by the seed's entry in `weights`, if they are given.
    """
    weights = np.ones(len(seeds)) if weights is None else weights
    own_mw, seeds_mw = _limits_mw(links, state), _limits_mw(seeds, state)
    # Each strip of columns is summed apart and then added in order, so that thread timing changes
    # no bit.
    caused: dict[int, Floats] = {}
    heard = np.zeros(len(own_mw))
    # A link with several places counts the mean over them.
    row_weights = seeds.receiving.spread(weights / seeds.receiving.sizes)

    def add_caused(rows: slice, columns: slice, received_mw: Floats) -> None:
        shares = (
            np.minimum(received_mw, seeds_mw[columns]) / seeds_mw[columns] * row_weights[columns]
        )
        caused.setdefault(columns.start, np.zeros(len(links)))[rows] = shares.sum(axis=1)

    def add_heard(rows: slice, columns: slice, received_mw: Floats) -> None:
        shares = np.minimum(received_mw, own_mw[columns]) / own_mw[columns] * weights[rows, None]
        heard[columns] += shares.sum(axis=0)

    visit_pairs(state.model, links.transmitters, seeds.receivers.places, add_caused, check)
    visit_pairs(state.model, seeds.transmitters, links.receivers.places, add_heard, check)
    heard = links.receiving.reduce(np.add, heard) / links.receiving.sizes
    return sum((caused[start] for start in sorted(caused)), heard)


def _limits_mw(links: Links, state: BandState) -> Floats:
    """The most that each receiver could take, noise included."""
    budgets = state.budgets_of(links, no_sums(links.receiving.row_count))
    return np.maximum(np.minimum(budgets.ceiling_mw, budgets.cap_mw), 1e-300)
