"""A band's default policy on every path. Callers here have no names, so it binds them all."""

import itertools
import math
import random
import time

import pytest

from admitd.band.validation.distances import extent_m
from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import ALGORITHMS, admitted, fails, outcomes
from tests.support.builders import (
    at,
    beacon,
    candidate,
    changed,
    crowd,
    geo,
    listener,
    mhz,
    named,
    pair,
    seconds,
    spaced,
    two_way,
)
from tests.support.daemon import wait_until

CHANNELS = [mhz(3550, 3560), mhz(3560, 3570)]
AT_ONCE = {"settle": {}}
# The same batch by the short path, and by the full one.
PATHS = pytest.mark.parametrize("path", [{}, {"improve": True}], ids=["short", "full"])


def left_s(expire_time):
    return expire_time.ToNanoseconds() / 1e9 - time.time()


def room_dbm(band, link_id):
    """How much more interference a link on air can take."""
    budget_mw = 10 ** (band.call("Explain", link_id=link_id).budget_dbm / 10)
    return 10 * math.log10(budget_mw * (1 - band.links()[link_id].budget_used))


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("max_lease", {}),
        ("max_weight", -1),
        ("max_links", -1),
        ("max_eirp_dbm", float("nan")),
        ("min_room_dbm", float("inf")),
        ("max_priority", -1),
        ("max_extent_m", -1),
    ],
)
def test_a_malformed_policy_is_refused(band, field, value):
    with fails("INVALID_ARGUMENT", f"band.default_policy.{field}"):
        band.put(default_policy={field: value})
    with fails("INVALID_ARGUMENT", f"band.policies['acme'].{field}"):
        band.put(policies={"acme": pb.Policy(**{field: value})})


@PATHS
def test_leases_and_weights_are_held_to_the_policy(band, path):
    band.put(default_policy={"max_lease": seconds(600), "max_weight": 2})
    for index, (asked_s, given_s) in enumerate([(None, 600), (1e9, 600), (100, 100)]):
        offer = candidate(pair(f"link-{index}", 1000 * index), 1e9)
        answer = band.admit(offer, lease_s=asked_s, **path)
        assert left_s(answer.expire_time) == pytest.approx(given_s, abs=50)
        assert answer.admitted_weight == 2
    [renewal] = band.renew("link-2", lease_s=1e9).renewals
    assert left_s(renewal.expire_time) == pytest.approx(600, abs=50)


def test_a_new_policy_takes_nothing_away_but_binds_renewals(band):
    band.admit(candidate(pair("for-ever"), 9))
    before = band.admit(pair("long", 1000, max_interference_dbm=-100), lease_s=9000).expire_time
    policy = {"max_lease": seconds(600), "max_links": 1, "max_eirp_dbm": 0, "min_room_dbm": -70}
    assert not band.put(default_policy=policy | {"max_weight": 1}).revoked
    endless, long = band.renew("for-ever", "long").renewals
    assert endless.renewed
    assert not endless.HasField("expire_time")
    assert long.expire_time == before
    assert band.links()["for-ever"].weight == 9


@PATHS
def test_eirp_counts_the_antennas_gain(band, path):
    band.put(default_policy={"max_eirp_dbm": 30})

    def offer(link_id, x_m, gain_dbi, **fields):
        return changed(pair(link_id, x_m, **fields), "transmitter.antenna.gain_dbi", gain_dbi)

    assert admitted(band.admit(offer("at-it", 0, 13.9, power_dbm=16.1), **path)) == ["at-it"]
    [refused] = band.admit(offer("above", 5000, 11), **path).decisions
    assert refused.refusal == pb.REFUSAL_POLICY
    assert "max_eirp_dbm" in refused.detail
    ranges = [
        candidate(offer("reaches", 5000, 15), min_power_dbm=15),
        candidate(offer("does-not", 9000, 15), min_power_dbm=15.1),
    ]
    answer = band.admit(*ranges, algorithm="ALGORITHM_FIRST_FIT")
    assert outcomes(answer) == ["ADMITTED", "POLICY"]
    assert answer.decisions[0].power_dbm == 15


