"""A higher priority takes room from lower ones, whatever the weights, but no more than it must."""

import pytest

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import admitted, fails, new_band, outcomes, revoked
from tests.support.builders import candidate, listener, mhz, pair
from tests.support.daemon import wait_until

CHANNELS = [mhz(3550, 3560), mhz(3560, 3570), mhz(3570, 3580)]


@pytest.fixture
def band(daemon, band_name):
    return new_band(daemon, band_name, default_policy={"max_priority": 2})


def on(link_id, place, weight=1, x_m=0, **fields):
    """Any two of these at one x_m exclude each other on one channel."""
    return candidate(pair(link_id, x_m, frequency=CHANNELS[place]), weight, **fields)


def test_a_light_link_of_higher_priority_takes_the_room_of_a_heavy_one(band):
    band.admit(on("general", 0, weight=100), on("elsewhere", 1))
    response = band.admit(on("licensed", 0), priority=1)
    assert (admitted(response), revoked(response)) == (["licensed"], ["general"])
    assert response.HasField("start_time")
    assert {i: status.priority for i, status in band.links().items()} == {
        "elsewhere": 0,
        "licensed": 1,
    }
    [change] = band.history(response.revision)
    assert (change.granted, revoked(change), change.released) == (["licensed"], ["general"], [])
    assert band.renew("general").renewals[0].ending == pb.ENDING_REVOKED
    for priority in 0, 1:
        assert not admitted(band.admit(on("late", 0, weight=1000), priority=priority))


def test_a_priority_needs_a_policy_that_allows_it(daemon, band, band_name):
    with fails("PERMISSION_DENIED", "max_priority"):
        band.admit(on("a", 0), priority=3)
    with fails("INVALID_ARGUMENT", "priority"):
        band.admit(on("a", 0), priority=-1)
    with fails("PERMISSION_DENIED", "max_priority"):
        new_band(daemon, f"{band_name}-plain").admit(on("a", 0), priority=1)


def test_a_priority_takes_no_id_and_outranks_no_incumbent(band):
    band.update(listener("station", 0, 20, frequency=CHANNELS[1]))
    band.admit(on("general", 0))
    response = band.admit(on("general", 2), on("near", 1), priority=2)
    assert outcomes(response) == ["DUPLICATE_ID", "HARMS_PROTECTED"]
    assert not response.revoked


def test_a_dry_run_and_a_failed_replacement_take_nothing(band):
    band.admit(on("general", 0))
    band.admit(on("own", 1), on("peer", 2), priority=1)
    before = band.state()
    assert revoked(band.admit(on("new", 0), priority=1, dry_run=True)) == ["general"]
    assert not band.admit(on("new", 0), on("more", 2), priority=1, replace=["own"]).revoked
    assert band.state() == before


@pytest.mark.parametrize(
    ("weights", "lost"), [((5, 1, 3), ["b"]), ((1, 5, 3), ["a"]), ((2, 2), [])]
)
def test_of_equal_answers_it_takes_the_one_that_costs_lower_links_least(band, weights, lost):
    band.admit(*(on("abc"[place], place, weight) for place, weight in enumerate(weights)))
    response = band.admit(candidate(pair("licensed"), channels=CHANNELS), priority=1)
    assert (admitted(response), revoked(response)) == (["licensed"], lost)


def test_it_turns_itself_down_if_then_nobody_need_give_way(band):
    band.admit(pair("general", 0, 0))
    offer = candidate(pair("licensed", 0, 25, min_sinr_db=0), min_power_dbm=0)
    response = band.admit(offer, priority=1)
    assert (admitted(response), revoked(response)) == (["licensed"], [])
    assert response.decisions[0].power_dbm < 20


def test_a_lower_adaptive_link_moves_or_waits_and_comes_back(band):
    band.admit(candidate(pair("general"), channels=CHANNELS[:2], adaptive=True), lease_s=600)
    first = CHANNELS.index(band.links()["general"].link.frequency)
    [moved] = band.admit(on("one", first), priority=1).adjusted
    assert (moved.frequency, moved.on_air) == (CHANNELS[1 - first], True)
    [waits] = band.admit(on("two", 1 - first), priority=1).adjusted
    assert not waits.on_air
    band.release("one")
    assert wait_until(lambda: band.links().get("general")).HasField("expire_time")


def test_a_waiting_link_of_higher_priority_is_restored_at_the_cost_of_lower_ones(band):
    band.update(listener("station", 0, -10, cap_dbm=-60, frequency=CHANNELS[0]))
    assert band.admit(on("licensed", 0, adaptive=True), priority=1).decisions[0].waiting
    assert admitted(band.admit(candidate(pair("general", 0, 15, frequency=CHANNELS[0]), 100)))
    band.update(remove=["station"])
    wait_until(lambda: "licensed" in band.links())
    assert revoked(band.history()[-1]) == ["general"]


def test_power_alone_is_no_reason_to_take_the_room_of_a_lower_link(band):
    band.admit(pair("general", 0, 0))
    offer = candidate(pair("licensed", 0, 25, min_sinr_db=0), min_power_dbm=0, adaptive=True)
    band.admit(offer, on("other", 0, x_m=9000, adaptive=True), priority=1)
    assert band.admit(on("rival", 0, x_m=9000, adaptive=True), priority=1).decisions[0].waiting
    assert not band.call("Replan", may_move=True, may_suspend=True).revoked


def test_an_incumbent_takes_the_room_of_the_lowest_priority_first(band):
    band.admit(on("general", 0, weight=100, x_m=-100))
    band.admit(on("licensed", 0, x_m=100), priority=1)
    # Each gives -80 dBm here.
    assert revoked(band.update(listener("station", cap_dbm=-78))) == ["general"]


def test_a_link_that_must_move_avoids_the_channel_of_a_lower_grant(band):
    for taken in 1, 2:
        x_m = 5000 * taken
        licensed = candidate(pair(f"licensed-{taken}", x_m), channels=CHANNELS, adaptive=True)
        band.admit(on(f"general-{taken}", taken, x_m=x_m), on("pegged", 3 - taken, x_m=x_m))
        assert band.admit(licensed, priority=1).decisions[0].frequency == CHANNELS[0]
        band.release("pegged")
        response = band.update(listener(f"station-{taken}", x_m, 20, frequency=CHANNELS[0]))
        assert [each.frequency for each in response.adjusted] == [CHANNELS[3 - taken]]
        assert not response.revoked
