"""Links with several rows of sums get the same bits by every way that a state is reached."""

from dataclasses import replace

import numpy as np
import pytest

from admitd.band.state import band_state, checkpoint
from admitd.band.state.band_state import BandState
from admitd.records.v1.records_pb2 import Change, StoredLink
from tests.support import builders


def stored(link, number):
    link.frequency.CopyFrom(builders.mhz(3550, 3560))
    link.power_dbm, link.min_sinr_db, link.noise_dbm = 20, -100, -90
    radio = (link.transmitter, link.receiver)[number % 2]
    if number % 3 == 0:
        radio.area.radius_m, radio.area.spacing_m = 5, 4
    if number % 5 == 0:
        radio.antenna.beamwidth_deg, radio.antenna.sweep_deg = 30, 10
    if number % 4 == 1:
        link.more_receivers.append(builders.at(number, 3, id="client"))
    if number == 7:
        link.max_interference_dbm, link.cap_probability = 100, 0.9
    return StoredLink(link=link, incumbent=number == 7)


RECORDS = [stored(link, number) for number, link in enumerate(builders.crowd(24))]
STAYING = [record for number, record in enumerate(RECORDS) if number % 6 > 1 or number == 7]
LEAVING = [record.link.id for record in RECORDS if record not in STAYING]
LOSSES = [{"from_radio_id": "client", "to_radio_id": "other", "loss_db": 50, "spread_db": 9}]


@pytest.fixture(scope="module")
def empty():
    settings = builders.changed(builders.band("b"), "propagation.spread_db", 4)
    return BandState.absent().applied(Change(settings=settings))


def assert_same(one, other):
    assert list(one.links.ids) == list(other.links.ids)
    assert np.array_equal(one.sums, other.sums)
    assert np.array_equal(one.budgets.budget_mw, other.budgets.budget_mw)


def test_arrivals_departures_and_losses_leave_no_trace(empty, monkeypatch):
    fresh = empty.applied(Change(losses=LOSSES, added=STAYING))
    assert len(fresh.sums) > 5 * len(STAYING)
    full = empty.applied(Change(added=RECORDS[1::2])).applied(Change(added=RECORDS[::2]))
    full = full.applied(Change(losses=LOSSES))
    assert_same(full.applied(Change(removed=LEAVING)), fresh)
    assert_same(full.applied_with_sums(Change(removed=LEAVING), fresh.sums), fresh)
    monkeypatch.setattr(band_state, "_PAIRS_AT_ONCE", 0)
    late = full.ending_grants(Change(removed=LEAVING[:3])).ending_grants(
        Change(removed=LEAVING[3:])
    )
    assert late.departures
    assert_same(late.settled(), fresh)


def test_a_checkpoint_is_used_and_gives_the_same_bits(empty):
    saved, fresh = empty.applied(Change(added=RECORDS[3:])), empty.applied(Change(added=STAYING))
    assert checkpoint.sums_agree(saved)
    assert not checkpoint.sums_agree(replace(saved, sums=saved.sums * 2))
    restored = checkpoint.restore(empty, list(fresh.links.stored), checkpoint.save(saved))
    assert_same(restored.settled(), fresh)
