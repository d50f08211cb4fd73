"""Caps that hold with a probability, against seeded Monte Carlo draws."""

import math
from statistics import NormalDist

import numpy as np
import pytest

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import admitted, fails, new_band, revoked
from tests.contract.test_areas import around, radar
from tests.support.builders import (
    beacon,
    candidate,
    changed,
    geo,
    link,
    listener,
    pair,
    power_law,
)
from tests.support.reference_physics import decibels, linear

DRAWS = 20_000


def spread(spread_db):
    return changed(power_law(3, reference_loss_db=40), "spread_db", spread_db)


def station(probability, cap_dbm=-85):
    return listener("station", cap_dbm=cap_dbm, cap_probability=probability)


def drawn_mw(band, victim, spread_db):
    """What the link gets from all grants together, in each draw."""
    scene = band.scene()
    medians_mw = [
        scene.received_mw(each, scene.physics.filled(victim)) for each in scene.grants.values()
    ]
    deviates = np.random.default_rng(0).standard_normal((DRAWS, len(medians_mw)))
    return linear(spread_db * deviates) @ medians_mw


@pytest.mark.parametrize("probability", [0.9, 0.999])
@pytest.mark.parametrize("spread_db", [1, 4, 10])
def test_the_cap_holds_as_often_as_asked_and_little_room_is_given_away(
    band, probability, spread_db
):
    band.put(propagation=spread(spread_db))
    cap_dbm = -96 + 1.6 * spread_db * NormalDist().inv_cdf(probability) / 2
    band.update(station(probability, cap_dbm))
    assert 20 < len(admitted(band.admit(*around(200, 800, 2000), effort="EFFORT_LOW"))) < 200
    level_dbm = decibels(np.quantile(drawn_mw(band, station(probability), spread_db), probability))
    assert cap_dbm - 5 < level_dbm <= cap_dbm


def test_without_a_spread_it_is_the_plain_sum_and_says_so(band):
    (warning,) = band.update(station(0.99)).warnings
    assert "no spread_db" in warning
    (room,) = band.call("FindRoom", links=[beacon("a", 100)]).rooms
    assert room.max_power_dbm == pytest.approx(15, abs=1e-4)


def test_a_cap_at_the_median_and_a_spread_that_goes_are_warned_of(band):
    band.put(propagation=spread(6), reserve={"budget_share": 0.5})
    assert not band.update(station(0.95)).warnings
    (warning,) = band.update(listener("a", 5), pair("b"), listener("c", 6)).warnings
    assert all(word in warning for word in ("'a'", "median", "cap_probability", "1 more"))
    (warning,) = band.put(reserve={"budget_share": 0.5}).warnings
    assert all(word in warning for word in ("'station'", "median"))


@pytest.mark.parametrize("spread_db", [0.5, 8])
def test_find_room_is_exact_though_the_charge_is_not_linear(band, spread_db):
    band.put(propagation=spread(spread_db))
    band.update(station(0.95))
    band.admit(beacon("first", 0, 900))
    (room,) = band.call("FindRoom", links=[beacon("a", 100)]).rooms
    assert room.blocking_link_id == "station"
    assert 15 - 1.645 * spread_db - 5 < room.max_power_dbm < 15 - 1.645 * spread_db
    trials = [beacon("a", 100, power_dbm=room.max_power_dbm + each) for each in (0.001, 0)]
    assert [admitted(band.admit(each)) for each in trials] == [[], ["a"]]
    assert band.links()["station"].budget_used == pytest.approx(1, abs=1e-4)
    shares = [path.budget_share for path in band.call("Explain", link_id="station").heard]
    assert sum(shares) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("adaptive", [False, True])
def test_powers_are_charged_as_granted_beside_a_sweep(band, adaptive):
    band.put(propagation=spread(8))
    protected = changed(radar(cap_dbm=-85, sweep_deg=90), "cap_probability", 0.95)
    offered = around(60, 300, 900)
    ranged = [candidate(each, min_power_dbm=5, adaptive=adaptive) for each in offered]
    if adaptive:
        band.admit(*ranged)
    band.update(protected)
    if not adaptive:
        assert len(admitted(band.admit(*offered, dry_run=True))) < len(
            admitted(band.admit(*ranged))
        )
    powers_dbm = [each.link.power_dbm for each in band.links(role="ROLE_SECONDARY").values()]
    assert len(powers_dbm) > 55
    assert min(powers_dbm) < 15 < np.median(powers_dbm) <= max(powers_dbm) == 20
    assert band.links()["radar"].budget_used > 0.9
    for azimuth_deg in range(0, 91, 9):
        pointed = changed(protected, "receiver.antenna.azimuth_deg", azimuth_deg)
        assert np.mean(drawn_mw(band, pointed, 8) > linear(-85)) <= 0.05


