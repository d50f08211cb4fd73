"""Areas and sweeps, against places and pointings that the daemon never saw."""

import math
import random

import pytest

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import ALGORITHMS, admitted, fails, new_band, outcomes, revoked
from tests.support.builders import (
    at,
    beacon,
    candidate,
    changed,
    geo,
    link,
    listener,
    mhz,
    pair,
    power_law,
)
from tests.support.reference_physics import Physics, decibels, linear, optional
from tests.support.reference_places import at_one_moment

# An L, whose notch is the square from (100, 100) to (300, 300).
L_SHAPE = [(0, 0), (300, 0), (300, 100), (100, 100), (100, 300), (0, 300)]


def cut(attenuations_db):
    return {"angles_deg": list(attenuations_db), "attenuations_db": list(attenuations_db.values())}


PATTERNS = {
    "panel": {
        "horizontal": cut({0: 1, 40: 0, 70: 25, 100: 9, 200: 30, 330: 6}),
        "vertical": cut({0: 0, 10: 18, 90: 8, 180: 30, 270: 25, 350: 2}),
    },
    "window": {"horizontal": cut({0: 0, 5: 0, 6: 25, 354: 25, 355: 0})},
    "round": {"off_axis": cut({0: 0, 8: 22, 15: 12, 60: 35, 180: 30})},
}
ANTENNAS = [
    {},
    {"beamwidth_deg": 20},
    {"beamwidth_deg": 60, "vertical_beamwidth_deg": 10, "elevation_deg": -4},
    *({"pattern": name, "elevation_deg": 3} for name in PATTERNS),
    *({"gain_dbi": 25, "envelope": each, "elevation_deg": 5} for each in (1, 2, 3)),
]


def polygon(corners, **fields):
    return pb.Area(local_corners=[{"x_m": x, "y_m": y} for x, y in corners], **fields)


def zone(area, cap_dbm=-80, **fields):
    return link("zone", None, at(0, area=area, **fields), max_interference_dbm=cap_dbm)


def radar(x_m=0, y_m=0, cap_dbm=-90, sweep_deg=360, **fields):
    antenna = {
        "beamwidth_deg": 10,
        "front_to_back_db": 25,
        "azimuth_deg": 0,
        "sweep_deg": sweep_deg,
    }
    return link(
        "radar", None, at(x_m, y_m, antenna=antenna, **fields), max_interference_dbm=cap_dbm
    )


def around(count, near_m, far_m, seed=0, x_m=0, y_m=0):
    """Transmitters in a ring."""
    rng = random.Random(seed)
    polar = [(rng.uniform(near_m, far_m), rng.uniform(0, math.tau)) for _ in range(count)]
    return [
        beacon(f"b{n:03}", x_m + away_m * math.cos(angle), y_m + away_m * math.sin(angle))
        for n, (away_m, angle) in enumerate(polar)
    ]


def most_used(band, link_id, tries):
    """The greatest share of its budget that a link spends at so many random moments."""
    scene, rng = band.scene(), random.Random(1)
    moments = (at_one_moment(scene.links[link_id], rng) for _ in range(tries))
    return max(scene.interference_mw(each) / scene.budget_mw(each) for each in moments)


def random_radio(rng, on_earth, east):
    """About `east` times 1 km east of a spot that, on the Earth, is by the antimeridian at 70 N."""
    scale = 50 if on_earth else 1
    x_m, y_m = (1000 * east + rng.uniform(-200, 200)) * scale, rng.uniform(-400, 400) * scale
    turn = rng.uniform(0, math.tau)
    corners = [
        (
            x_m + scale * (x * math.cos(turn) - y * math.sin(turn)),
            y_m + scale * (x * math.sin(turn) + y * math.cos(turn)),
        )
        for x, y in L_SHAPE
    ]

    def point(x_m, y_m):
        return {
            "latitude_deg": 70 + y_m / 111e3,
            "longitude_deg": math.remainder(180 + x_m / 38e3, 360),
        }

    antenna = rng.choice(ANTENNAS) | {"azimuth_deg": rng.uniform(0, 360)}
    antenna["sweep_deg"] = rng.choice([0, 0, 40, 360])
    outline = pb.Area(geo_corners=[point(*c) for c in corners]) if on_earth else polygon(corners)
    fields = {"antenna": antenna, "area": rng.choice([None, {"radius_m": 150 * scale}, outline])}
    height_m = rng.choice([0, 30, 200]) * scale
    if on_earth:
        return geo(*point(x_m, y_m).values(), height_m, **fields)
    return at(x_m, y_m, height_m, **fields)


