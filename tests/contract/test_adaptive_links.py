"""Adaptive links give way to an incumbent, wait, and come back when room returns."""

import time

import pytest

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import admitted, fails, new_band, outcomes, revoked
from tests.support.builders import beacon, candidate, crowd, listener, mhz, pair, seconds, two_way
from tests.support.daemon import wait_until

CHANNELS = [mhz(3550, 3560), mhz(3560, 3570)]


def adaptive(link, weight=None, **fields):
    return candidate(link, weight, adaptive=True, **fields)


def waiting(band):
    return band.links(role=pb.ROLE_WAITING)


def test_a_link_is_turned_down_no_further_than_it_must_and_turned_up_again(band):
    band.admit(adaptive(pair("a"), min_power_dbm=-10), adaptive(pair("far", 9e4), min_power_dbm=0))
    # 20 dBm arrives as -80 dBm at 100 m.
    response = band.update(listener("station", 100, cap_dbm=-86))
    [lowered] = response.adjusted
    assert (lowered.link_id, lowered.blocking_link_id, response.revoked) == ("a", "station", [])
    assert 13.85 < lowered.power_dbm <= 14
    assert not lowered.HasField("start_time")
    assert band.renew("a").renewals[0].assignment == lowered

    band.update(remove=["station"])
    wait_until(lambda: band.links()["a"].link.power_dbm == 20)
    restoring = band.history()[-1]
    [raised] = restoring.adjusted
    assert raised.start_time.ToNanoseconds() == restoring.time.ToNanoseconds() + 2 * 10**9
    assert (restoring.released, restoring.granted, raised.blocking_link_id) == (["a"], ["a"], "")


def test_a_hop_moves_and_waits_whole_and_keeps_its_lease(band):
    response = band.admit(*two_way(pair("hop"), channels=CHANNELS, adaptive=True), lease_s=600)
    home = CHANNELS.index(response.decisions[0].frequency)
    moved = band.update(listener("one", 30, frequency=CHANNELS[home])).adjusted
    assert [each.frequency for each in moved] == [CHANNELS[1 - home]] * 2
    assert revoked(band.update(listener("two", 30))) == ["hop", "hop.back"]
    assert (band.get().grant_count, band.get().waiting_count) == (0, 2)
    assert {each.expire_time.seconds for each in waiting(band).values()} == {
        response.expire_time.seconds
    }
    renewal = band.renew("hop", lease_s=900).renewals[0]
    assert (renewal.renewed, renewal.assignment.on_air) == (False, False)
    band.update(remove=["two"])
    assert wait_until(lambda: band.links().get("hop")).expire_time == renewal.expire_time


def test_a_refused_link_waits_and_holds_its_id_until_it_is_released_or_lapses(band):
    band.admit(pair("holder"))
    assert not band.admit(adaptive(pair("a")), no_wait=True).decisions[0].waiting
    assert band.admit(adaptive(pair("a"))).decisions[0].waiting
    assert outcomes(band.admit(pair("a", 9e4))) == ["DUPLICATE_ID"]
    with fails("FAILED_PRECONDITION", "2 grants"):
        band.delete()
    band.admit(adaptive(pair("brief")), lease_s=0.05)
    wait_until(lambda: "brief" not in waiting(band))
    band.release("a")
    assert [change.stopped_waiting for change in band.history()[-2:]] == [["brief"], ["a"]]


def test_the_heaviest_waiting_link_gets_the_room_of_a_lapsed_grant(band):
    band.admit(pair("holder"), lease_s=600)
    band.admit(adaptive(pair("light"), 1), adaptive(pair("heavy"), 2))
    band.update(beacon("distant", 9e5))
    band.release("holder")
    assert wait_until(lambda: band.links(role=pb.ROLE_SECONDARY)).keys() == {"heavy"}
    band.admit(pair("brief", 5000), lease_s=0.5)
    band.admit(adaptive(pair("next", 5000)))
    wait_until(lambda: "next" in band.links())


def test_no_grant_is_revoked_for_a_waiting_link(band):
    band.admit(pair("plain"), adaptive(pair("other", 200), min_power_dbm=-10))
    band.admit(adaptive(pair("heavy", 5), 100))
    response = band.update(listener("station", 230, cap_dbm=-80))
    assert ([each.link_id for each in response.adjusted], response.revoked) == (["other"], [])
    assert not band.call("Replan", may_move=True, may_suspend=True).revoked