@PATHS
def test_a_fragile_link_is_refused(band, path):
    band.put(default_policy={"min_room_dbm": -70})
    band.update(beacon("radar", 5000, 32), beacon("jammer", 7000, 11))
    offers = {
        "POLICY": [
            pair("capped", max_interference_dbm=-170),
            pair("no-margin", min_sinr_db=39.9),
            pair("crowded", 5000),
        ],
        "TOO_WEAK": [pair("jammed", 7000)],
        "ADMITTED": [pair("sound", max_interference_dbm=-69.9), beacon("deaf", 3000)],
    }
    for outcome, links in offers.items():
        for link in links:
            band.admit(beacon(f"before-{link.id}", 1e6))  # After a refusal, no path is short.
            answer = band.admit(link, **path)
            assert outcomes(answer) == [outcome], link.id
            assert ("min_room_dbm" in answer.decisions[0].detail) == (outcome == "POLICY")


@pytest.mark.parametrize("cap_dbm", [None, -62])
def test_a_batch_leaves_each_of_its_links_the_room(band, cap_dbm):
    band.put(default_policy={"min_room_dbm": -65})
    links = [changed(link, "max_interference_dbm", cap_dbm) for link in crowd(40)]
    winners = admitted(band.admit(*(candidate(link, min_power_dbm=0) for link in links)))
    assert len(winners) > 3
    assert min(room_dbm(band, link_id) for link_id in winners) == pytest.approx(-65, abs=0.5)
    assert min(room_dbm(band, link_id) for link_id in winners) > -65.0001


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_no_algorithm_passes_a_quota(band, algorithm):
    band.put(default_policy={"max_links": 5})
    band.admit(pair("first", 0, 9000))
    answer = band.admit(*spaced(12), pair("weak", 0, 5000, 900), algorithm=algorithm)
    assert sorted(outcomes(answer)) == ["ADMITTED"] * 4 + ["POLICY"] * 8 + ["TOO_WEAK"]


@pytest.mark.parametrize("fields", [{}, {"channels": CHANNELS[:1], "min_power_dbm": 19}])
def test_one_place_goes_to_the_heaviest_link_and_not_to_one_of_the_heaviest_set(band, fields):
    band.put(default_policy={"max_links": 1})
    links = pair("west", -18), pair("middle", 0), pair("east", 18)
    answer = band.admit(*(candidate(a, w, **fields) for a, w in zip(links, (2, 3, 2), strict=True)))
    assert outcomes(answer) == ["OUTCOMPETED", "ADMITTED", "OUTCOMPETED"]
    assert (answer.decisions[1].power_dbm, answer.upper_bound) == (20, 3)


def test_the_heaviest_link_gets_the_place_even_if_it_must_be_turned_down(band):
    band.put(default_policy={"max_links": 1})
    band.update(listener("dish", 0, -40, cap_dbm=-70))
    quiet = [candidate(pair(f"at{x_m}", x_m, power_dbm=10), 2) for x_m in (-18, 18)]
    heavy = candidate(pair("middle", power_dbm=30, min_sinr_db=25), 3, min_power_dbm=10)
    assert admitted(band.admit(*quiet, heavy)) == ["middle"]


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_best_set_within_a_quota(band, seed):
    band.put(default_policy={"max_links": 3})
    rng, links = random.Random(seed), crowd(11, seed, area_m2_each=500)
    weights = {link.id: rng.uniform(1, 3) for link in links}
    scene = band.scene()
    best = max(
        sum(weights[link.id] for link in chosen)
        for count in (1, 2, 3)
        for chosen in itertools.combinations(links, count)
        if not scene.granting(*map(scene.physics.filled, chosen)).violations()
    )
    answer = band.admit(*(candidate(link, weights[link.id]) for link in links))
    assert answer.admitted_weight == pytest.approx(best)


@pytest.mark.parametrize("wide", [0, 3], ids=["channels", "channels and band-wide links"])
def test_a_quota_holds_across_channels_in_a_large_batch(band, wide):
    band.put(default_policy={"max_links": 20})
    links = spaced(600)
    offers = [candidate(a, 1 + place, channels=CHANNELS) for place, a in enumerate(links)]
    offers += [candidate(a, 1000) for a in spaced(wide, "wide", 5000)]
    answer = band.admit(*offers, effort="EFFORT_LOW")
    assert admitted(answer) == [each.link.id for each in offers[-20:]]
    assert answer.upper_bound == answer.admitted_weight


