"""Values from outside, read back through the API as the SINR of one link."""

import math

import pytest

from tests.support.builders import at, fixed_loss, geo, link, mhz, named, power_law

# With these, a lone link's SINR is its gains less its loss, plus 200 dB.
PROBE = {"power_dbm": 30, "noise_dbm": -170, "min_sinr_db": -50}
FLINDERS_PEAK = (-37.9510334167, 144.4248678889)
BUNINYONG = (-37.6528211389, 143.9264955278)


def path_gain_db(band, transmitter, receiver):
    (decision,) = band.admit(link("probe", transmitter, receiver, **PROBE), dry_run=True).decisions
    assert decision.admitted, decision
    return decision.sinr_db - 200


def distance_m(band, transmitter, receiver):
    band.put(propagation=power_law(2, reference_loss_db=0))
    return 10 ** (-path_gain_db(band, transmitter, receiver) / 20)


@pytest.mark.parametrize(
    ("boresight", "beamwidth", "toward", "gain_dbi"),
    [
        (0, 120, 60, 7),
        (0, 120, 180, -10),
        (50, 100, 25, 9.25),
        (50, 100, 310, -2),
        (50 + 720, 100, 310, -2),
        (50 - 360, 100, 25, 9.25),
        *((50, beamwidth, toward, 10) for beamwidth in (0, 360) for toward in (50, 140, 230)),
    ],
)
def test_antenna_patterns_of_the_winnforum_models(band, boresight, beamwidth, toward, gain_dbi):
    antenna = {"gain_dbi": 10, "beamwidth_deg": beamwidth, "azimuth_deg": boresight}
    dish = at(0, 0, antenna=antenna)
    other = at(100 * math.sin(math.radians(toward)), 100 * math.cos(math.radians(toward)))
    assert path_gain_db(band, dish, other) == pytest.approx(gain_dbi - 100)
    assert path_gain_db(band, other, dish) == pytest.approx(gain_dbi - 100)


@pytest.mark.parametrize(("centre_mhz", "loss_db"), [(41.5, 102.6), (573.3, 125.4)])
def test_free_space_loss_of_the_itm_cases(band, centre_mhz, loss_db):
    band.put(frequency=mhz(centre_mhz - 10, centre_mhz + 10), propagation=power_law(2))
    assert path_gain_db(band, at(0), at(77_800)) == pytest.approx(-loss_db, abs=0.05)


def test_distance_from_flinders_peak_to_buninyong(band):
    found_m = distance_m(band, geo(*FLINDERS_PEAK), geo(*BUNINYONG))
    assert found_m == pytest.approx(54_972.27 - 0.17, abs=0.01)


def test_bearing_from_flinders_peak_to_buninyong(band):
    omni_db = path_gain_db(band, geo(*FLINDERS_PEAK), geo(*BUNINYONG))
    antenna = {"beamwidth_deg": 10, "azimuth_deg": 300}
    dish_db = path_gain_db(band, geo(*FLINDERS_PEAK, antenna=antenna), geo(*BUNINYONG))
    assert 300 + 10 * math.sqrt((omni_db - dish_db) / 12) == pytest.approx(306.86816, abs=1e-4)


def test_distance_across_the_antimeridian(band):
    assert distance_m(band, geo(0, 179.5), geo(0, -179.5)) == pytest.approx(111_318.08, abs=0.01)


def test_longitude_means_nothing_at_a_pole(band):
    assert distance_m(band, geo(90, 10), geo(90, -120, 50)) == pytest.approx(50)


@pytest.mark.parametrize(
    ("azimuth_deg", "receiver", "gain_dbi"),
    [
        pytest.param(None, at(70, -70, id="b"), 10, id="aimed at the other end"),
        pytest.param(0, at(0, -100, id="b"), -25, id="its own front to back ratio"),
        pytest.param(0, at(0, 1, 500, id="b"), 10, id="elevation is ignored"),
        pytest.param(0, at(0, -0.009, 5, id="b"), 10, id="under a centimetre"),
        pytest.param(0, at(0, -0.011, 5, id="b"), -25, id="over a centimetre"),
        pytest.param(0, named("b"), 10, id="no position"),
    ],
)
def test_corners_of_the_antenna_pattern(band, azimuth_deg, receiver, gain_dbi):
    band.put(propagation=fixed_loss(100))
    antenna = {"gain_dbi": 10, "beamwidth_deg": 30, "front_to_back_db": 35}
    dish = at(0, id="a", antenna=antenna | {"azimuth_deg": azimuth_deg})
    assert path_gain_db(band, dish, receiver) == pytest.approx(gain_dbi - 100)


def test_a_known_loss_serves_both_ways_until_the_reverse_has_its_own(band):
    a, b = at(0, id="a", antenna={"gain_dbi": 3}), at(100, id="b")

    def both_ways():
        return [path_gain_db(band, a, b), path_gain_db(band, b, a)]

    band.set_losses({("a", "b"): 80})
    assert both_ways() == pytest.approx([-77, -77])
    band.set_losses({("b", "a"): 90})
    assert both_ways() == pytest.approx([-77, -87])
    band.set_losses({("a", "b"): None})
    assert both_ways() == pytest.approx([-87, -87])
    band.set_losses({("b", "a"): None})
    assert both_ways() == pytest.approx([-97, -97])


def test_radios_with_one_id_have_no_loss_between_them(band):
    assert path_gain_db(band, at(0, id="a"), at(100, id="a")) == pytest.approx(0)


@pytest.mark.parametrize(
    ("rule", "power_dbm"),
    [
        ({"base_dbm": 5}, 5),
        ({"base_dbm": -30, "loss_compensation": 0.5}, 20),
        ({"base_dbm": -60, "loss_compensation": 1}, 40),
        ({"base_dbm": -60, "loss_compensation": 1, "max_dbm": 23}, 23),
        ({"base_dbm": 5, "max_dbm": 0}, 0),
    ],
)
def test_power_rules_see_the_path_loss_without_antennas(band, rule, power_dbm):
    band.put(defaults={"power": rule, "min_sinr_db": 0, "noise_dbm": -120})
    response = band.admit(link("a", at(0, antenna={"gain_dbi": 9}), at(100)))
    assert response.decisions[0].power_dbm == pytest.approx(power_dbm)
    assert band.links()["a"].link.power_dbm == pytest.approx(power_dbm)
