"""Kinds of fault that other spectrum systems have shipped.

Those of renewals and retries are in test_leases.py and test_request_ids.py.
"""

import math

import pytest

from tests.contract.calls import ALGORITHMS, admitted, outcomes, revoked
from tests.support.builders import (
    at,
    beacon,
    crowd,
    fixed_loss,
    geo,
    link,
    listener,
    mhz,
    named,
    pair,
    power_law,
)
from tests.support.reference_physics import decibels

DISH = {"gain_dbi": 6, "beamwidth_deg": 20, "azimuth_deg": 123}


def received_dbm(band, link_id):
    """What a receiver with a cap gets from the grants."""
    status = band.links()[link_id]
    return status.link.max_interference_dbm + decibels(status.budget_used)


@pytest.mark.parametrize("place", [at, geo])
@pytest.mark.parametrize(("height_m", "loss_db"), [(0, 70), (4, 70), (100, 100)])
def test_a_transmitter_on_or_above_a_receiver(band, place, height_m, loss_db):
    band.put(propagation=power_law(3, reference_loss_db=40, min_distance_m=10))
    band.update(link("station", None, place(45, 7, antenna=DISH), max_interference_dbm=0))
    response = band.admit(link("a", place(45, 7, height_m, antenna=DISH), place(45, 7)))
    assert response.decisions[0].sinr_db == pytest.approx(20 + 6 - loss_db + 90)
    assert received_dbm(band, "station") == pytest.approx(20 + 12 - loss_db)


@pytest.mark.parametrize(("turn_deg", "shift_m"), [(37, 0), (180, 0), (0, 250_000), (291, -9e3)])
def test_turning_or_shifting_a_scene_changes_no_sinr(band, turn_deg, shift_m):
    def sinrs(turn_deg, shift_m):
        cos, sin = math.cos(math.radians(turn_deg)), math.sin(math.radians(turn_deg))
        links = crowd(12)
        for index, each in enumerate(links):
            each.min_sinr_db = -80
            each.transmitter.antenna.azimuth_deg = 40 * index + turn_deg
            for radio in each.transmitter, each.receiver:
                x_m, y_m = radio.local.x_m, radio.local.y_m
                radio.local.x_m = x_m * cos + y_m * sin + shift_m
                radio.local.y_m = y_m * cos - x_m * sin - shift_m
                radio.antenna.beamwidth_deg = 150
        response = band.admit(*links, dry_run=True)
        assert len(admitted(response)) == 12
        return [decision.sinr_db for decision in response.decisions]

    assert sinrs(turn_deg, shift_m) == pytest.approx(sinrs(0, 0), abs=1e-6)


@pytest.mark.parametrize(
    ("heard", "level_dbm"),
    [
        (mhz(3552, 3600), -38.169),
        (mhz(3550, 3650), -37.2),
        (mhz(3554, 3555), -47.2),
        (mhz(3559.999999, 3570), -107.2),
        (mhz(3560, 3570), -math.inf),
    ],
)
def test_only_the_overlapping_share_of_the_power_counts(band, heard, level_dbm):
    band.put(propagation=fixed_loss(70))
    receiver = named("rx", antenna={"gain_dbi": 2.8})
    band.update(link("station", None, receiver, max_interference_dbm=-30, frequency=heard))
    response = band.admit(link("a", named("tx"), power_dbm=30, frequency=mhz(3550, 3560)))
    assert admitted(response) == ["a"]
    assert received_dbm(band, "station") == pytest.approx(level_dbm, abs=5e-4)


def test_ranges_that_only_touch_share_one_spot(band):
    channels = [pair(f"c{n}", frequency=mhz(3550 + 10 * n, 3560 + 10 * n)) for n in range(10)]
    assert [d.sinr_db for d in band.admit(*channels).decisions] == pytest.approx([40] * 10)


@pytest.mark.parametrize(
    "span", [(3400, 3410), (3540, 3560), (3640, 3660), (3600, 3600), (3610, 3600), (0, 0)]
)
def test_a_range_that_is_empty_or_outside_the_band_is_invalid(band, span):
    response = band.admit(pair("bad", frequency=mhz(*span)), pair("good"))
    assert outcomes(response) == ["INVALID", "ADMITTED"]
    assert "frequency" in response.decisions[0].detail