@pytest.mark.parametrize("seed", range(12))
def test_random_batches_and_incumbents_keep_every_limit(band, seed):
    rng = random.Random(seed)
    most = rng.choice([1, 3, 8, 15])
    policy = {"max_links": most, "max_weight": 2, "max_eirp_dbm": 19, "min_room_dbm": -68}
    reserve = rng.choice([None, {"admission_margin_db": 1, "budget_share": 0.5}])
    band.put(default_policy=policy, reserve=reserve, adaptation=AT_ONCE)
    for step in range(3):
        offers = []
        for link in crowd(8, 3 * seed + step, f"step-{step}", area_m2_each=900):
            fields = {"weight": rng.uniform(0, 3), "min_power_dbm": rng.choice([0, 19])}
            fields |= {"adaptive": rng.random() < 0.5, "channels": CHANNELS[: rng.randrange(3)]}
            offers += two_way(link, **fields) if rng.random() < 0.4 else [candidate(link, **fields)]
        for link_id in admitted(band.admit(*offers, effort="EFFORT_LOW")):
            assert room_dbm(band, link_id) > -68.0001
        held = band.links(role="ROLE_SECONDARY") | band.links(role="ROLE_WAITING")
        assert len(held) <= most
        assert all(each.weight <= 2 and each.link.power_dbm <= 19 for each in held.values())
        assert not band.scene().violations()
        dish = listener(f"dish-{step}", rng.uniform(0, 80), -30, cap_dbm=-75)
        for told in band.update(dish).adjusted:
            assert not told.on_air or room_dbm(band, told.link_id) > -68.001


def test_a_bundle_needs_a_place_for_each_member(band):
    band.put(default_policy={"max_links": 3})
    answer = band.admit(*two_way(pair("a"), weight=2), *two_way(pair("b", 1000)))
    assert outcomes(answer) == ["ADMITTED", "ADMITTED", "POLICY", "POLICY"]
    assert "max_links" in answer.decisions[-1].detail


def test_a_replacement_gets_the_places_of_what_it_replaces(band):
    band.put(default_policy={"max_links": 2})
    band.admit(*spaced(2))
    new = spaced(2, "new", 5000)
    assert sorted(outcomes(band.admit(*new, replace=["link-00000"]))) == [
        "PARTNER_REFUSED",
        "POLICY",
    ]
    assert admitted(band.admit(new[0], replace=["link-00000"])) == ["new-00000"]


def test_waiting_links_count_and_the_heaviest_wait(band):
    band.put(default_policy={"max_links": 2, "min_room_dbm": -70})
    band.update(beacon("radar", 0, 11))
    offers = [candidate(pair(f"w{weight}", weight), weight, adaptive=True) for weight in (1, 3, 2)]
    offers += [candidate(pair("fragile", min_sinr_db=39.9), 9, adaptive=True), pair("clear", 5000)]
    answer = band.admit(*offers)
    assert outcomes(answer) == ["POLICY", "TOO_WEAK", "POLICY", "POLICY", "ADMITTED"]
    assert list(band.links(role="ROLE_WAITING")) == ["w3"]
    assert outcomes(band.admit(pair("more", 9000))) == ["POLICY"]
    band.release("w3")
    assert admitted(band.admit(pair("more", 9000))) == ["more"]


def test_concurrent_calls_cannot_pass_a_quota(band):
    band.put(default_policy={"max_links": 7})
    calls = [
        band.begin_admit(link, improve=place % 4 == 3) for place, link in enumerate(spaced(24))
    ]
    assert sum(len(admitted(call.result())) for call in calls) == 7 == band.get().grant_count


def test_find_room_keeps_to_the_policy(band):
    def room(link):
        return band.call("FindRoom", links=[link]).rooms[0]

    band.put(default_policy={"max_eirp_dbm": 25, "min_room_dbm": -70, "max_links": 1})
    found = room(changed(pair("a"), "transmitter.antenna.gain_dbi", 3))
    assert (found.fits, found.max_power_dbm) == (True, 22)
    assert found.min_power_dbm == pytest.approx(7.04, abs=0.01)
    for link, field in (
        (pair("long", length_m=50), "max_eirp_dbm"),
        (pair("capped", max_interference_dbm=-71), "min_room_dbm"),
    ):
        assert not room(link).fits
        assert field in room(link).detail
    band.admit(pair("only", 9000))
    assert not room(pair("a")).fits
    assert "max_links" in room(pair("a")).detail


