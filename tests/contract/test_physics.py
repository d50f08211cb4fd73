"""Antennas, masks and corrections, on cases that can be worked by hand."""

import pytest

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import fails, outcomes, revoked
from tests.support.builders import at, beacon, changed, link, listener, mhz, pair, power_law

MASKS = {
    "emission": {"steps": [{"attenuation_db": 30}, {"offset_hz": 10e6, "attenuation_db": 50}]},
    "receiver": {"steps": [{"attenuation_db": 33}]},
}


def path_to(band, source):
    (path,) = band.call("Explain", link=source).caused
    return path


@pytest.mark.parametrize(
    ("antenna", "place_m", "gain_dbi"),
    [
        # A dish of 47.7 dBi is 100 wavelengths across. These are 10 and 90 degrees off its axis.
        ({"gain_dbi": 47.8, "envelope": "ENVELOPE_F699"}, (173.648, 984.808, 0), 7),
        ({"gain_dbi": 47.8, "envelope": "ENVELOPE_F1245"}, (0, 984.808, 173.648), 4),
        ({"gain_dbi": 47.8, "envelope": "ENVELOPE_S465"}, (1000, 0, 0), -10),
        ({"gain_dbi": 27.7, "envelope": "ENVELOPE_F699"}, (1000, 0, 0), 0),
        # On the horizon, half a beamwidth above a tilted beam.
        ({"gain_dbi": 17, "vertical_beamwidth_deg": 10, "elevation_deg": -5}, (0, 1000, 0), 14),
        ({"gain_dbi": 10, "pattern": "sector"}, (1000, 1000, 0), 4),
        ({"gain_dbi": 10, "pattern": "sector"}, (-1000, 0, 0), -5),
    ],
)
def test_the_gain_toward_a_station(band, antenna, place_m, gain_dbi):
    cut = {"angles_deg": [0, 90, 180], "attenuations_db": [0, 12, 30]}
    band.put(antenna_patterns={"sector": {"horizontal": cut}})
    band.update(link("station", None, at(*place_m), max_interference_dbm=-50))
    path = path_to(band, link("a", at(0, antenna=antenna | {"azimuth_deg": 0})))
    assert path.transmitter_gain_dbi == pytest.approx(gain_dbi, abs=1e-3)


def test_an_incumbent_in_the_next_band_is_protected_by_masks(band):
    station = listener("station", 100, cap_dbm=-111, frequency=mhz(3650, 3660))
    with fails("INVALID_ARGUMENT", "overlap"):
        band.update(station)
    band.put(masks=MASKS)
    band.update(station)
    edge = beacon("edge", frequency=mhz(3640, 3650), emission_mask="emission")
    inner = changed(changed(edge, "id", "inner"), "frequency", mhz(3630, 3640))
    assert [path_to(band, each).share_db for each in (edge, inner)] == pytest.approx([-30, -50])
    assert outcomes(band.admit(edge, inner)) == ["HARMS_PROTECTED", "ADMITTED"]
    assert revoked(band.update(changed(station, "receiver_mask", "receiver"), remove=[])) == []
    assert path_to(band, edge).share_db == pytest.approx(-28.236, abs=1e-3)


def test_a_changed_mask_voids_the_sums_and_a_lost_one_revokes_its_users(band):
    band.put(masks=MASKS)
    band.update(listener("station", 100, cap_dbm=-100, frequency=mhz(3640, 3650)))
    leaky = beacon("leaky", frequency=mhz(3630, 3640), emission_mask="emission")
    band.admit(leaky, pair("deaf", 9e4, receiver_mask="receiver"))
    assert revoked(band.put(masks=MASKS | {"emission": {"steps": [{"attenuation_db": 10}]}})) == [
        "leaky"
    ]
    assert revoked(band.put()) == ["deaf"]