def test_a_known_loss_has_a_spread_of_its_own(band):
    band.update(station(0.95), listener("median", 0, cap_dbm=-85))
    band.admit(beacon("a", 200), beacon("b", 0, 400))
    entry = pb.PathLoss(from_radio_id="a.tx", to_radio_id="station.rx", loss_db=109, spread_db=0.5)
    assert not revoked(band.call("UpdatePathLosses", losses=[entry]))
    assert list(band.call("ListPathLosses").losses) == [entry]
    assert revoked(band.call("UpdatePathLosses", losses=[changed(entry, "spread_db", 6)])) == ["a"]
    with fails("INVALID_ARGUMENT", "losses[0].spread_db"):
        band.call("UpdatePathLosses", losses=[changed(entry, "spread_db", -1)])


def test_a_wider_spread_revokes_and_an_sinr_is_kept_beside_the_cap(band):
    both = pair("both", max_interference_dbm=-62, cap_probability=0.9)
    band.update(both)
    assert admitted(band.admit(beacon("a", 0, 45))) == ["a"]
    before = band.links()["both"]
    assert before.sinr_db == pytest.approx(-50 - decibels(linear(-20) / 35**3 + linear(-90)))
    assert not revoked(band.put(propagation=spread(1)))
    after = band.links()["both"]
    assert (after.sinr_db, after.budget_used > before.budget_used) == (before.sinr_db, True)
    assert revoked(band.put(propagation=spread(6))) == ["a"]


def test_over_terrain_paths_vary_as_the_model_does_over_time(hill_daemon, band_name):
    def settings(reliability):
        terrain = {
            "dataset": "hills",
            "gaps_are_sea": True,
            "interference_reliability": reliability,
        }
        return {
            "propagation": {"terrain": terrain},
            "defaults": {"power": {"base_dbm": 30}, "height_reference": 1},
        }

    band = new_band(hill_daemon, band_name, **settings(0.5))
    offered = [link(f"b{n:02}", geo(42.1 + n / 50, -122.2 - n % 7 / 10, 30)) for n in range(40)]
    ship = link("ship", None, geo(42.5, -124, 50), max_interference_dbm=-170, cap_probability=0.95)
    band.update(ship)
    assert 5 < len(admitted(band.admit(*offered))) < 40
    used = band.links()["ship"].budget_used
    # The band's own reliability changes what Explain shows, and not what the ship is charged.
    reliabilities, levels_dbm = [0.001, 0.005, 0.02, 0.05, 0.1, 0.25, 0.5, 0.8, 0.999], []
    for reliability in reliabilities:
        assert not revoked(band.put(**settings(reliability)))
        assert band.links()["ship"].budget_used == pytest.approx(used, rel=1e-9)
        heard = band.call("Explain", link_id="ship", count=40).heard
        levels_dbm.append([p.received_dbm for p in sorted(heard, key=lambda p: p.from_link_id)])
    deviates, rng = [NormalDist().inv_cdf(each) for each in reliabilities], np.random.default_rng(0)
    paths = np.transpose(levels_dbm)
    total_mw = sum(linear(np.interp(rng.standard_normal(DRAWS), deviates, each)) for each in paths)
    assert -175 < decibels(np.quantile(total_mw, 0.95)) <= -170


@pytest.mark.parametrize(
    ("put", "words"),
    [
        (station(0.4), "from 0.5 to 0.999"),
        (station(0), "from 0.5 to 0.999"),
        (station(math.nan), "from 0.5 to 0.999"),
        (pair("a", cap_probability=0.9), "max_interference_dbm"),
    ],
)
def test_a_probability_needs_a_cap(band, put, words):
    with fails("INVALID_ARGUMENT", "cap_probability", words):
        band.update(put)
    (decision,) = band.admit(pair("b", max_interference_dbm=0, cap_probability=0.9)).decisions
    assert "only for an incumbent" in decision.detail
