"""Links with further receivers or further transmitters, against the reference radio by radio."""

import math
import random

import pytest

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import ALGORITHMS, admitted, fails, outcomes, revoked
from tests.support.builders import at, beacon, candidate, changed, link, listener, mhz
from tests.support.reference_physics import decibels, linear
from tests.support.reference_places import each_radio

CHANNELS = [mhz(3550, 3560), mhz(3560, 3570)]


def sector(name, x_m, y_m, offsets_m):
    """Its downlink, and its way back."""
    mast = at(x_m, y_m, 5, id=f"{name}.mast")
    first, *rest = (at(x_m + x, y_m + y, id=f"{name}.{n}") for n, (x, y) in enumerate(offsets_m))
    down = link(f"{name}.down", mast, first, more_receivers=rest, cell=name)
    return down, link(f"{name}.up", first, mast, more_transmitters=rest, cell=name)


def town(count, side_m, seed=0, **fields):
    rng, offered = random.Random(seed), []
    for number in range(count):
        offsets_m = [(rng.uniform(-15, 15), rng.uniform(-15, 15)) for _ in range(4)]
        links = sector(f"s{number:02}", rng.uniform(0, side_m), rng.uniform(0, side_m), offsets_m)
        weight = rng.randint(1, 3)
        offered += [candidate(each, weight, bundle=each.cell, **fields) for each in links]
    return offered


def sinr_db(physics, victim, links):
    """At its worst receiver, from its weakest transmitter, beside each other link's loudest."""
    worst_db = math.inf
    for hearing in each_radio(victim, "receiver"):
        others = (each_radio(each, "transmitter") for each in links if each.cell != victim.cell)
        heard_mw = sum(max(physics.received_mw(one, hearing) for one in each) for each in others)
        signal_mw = min(map(physics.signal_mw, each_radio(hearing, "transmitter")))
        worst_db = min(worst_db, decibels(signal_mw / (heard_mw + linear(victim.noise_dbm))))
    return worst_db


def fit(physics, links):
    return all(sinr_db(physics, each, links) >= each.min_sinr_db for each in links)


def judge(band):
    """Returns the physics and the links on air, whose listed SINRs are right and are enough."""
    physics, statuses = band.scene().physics, band.links().values()
    links = [status.link for status in statuses]
    for status in statuses:
        if status.link.HasField("receiver"):
            assert status.sinr_db == pytest.approx(sinr_db(physics, status.link, links), abs=1e-6)
            assert status.sinr_db >= 10
    return physics, links


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_keeps_each_clients_limit(band, algorithm):
    offered = town(12, 220)
    response = band.admit(*offered, algorithm=algorithm)
    physics, links = judge(band)
    assert 0 < len(links) < 24
    assert response.admitted_weight <= response.upper_bound
    pairs = [[physics.filled(each.link) for each in offered[n : n + 2]] for n in range(0, 24, 2)]
    for both, decision in zip(pairs, response.decisions[::2], strict=True):
        if not decision.admitted:
            could_join = fit(physics, links + both)
            assert could_join == (decision.refusal == pb.REFUSAL_NOT_SELECTED)
            assert not (could_join and algorithm.endswith(("AUTO", "EXACT", "FIRST_FIT")))


def test_interference_that_falls_on_different_clients_is_not_added_up(band):
    wide, _ = sector("wide", 0, 0, [(-20, 0), (20, 0)])
    # Each takes two thirds of the budget of the client beside it, and little of the other's.
    response = band.admit(wide, beacon("west", -72), beacon("east", 72))
    assert outcomes(response) == ["ADMITTED"] * 3
    assert band.links()["wide.down"].budget_used > 0.6


def test_channels_and_powers_serve_more_sectors(band):
    counts = []
    for fields in {}, {"channels": CHANNELS}, {"channels": CHANNELS, "min_power_dbm": -10}:
        link_ids = admitted(band.admit(*town(16, 200, **fields)))
        judge(band)
        counts.append(len(link_ids))
        band.release(*link_ids)
    assert counts[0] < counts[1] <= counts[2]