def test_loss_follows_frequency_and_absorption(band):
    wide = {"frequency": mhz(1000, 7000), "propagation": power_law(2, reference_loss_db=40)}
    assert "scale_with_frequency" in " ".join(band.put(**wide).warnings)
    wide["propagation"].MergeFrom(
        pb.Propagation(scale_with_frequency=True, absorption_db_per_km=15)
    )
    assert "scale_with_frequency" not in " ".join(band.put(**wide).warnings)
    band.update(listener("station", 1000))
    path = path_to(band, beacon("a", frequency=mhz(1990, 2010)))
    assert path.loss_db == pytest.approx(100 - 6.0206 + 15, abs=1e-3)


def test_radios_on_one_mast_have_their_stated_isolation(band):
    co_sited = changed(power_law(3), "co_siting", pb.CoSiting(radius_m=2, isolation_db=70))
    band.put(propagation=co_sited)
    band.update(
        link("station", None, at(1, 0, 30, antenna={"gain_dbi": 20}), max_interference_dbm=0)
    )
    assert path_to(band, beacon("a")).received_dbm == pytest.approx(20 - 70)
    assert "co-siting" not in path_to(band, beacon("a", 4)).loss_source


def test_bands_with_large_patterns_are_listed_within_a_default_message(daemon, band):
    cut = {"angles_deg": [n / 30 for n in range(10_000)], "attenuations_db": [0] * 10_000}
    patterns = {str(n): {"horizontal": cut, "vertical": cut} for n in range(20)}
    with fails("INVALID_ARGUMENT", "bytes"):
        band.put(antenna_patterns=patterns)
    del patterns["0"]
    bands = [band, type(band)(band.stub, f"{band.name}-too")]
    for each in bands:
        each.put(antenna_patterns=patterns)
    token, names = "", []
    while token or not names:
        page = daemon.stub.ListBands(pb.ListBandsRequest(page_token=token))
        assert page.ByteSize() < 4 * 2**20
        token, names = page.next_page_token, names + [each.name for each in page.bands]
    assert {each.name for each in bands} <= set(names)
    for each in bands:
        each.delete()


@pytest.mark.parametrize(
    ("sender", "station", "walls_db"),
    [
        ({"loss_db": 15}, None, 15),
        (None, {"loss_db": 9, "building": "lab"}, 9),
        ({"loss_db": 15, "building": "mill"}, {"loss_db": 9, "building": "lab"}, 24),
        ({"loss_db": 15, "building": "lab"}, {"loss_db": 9, "building": "lab"}, 0),
        ({"loss_db": 15}, {"loss_db": 9}, 0),
    ],
)
def test_walls_count_between_buildings_unless_the_loss_is_known(band, sender, station, walls_db):
    band.update(link("station", None, at(100, id="rx", indoors=station), max_interference_dbm=0))
    source = link("a", at(0, id="tx", indoors=sender))
    assert path_to(band, source).loss_db == pytest.approx(100 + walls_db)
    band.set_losses({("tx", "rx"): 77})
    assert path_to(band, source).loss_db == 77


def test_a_noise_figure_gives_each_channel_the_noise_of_its_width(band):
    band.put(defaults={"power": {"base_dbm": 20}, "min_sinr_db": 10, "noise_figure_db": 7})
    rooms = band.call("FindRoom", links=[pair("a")], channels=[mhz(3550, 3560), mhz(3550, 3650)])
    # 70 dB of loss and 10 dB of SINR, over -97 and -87 dBm.
    assert [room.min_power_dbm for room in rooms.rooms] == pytest.approx([-17, -7], abs=1e-3)
    both = pair("both", noise_dbm=-90, noise_figure_db=5)
    response = band.admit(pair("a"), pair("b", 1e6, noise_dbm=-80), both)
    assert [each.sinr_db for each in response.decisions[:2]] == pytest.approx([37, 30], abs=1e-3)
    assert "noise_figure_db cannot go with noise_dbm" in response.decisions[2].detail