@pytest.mark.parametrize("place", [at, geo])
def test_negative_heights_are_kept(band, place):
    response = band.admit(link("mine", place(31, 35, -430), place(31, 35, -420)), dry_run=True)
    assert response.decisions[0].sinr_db == pytest.approx(40)
    band.update(link("deep", place(31, 35, -430), place(31, 35, -330)))
    status = band.links()["deep"]
    assert status.link.transmitter == place(31, 35, -430)
    assert status.sinr_db == pytest.approx(10)


@pytest.mark.parametrize("lax_longitude", [7, 7.5])
@pytest.mark.parametrize("strict_id", ["a-strict", "z-strict"])
def test_protected_points_that_share_a_latitude_or_a_spot_both_count(
    band, lax_longitude, strict_id
):
    strict = link(strict_id, None, geo(45, 7), max_interference_dbm=-120)
    band.update(strict, link("lax", None, geo(45, lax_longitude), max_interference_dbm=0))
    (decision,) = band.admit(link("a", geo(45.001, 7))).decisions
    assert (decision.admitted, decision.blocking_link_id) == (False, strict_id)
    assert len(band.links()) == 2


@pytest.mark.parametrize("gain_dbi", [0, -3, -40])
def test_an_incumbent_with_a_poor_antenna_is_protected(band, gain_dbi):
    receiver = at(0, antenna={"gain_dbi": gain_dbi})
    band.update(link("station", None, receiver, max_interference_dbm=gain_dbi - 81))
    (decision,) = band.admit(beacon("a", 100)).decisions
    assert (decision.admitted, decision.blocking_link_id) == (False, "station")
    assert decision.shortfall_db == pytest.approx(1)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_what_is_admitted_passes_every_later_check(band, algorithm):
    band.update(listener("station", 70, 70, cap_dbm=-60), pair("primary", 20, 20))
    response = band.admit(*crowd(50), algorithm=algorithm, improve=True, effort="EFFORT_LOW")
    scene, statuses = band.scene(), band.links()
    assert scene.grants
    assert not scene.violations()
    for decision in filter(lambda d: d.admitted, response.decisions):
        assert decision.sinr_db == pytest.approx(scene.sinr_db(scene.grants[decision.link_id]))
        assert decision.sinr_db == pytest.approx(statuses[decision.link_id].sinr_db)
    # New settings have every grant checked again.
    assert revoked(band.put(impaired_budget_db=-21)) == []


def far_ring(count, prefix):
    """Transmitters 10 km from the origin, where each gives -140 dBm."""
    angles = (math.tau * index / count for index in range(count))
    return [
        beacon(f"{prefix}-{index}", 1e4 * math.cos(angle), 1e4 * math.sin(angle))
        for index, angle in enumerate(angles)
    ]


@pytest.mark.parametrize("algorithm", ["ALGORITHM_AUTO", "ALGORITHM_FIRST_FIT"])
def test_thousands_of_negligible_transmitters_add_up(band, algorithm):
    band.update(listener("station", cap_dbm=-140 + decibels(2500.5)))
    options = {"algorithm": algorithm, "effort": "EFFORT_LOW"}
    counts = [len(admitted(band.admit(*far_ring(1500, p), **options))) for p in "ab"]
    assert counts == [1500, 1000]
    assert band.links(link_ids=["station"])["station"].budget_used == pytest.approx(2500 / 2500.5)


def test_thousands_of_negligible_grants_are_revoked_for_a_new_incumbent(band):
    band.admit(*far_ring(2000, "a"), algorithm="ALGORITHM_FIRST_FIT")
    response = band.update(listener("station", cap_dbm=-140 + decibels(1900.5)))
    assert len(response.revoked) == 100


@pytest.mark.parametrize(("excess", "outcome"), [(-2e-9, "ADMITTED"), (1e-12, "HARMS_PROTECTED")])
def test_the_rounding_guard_is_small_and_on_the_safe_side(band, excess, outcome):
    band.update(listener("station", cap_dbm=-80))
    assert outcomes(band.admit(beacon("a", 100, power_dbm=20 + decibels(1 + excess)))) == [outcome]
