"""Finds the links that matter most to some others, so that a decision can work outward."""

from collections.abc import Sequence

import numpy as np

from admitd.band.state.assignments import on_place
from admitd.band.state.band_state import BandState
from admitd.band.state.links import Links
from admitd.band.state.sums import no_sums
from admitd.band.validation.stored import valid_places
from admitd.radio.model import Model
from admitd.radio.tiles import Check, visit_pairs
from admitd.radio.units import Floats, Records
from admitd.records.v1.records_pb2 import StoredLink


def footprints(records: Sequence[StoredLink], state: BandState) -> Links:
    """The valid ones of some secondaries, each at full power and across all of its channels."""
    spread = []
    for record, places in zip(records, valid_places(records, state), strict=True):
        if places:
            spread.append(wide := on_place(record, places[0]))
            if channels := wide.adaptive.candidate.channels:
                wide.link.frequency.low_hz = min(channels[place].low_hz for place in places)
                wide.link.frequency.high_hz = max(channels[place].high_hz for place in places)
            wide.ClearField("adaptive")
    return Links.of(spread, state.model)


def closeness(links: Links, seeds: Links, state: BandState, check: Check) -> Floats:
    """For each of `links`, the shares of each other's limits that it and the seeds take, summed."""
    model = state.model
    caused, _ = _loads(model, links.transmitters, seeds.receivers, _limits_mw(seeds, state), check)
    _, heard = _loads(model, seeds.transmitters, links.receivers, _limits_mw(links, state), check)
    return caused + heard


def _limits_mw(links: Links, state: BandState) -> Floats:
    """The most that each receiver could take, noise included."""
    budgets = state.budgets_of(links, no_sums(len(links)))
    return np.minimum(budgets.ceiling_mw, budgets.cap_mw)


def _loads(
    model: Model, transmitters: Records, receivers: Records, limits_mw: Floats, check: Check
) -> tuple[Floats, Floats]:
    """The shares of limits, each cut off at 1, summed by transmitter and by receiver."""
    # Kept by strip and added in order, since threads finish in any order.
    strips: dict[int, Floats] = {}
    by_receiver = np.zeros(len(receivers))

    def add(rows: slice, columns: slice, received_mw: Floats) -> None:
        limits = np.maximum(limits_mw[columns], 1e-300)
        shares = np.minimum(received_mw, limits) / limits
        strips.setdefault(columns.start, np.zeros(len(transmitters)))[rows] = shares.sum(axis=1)
        by_receiver[columns] += shares.sum(axis=0)

    visit_pairs(model, transmitters, receivers, add, check)
    return sum(
        (strips[start] for start in sorted(strips)), np.zeros(len(transmitters))
    ), by_receiver