@pytest.mark.parametrize("on_earth", [False, True])
def test_no_place_or_pointing_is_worse_than_the_daemon_says(band, on_earth):
    propagation = power_law(3, reference_loss_db=40)
    propagation.absorption_db_per_km = 0.05
    band.put(antenna_patterns=PATTERNS, propagation=propagation)
    physics, rng, spare_db = Physics(band.get().band), random.Random(int(on_earth)), []
    for _ in range(16):
        sender, hearer = random_radio(rng, on_earth, -0.4), random_radio(rng, on_earth, 0.4)
        if hearer.HasField("area") and hearer.antenna.sweep_deg:
            hearer.area.spacing_m, hearer.antenna.sweep_deg = 1e4 if on_earth else 200, 4
        elif sender.HasField("area") and hearer.antenna.sweep_deg:
            hearer.antenna.sweep_deg = 10
        band.update(physics.filled(link("station", None, hearer, max_interference_dbm=300)))
        whole = physics.filled(link("a", sender, hearer))
        explained = band.call("Explain", link=whole)
        moments = [at_one_moment(whole, rng) for _ in range(100)]
        levels_dbm = [physics.path(each, each, own=True)["received_dbm"] for each in moments]
        assert explained.signal.received_dbm <= min(levels_dbm) + 1e-9
        assert explained.caused[0].received_dbm >= max(levels_dbm) - 1e-9
        (path,) = explained.caused
        assert decibels(path.budget_share) + 300 == pytest.approx(path.received_dbm, abs=1e-6)
        ends = optional(path, "from_radio", sender), optional(path, "to_radio", hearer)
        named = physics.filled(link("named", *ends))
        # A coarse spacing, or a transmitter's circle as one patch, is not meant to be tight.
        if not (hearer.area.spacing_m or sender.area.radius_m):
            spare_db.append(path.received_dbm - physics.path(named, named, True)["received_dbm"])
    assert sorted(spare_db)[len(spare_db) // 2] < 1


@pytest.mark.parametrize("antenna", ANTENNAS[1:])
@pytest.mark.parametrize("neighbours", [[], [radar(1e6)]])
def test_a_fixed_antenna_has_its_own_gain_toward_an_area_or_a_sweep(band, antenna, neighbours):
    band.put(antenna_patterns=PATTERNS)
    receiver = at(0, antenna=antenna | {"azimuth_deg": 4})
    band.update(link("station", None, receiver, max_interference_dbm=-50), *neighbours)
    turning = {"beamwidth_deg": 10, "sweep_deg": 360}
    senders = at(0, 1000), at(0, 1000, area={"radius_m": 0.01}), at(0, 1000, antenna=turning)
    rooms = band.call("FindRoom", links=[link("a", each) for each in senders]).rooms
    powers_dbm = [room.max_power_dbm for room in rooms]
    assert powers_dbm == pytest.approx([powers_dbm[0]] * 3, abs=0.01)


def test_a_boresight_follows_the_other_end_from_every_place(band):
    dish = {"gain_dbi": 25, "envelope": "ENVELOPE_F699"}
    roamer = link("a", at(0, antenna=dish, area={"radius_m": 200}), at(0, 500, 100))
    band.update(listener("station", 200, 1500, cap_dbm=300))
    scene, rng, explained = band.scene(), random.Random(0), band.call("Explain", link=roamer)
    moments = [at_one_moment(scene.physics.filled(roamer), rng) for _ in range(300)]
    heard_mw = max(scene.received_mw(each, scene.links["station"]) for each in moments)
    assert explained.caused[0].received_dbm >= decibels(heard_mw)
    assert explained.signal.transmitter_gain_dbi == 25
    assert explained.signal.distance_m == pytest.approx(math.hypot(700, 100))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_protects_all_of_a_concave_area(band, algorithm):
    band.update(zone(polygon(L_SHAPE), cap_dbm=-82))
    response = band.admit(*around(24, 250, 700, x_m=150, y_m=150), algorithm=algorithm)
    assert 0 < len(admitted(response)) < 24
    assert most_used(band, "zone", 100) <= band.links()["zone"].budget_used <= 1


def test_a_refusal_names_the_nearest_place_and_the_notch_of_an_area_is_free(band):
    band.update(zone(polygon(L_SHAPE), cap_dbm=-85))
    response = band.admit(
        beacon("notch", 280, 280), beacon("beside", 200, 130), beacon("inside", 50, 50)
    )
    assert outcomes(response) == ["ADMITTED", "HARMS_PROTECTED", "HARMS_PROTECTED"]
    _, beside, inside = response.decisions
    place = beside.blocking_radio.local
    assert math.dist((place.x_m, place.y_m), (200, 100)) < 4
    assert f"({place.x_m:.1f} m, {place.y_m:.1f} m)" in beside.detail
    assert not beside.blocking_radio.HasField("area")
    # 30 m and the least distance, 1 m, under 40 dB + 30 log10(m).
    assert beside.shortfall_db == pytest.approx(65 - 30 * math.log10(30), abs=0.01)
    assert inside.shortfall_db == pytest.approx(65)


def test_a_radar_keeps_its_limit_at_every_pointing_and_no_tighter_than_that(band):
    band.update(radar(cap_dbm=-96))
    offered = around(150, 450, 900)
    response = band.admit(*offered)
    assert 0.9 < most_used(band, "radar", 150) <= 1
    # A sum over all directions would have room for a dozen.
    assert len(admitted(response)) > 60
    refused = next(each for each in response.decisions if not each.admitted)
    scene, station = band.scene(), changed(radar(cap_dbm=-96), "receiver", refused.blocking_radio)
    source = scene.physics.filled(next(each for each in offered if each.id == refused.link_id))
    heard_mw = scene.granting(source).interference_mw(scene.physics.filled(station))
    assert decibels(heard_mw) + 96 == pytest.approx(refused.shortfall_db, abs=0.7)


def test_many_transmitters_with_channels_and_partners_come_near_their_bound(band):
    band.update(radar(cap_dbm=-92))
    rng, channels = random.Random(0), [mhz(3550, 3560), mhz(3560, 3570)]
    offered = [
        candidate(each, rng.randint(1, 4), channels=channels, bundle=f"two-{n // 2}" * (n < 40))
        for n, each in enumerate(around(260, 350, 1500))
    ]
    rival = band.admit(*offered, algorithm="ALGORITHM_GREEDY", improve=True, dry_run=True)
    response = band.admit(*offered)
    assert 0.99 * rival.admitted_weight <= response.admitted_weight <= response.upper_bound
    assert rival.admitted_weight <= response.upper_bound <= 1.06 * response.admitted_weight
    assert len(admitted(response)) == band.get().grant_count < 260
    decided = [each.admitted for each in response.decisions]
    assert decided[:40:2] == decided[1:40:2]
    assert most_used(band, "radar", 30) <= 1


def test_a_sweep_covers_only_its_own_angles(band):
    band.update(radar(sweep_deg=90))
    offered = [beacon("north", 0, 100), beacon("east", 100, 0), beacon("west", -100, 0)]
    assert admitted(band.admit(*offered)) == ["west"]
    turning = link("turning", at(0, 200, antenna={"beamwidth_deg": 5, "sweep_deg": 360}))
    (path,) = band.call("Explain", link=turning).caused
    assert (path.transmitter_gain_dbi, path.receiver_gain_dbi) == (0, 0)
    assert path.from_radio.antenna.azimuth_deg == pytest.approx(180)
    assert path.to_radio.antenna.azimuth_deg < 1


@pytest.mark.parametrize("adaptive", [False, True])
def test_grants_give_way_to_a_radar_that_may_be_anywhere_in_an_area(band, adaptive):
    offered = around(40, 300, 700)
    band.admit(*(candidate(each, adaptive=adaptive, min_power_dbm=10) for each in offered))
    response = band.update(radar(area={"radius_m": 100, "spacing_m": 40}))
    assert 0 < len(revoked(response)) < 30 or (adaptive and response.adjusted)
    assert {each.blocking_link_id for each in response.revoked} <= {"radar"}
    assert 0.3 < most_used(band, "radar", 100) <= 1
    band.update(remove=["radar"])
    band.call("Replan")
    assert {each.link.power_dbm for each in band.links().values()} == {20}
    assert (band.get().grant_count == 40) == adaptive


def test_find_room_is_exact_beside_an_area_and_for_one(band):
    band.update(zone(polygon(L_SHAPE)))
    served = link("a", at(600, 200, 20), at(600, 200, area={"radius_m": 40}))
    (room,) = band.call("FindRoom", links=[served]).rooms
    # Its farthest place is 44.7 m away, and must get -80 dBm.
    assert room.min_power_dbm == pytest.approx(-40 + 30 * math.log10(math.hypot(40, 20)), abs=1.5)
    for power_dbm, step_db in (room.min_power_dbm, -0.01), (room.max_power_dbm, 0.01):
        trials = [changed(served, "power_dbm", power_dbm + each) for each in (0, step_db)]
        assert [bool(admitted(band.admit(t, dry_run=True))) for t in trials] == [True, False]


def test_between_links_the_lesser_of_a_known_loss_and_the_areas_own_holds(band):
    band.update(zone({"radius_m": 100}, id="rx"))
    for known_db, loss_db in (150, 100), (60, 60):
        band.set_losses({("a.tx", "rx"): known_db})
        (path,) = band.call("Explain", link=beacon("a", 200)).caused
        assert path.loss_db == pytest.approx(loss_db, abs=0.01)


def test_co_siting_covers_only_the_part_of_an_area_that_is_near(band):
    propagation = power_law(3, reference_loss_db=40)
    propagation.co_siting.radius_m = 10
    band.update(zone({"radius_m": 100}))
    for isolation_db, loss_db in (90, 70), (50, 50):
        propagation.co_siting.isolation_db = isolation_db
        band.put(propagation=propagation)
        assert band.call("Explain", link=beacon("a")).caused[0].loss_db == pytest.approx(loss_db)


def test_an_incumbent_that_moves_adds_nothing_to_an_impaired_budget(band):
    weak, jammer = pair("weak", length_m=1000), beacon("jammer", 100, 1000)
    for source, floor_mw in (
        (jammer, linear(-80) + linear(-90)),
        (changed(jammer, "transmitter.area.radius_m", 1), linear(-90)),
    ):
        assert band.update(weak, source).impaired_link_ids == ["weak"]
        budget_dbm = band.call("Explain", link_id="weak").budget_dbm
        assert budget_dbm == pytest.approx(decibels(floor_mw) - 20)


def test_on_terrain_a_radio_inside_an_area_has_no_distance(hill_daemon, band_name):
    settings = {"propagation": {"terrain": {"dataset": "hills"}}}
    band = new_band(hill_daemon, band_name, **settings)
    band.put(**settings, defaults={"power": {"base_dbm": 20}, "height_reference": 1})
    quiet = link(
        "zone", None, geo(42.5, -122.5, 12, area={"radius_m": 8000}), max_interference_dbm=0
    )
    band.update(quiet)
    (path,) = band.call("Explain", link=link("a", geo(42.51, -122.49, 2))).caused
    # Free space over the 10 m between their heights, at 3.6 GHz.
    assert path.loss_db <= 63.6
    (path,) = band.call("Explain", link=link("a", geo(42.8, -122.5, 2))).caused
    point = link("point", None, path.to_radio, max_interference_dbm=0)
    band.update(point, remove=["zone"])
    assert (
        0
        < band.call("Explain", link=link("a", geo(42.8, -122.5, 2))).caused[0].loss_db
        - path.loss_db
        < 1
    )
    with fails("INVALID_ARGUMENT", "receiver.area reaches", "N43W123"):
        band.update(changed(quiet, "receiver.geo.latitude_deg", 42.97))


@pytest.mark.parametrize(
    ("area", "words"),
    [
        (polygon([(0, 0), (10, 10), (10, 0), (0, 10)]), "edges from corners 0 and 2 meet"),
        (polygon([(0, 0), (5, 5), (10, 10), (10, 0), (5, 5), (0, 10)]), "must not cross"),
        (polygon([(0, 0), (1, 1), (2, 2), (3, 3)]), "no area"),
        (polygon([(0, 0), (0, 0), (0, 0)]), "no area"),
        (polygon([(0, 0), (1, 1)]), "3 to 10000"),
        (polygon([(0, 0), (1, 1), (math.nan, 0)]), "local_corners[2].x_m"),
        (polygon(L_SHAPE, radius_m=1), "exactly one"),
        (polygon(L_SHAPE, spacing_m=0), "spacing_m"),
        ({}, "exactly one"),
        ({"radius_m": -1}, "radius_m"),
        ({"geo_corners": [{}, {}, {}]}, "another kind"),
    ],
)
def test_a_malformed_area_is_invalid_and_says_why(band, area, words):
    with fails("INVALID_ARGUMENT", "put[0].receiver.area", words):
        band.update(zone(area))


def test_a_spacing_wider_than_an_area_does_not_widen_it(band):
    band.update(zone(polygon(L_SHAPE, spacing_m=1e5), cap_dbm=-100))
    assert admitted(band.admit(beacon("a", -800, -800))) == ["a"]


def test_an_area_may_repeat_its_first_corner_but_not_reach_a_pole(band):
    band.update(zone(polygon([*L_SHAPE, L_SHAPE[0]])))
    ring = [{"latitude_deg": 80, "longitude_deg": each} for each in (0, 120, -120)]
    for radio in geo(80, 0, area={"geo_corners": ring}), geo(88, 0, area={"radius_m": 3e5}):
        with fails("INVALID_ARGUMENT", "receiver.area"):
            band.update(link("zone", None, radio, max_interference_dbm=0))


def test_too_many_places_are_refused_at_once(band):
    vast = {"radius_m": 1e6, "spacing_m": 1}
    with fails("RESOURCE_EXHAUSTED", "spacing_m"):
        band.update(zone(vast))
    for method, fields in (
        ("Explain", {"link": link("a", at(0, area=vast))}),
        ("FindRoom", {"links": [link("a", at(0, area=vast))]}),
    ):
        with fails("RESOURCE_EXHAUSTED", "spacing_m"):
            band.call(method, **fields)
    large = link("a", at(0, area={"radius_m": 200, "spacing_m": 1}))
    with fails("RESOURCE_EXHAUSTED", "--max-places"):
        band.admit(candidate(large, channels=[mhz(3550 + n, 3551 + n) for n in range(64)]))


def test_a_policy_bounds_the_extent_of_an_end(band):
    band.put(default_policy={"max_extent_m": 100})
    round_ones = [link(f"r{m}", at(1e4 * m, area={"radius_m": m})) for m in (50, 51)]
    sector = link("s", at(0), at(0, 60), more_receivers=[at(0, -60)])
    assert outcomes(band.admit(*round_ones, sector)) == ["ADMITTED", "POLICY", "POLICY"]