def test_adaptive_sectors_give_way_and_come_back(band):
    band.admit(*town(14, 260, channels=CHANNELS, min_power_dbm=0, adaptive=True))
    before = band.get().grant_count
    band.update(beacon("radar", 130, 130, power_dbm=38, frequency=CHANNELS[0]))
    judge(band)
    assert before / 2 <= band.get().grant_count < before
    band.update(remove=["radar"])
    band.call("Replan", may_move=True)
    judge(band)
    assert band.get().grant_count >= before


def test_a_sector_is_revoked_for_one_client_and_a_refusal_names_it(band):
    down, up = sector("s", 0, 0, [(10, 0), (0, 30), (-10, 0)])
    band.admit(down)
    (refusal,) = band.admit(beacon("near", 0, 70)).decisions
    assert (refusal.blocking_link_id, refusal.blocking_radio) == ("s.down", down.more_receivers[0])
    assert "'s.1'" in refusal.detail
    assert revoked(band.update(beacon("radar", 0, 70))) == ["s.down"]
    for offered in down, changed(up, "min_sinr_db", 20):
        (refusal,) = band.admit(offered).decisions
        assert (refusal.refusal, refusal.blocking_radio.id) == (pb.REFUSAL_TOO_WEAK, "s.1")
        assert refusal.interferer_link_id == "radar"


def test_others_hear_the_loudest_client_and_the_mast_once(band):
    down, up = sector("s", 0, 0, [(10, 0), (30, 0), (-10, 0)])
    band.update(listener("station", 130, cap_dbm=0))
    band.admit(down, up)
    heard = band.call("Explain", link_id="station").heard
    assert [(path.from_link_id, path.from_radio.id) for path in heard] == [
        ("s.up", "s.1"),
        ("s.down", ""),
    ]
    assert [path.distance_m for path in heard] == pytest.approx([100, math.hypot(130, 5)])
    total_mw = sum(linear(path.received_dbm) for path in heard)
    assert band.links()["station"].budget_used == pytest.approx(total_mw)
    assert band.call("Explain", link_id="s.up").signal.from_radio.id == "s.1"
    assert band.call("Explain", link_id="s.down").signal.to_radio.id == "s.1"


def test_find_room_and_the_power_rule_go_by_the_worst_client(band):
    band.put(
        defaults={
            "power": {"base_dbm": -70, "loss_compensation": 1},
            "min_sinr_db": 10,
            "noise_dbm": -90,
        }
    )
    links = sector("s", 0, 0, [(10, 0), (0, 99.875), (-10, 0)])
    rooms = band.call("FindRoom", links=links).rooms
    assert [room.min_power_dbm for room in rooms] == pytest.approx([20, 20], abs=1e-3)
    assert [each.power_dbm for each in band.admit(*links).decisions] == pytest.approx(
        [30, 30], abs=1e-3
    )


def test_a_known_loss_to_a_further_receiver_counts(band):
    down, _ = sector("s", 0, 0, [(10, 0), (0, 10)])
    band.admit(candidate(down, 2), beacon("far", 1000))
    assert revoked(band.set_losses({("far.tx", "s.1"): 50})) == ["far"]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"more_receivers": [at(1)], "more_transmitters": [at(2)]}, "cannot go with"),
        ({"receiver": None, "more_receivers": [at(1)]}, "needs a first receiver"),
        ({"more_receivers": [at(1), at(math.nan)]}, "more_receivers[1].local.x_m"),
        ({"more_transmitters": [pb.Radio(geo={})]}, "another kind of position"),
        ({"more_receivers": [at(1)] * 1001}, "at most 1000"),
        (
            {"transmitter": at(0, antenna={"beamwidth_deg": 60}), "more_receivers": [at(1)]},
            "transmitter.antenna.azimuth_deg is required",
        ),
    ],
)
def test_malformed_further_radios_are_invalid(band, fields, words):
    with fails("INVALID_ARGUMENT", words):
        band.update(pb.Link(**{"id": "a", "transmitter": at(0), "receiver": at(5)} | fields))