def test_an_adaptive_link_stays_within_the_policy_that_it_was_admitted_under(band):
    policy = {"max_eirp_dbm": 18, "max_weight": 2, "min_room_dbm": -70}
    band.put(default_policy=policy, adaptation=AT_ONCE)
    fields = {"channels": CHANNELS, "channel_weights": [1, 50], "min_power_dbm": -30}
    band.admit(candidate(pair("a"), adaptive=True, **fields))
    band.put(adaptation=AT_ONCE)

    def setting():
        status = band.links().get("a")
        return status and (round(status.link.power_dbm), status.weight)

    # At 10.04 dBm it has just the room. The dish hears 70 dB less than it sends.
    assert setting() == (18, 2)
    band.update(listener("dish", 0, -10, cap_dbm=-58))
    assert setting() == (12, 2)
    band.update(listener("dish", 0, -10, cap_dbm=-61))
    assert setting() is None
    band.call("Replan", may_move=True, may_suspend=True)
    assert setting() is None
    band.update(remove=["dish"])
    assert wait_until(setting) == (18, 2)


def test_an_adaptive_link_that_has_lost_its_room_to_others_stays_on_air(band):
    band.put(default_policy={"min_room_dbm": -62}, adaptation=AT_ONCE)
    band.admit(candidate(pair("a"), adaptive=True, min_power_dbm=0))
    band.admit(beacon("b", 0, 36), candidate(beacon("c", 0, -500), 0.5, adaptive=True))
    assert room_dbm(band, "a") < -62
    # The dish can take either of the two, so both are decided again.
    answer = band.update(listener("dish", 0, -250, cap_dbm=-88))
    assert [(each.link_id, each.on_air) for each in answer.adjusted] == [("c", False)]
    assert band.links()["a"].link.power_dbm == 20


def corners(*points):
    return {"local_corners": [{"x_m": x_m, "y_m": y_m} for x_m, y_m in points]}


@pytest.mark.parametrize(
    ("radios", "expected_m"),
    [
        ([at(5, 5, 900)], 0),
        ([at(7, 7, area={"radius_m": 500})], 1000),
        ([at(0, 0), at(300, 400, 900)], 500),
        ([at(0, 0, area={"radius_m": 10}), at(-300, 400, area={"radius_m": 20}), at(1, 1)], 530),
        ([at(9000, 0, area=corners((0, 0), (300, 0), (0, 400)))], 500),
        ([geo(0, 179.995), geo(0, -179.995)], 1113.2),
        ([geo(60, 10), geo(60, 10.01), geo(60, 9.99)], 1116.0),
        ([geo(0, 0), geo(0, 180)], 12_756_274),
        ([named("a"), named("b")], 0),
    ],
)
def test_the_extent_of_an_end_is_its_greatest_horizontal_distance(radios, expected_m):
    assert extent_m(radios) == pytest.approx(expected_m, rel=1e-4)


def sector(link_id, x_m=0, far_m=20, **fields):
    return pair(link_id, x_m, more_receivers=[at(x_m, -far_m), at(x_m + 5, 5)], **fields)


def test_every_area_and_further_radio_is_held_to_the_policy(band):
    band.put(default_policy={"max_extent_m": 100, "max_eirp_dbm": 25, "min_room_dbm": -75})
    loud = at(5005, 0, antenna={"gain_dbi": 6})
    offers = {
        "": changed(pair("small"), "transmitter.area.radius_m", 5),
        "max_extent_m": changed(beacon("wide", 1000), "transmitter.area.radius_m", 50.1),
        "max_extent_m is 100, but the places of its receiver": sector("spread", 2000, 95),
        "min_room_dbm": sector("faint", 3000, 40),
        "max_eirp_dbm": pair("loud", 5000, more_transmitters=[loud]),
    }
    decisions = band.admit(*offers.values()).decisions
    assert [each.refusal for each in decisions] == [0] + [pb.REFUSAL_POLICY] * 4
    rooms = band.call("FindRoom", links=list(offers.values())[1:3]).rooms
    for words, answer in [*zip(offers, decisions, strict=True), *(("extent", r) for r in rooms)]:
        assert words in answer.detail


@pytest.mark.parametrize("fields", [{}, {"min_power_dbm": 0}, {"channels": CHANNELS}])
def test_a_sector_is_one_link_of_a_quota(band, fields):
    band.put(default_policy={"max_links": 3, "min_room_dbm": -80})
    offers = [candidate(sector(f"s{n}", 1000 * n), n, adaptive=True, **fields) for n in range(6)]
    assert outcomes(band.admit(*offers)) == ["POLICY"] * 3 + ["ADMITTED"] * 3
    assert not band.call("Replan", may_move=True, may_suspend=True).adjusted
    assert len(band.update(listener("dish", 5000, 100, cap_dbm=-83)).adjusted) == 1