def test_a_link_that_new_settings_make_invalid_waits_for_better_ones(band):
    band.admit(adaptive(pair("a", frequency=mhz(3600, 3650))))
    assert revoked(band.put(frequency=mhz(3550, 3600))) == ["a"]
    assert waiting(band).keys() == {"a"}
    band.put()
    wait_until(lambda: "a" in band.links())


def test_an_incumbent_that_takes_the_id_of_an_adaptive_link_ends_it(band):
    band.admit(adaptive(pair("on-air")))
    band.admit(adaptive(pair("waits")))
    response = band.update(beacon("on-air", 9e5), beacon("waits", 9e5))
    assert (revoked(response), response.adjusted, waiting(band)) == (["on-air"], [], {})
    assert band.history(response.revision)[0].stopped_waiting == ["waits"]


def test_replan_moves_and_suspends_only_when_allowed_and_when_that_gains(band):
    band.admit(adaptive(pair("mobile"), channels=CHANNELS, channel_weights=[1.05, 1]))
    band.admit(adaptive(pair("fixed", frequency=CHANNELS[0]), 2))
    assert not band.call("Replan").adjusted
    before = band.state()
    swap = band.call("Replan", may_suspend=True, dry_run=True)
    assert (revoked(swap), swap.weight_before, swap.weight_after) == (["mobile"], 1.05, 2)
    assert not band.call("Replan", may_move=True, owner="nobody").adjusted
    assert band.state() == before
    response = band.call("Replan", may_move=True, may_suspend=True)
    assert (response.revoked, response.weight_after, response.cut_short) == ([], 3, False)

    band.release("fixed")
    assert not band.call("Replan", may_move=True).adjusted
    assert band.call("Replan", may_move=True, move_cost=0.01).weight_after == 1.05


def test_new_grants_stay_silent_until_those_that_gave_way_have_heard(daemon, band_name):
    band = new_band(daemon, band_name, adaptation={"settle": seconds(600)})
    assert not band.admit(adaptive(pair("a"))).HasField("start_time")
    stopped = band.history(band.update(listener("station", 30)).revision)[0]
    response = band.admit(pair("far", 9e4))
    assert response.start_time.seconds == stopped.time.seconds + 600
    assert band.renew("far").renewals[0].start_time == response.start_time


@pytest.mark.parametrize("seed", range(2))
def test_a_band_with_a_reserve_admits_newcomers_after_a_radar_has_gone(daemon, band_name, seed):
    reserve = {"admission_margin_db": 3, "budget_share": 0.5}
    band = new_band(daemon, band_name, reserve=reserve)
    town = [adaptive(each, channels=CHANNELS, min_power_dbm=-10) for each in crowd(60, seed)]
    first = band.admit(*town, effort="EFFORT_LOW")
    assert band.update(beacon("radar", -60, 70, power_dbm=35, frequency=CHANNELS[0])).adjusted
    assert admitted(band.admit(pair("during", 3000), dry_run=True))
    gone = band.update(remove=["radar"])
    wait_until(lambda: band.get().revision > gone.revision)
    assert band.get().grant_count >= 0.9 * first.admitted_weight
    assert admitted(band.admit(pair("after", 3000)))


def test_restoring_comes_to_rest(band):
    town = [adaptive(each, channels=CHANNELS, min_power_dbm=-10) for each in crowd(40)]
    band.update(listener("station", -30))
    band.admit(*town, effort="EFFORT_LOW")
    gone = band.update(remove=["station"])
    wait_until(lambda: band.get().revision > gone.revision)
    time.sleep(0.5)
    assert band.get().waiting_count
    assert band.get().revision == gone.revision + 1


@pytest.mark.parametrize(
    ("fields", "word"),
    [
        ({"adaptive": True, "group": "g"}, "choice_group"),
        ({"channels": CHANNELS, "channel_weights": [1]}, "channel_weights"),
        ({"channels": CHANNELS, "channel_weights": [1, -1]}, "channel_weights[1]"),
        ({"channels": CHANNELS, "channel_weights": [1, 2], "weight": 1}, "weight"),
    ],
)
def test_a_malformed_adaptive_candidate_is_refused_and_does_not_wait(band, fields, word):
    [decision] = band.admit(candidate(pair("a"), **{"adaptive": True} | fields)).decisions
    assert (decision.refusal, decision.waiting) == (pb.REFUSAL_INVALID, False)
    assert word in decision.detail
