"""Malformed input names its field and changes nothing."""

import math

import grpc
import pytest
from google.protobuf.duration_pb2 import Duration

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import SERVICE, admitted, fails, outcomes
from tests.support import builders
from tests.support.builders import (
    beacon,
    candidate,
    changed,
    fixed_loss,
    geo,
    link,
    listener,
    mhz,
    pair,
)

ABSURD = [math.nan, math.inf, -math.inf, 1e300, -1e300]
BAD_LEASES = [
    Duration(),
    Duration(seconds=-1),
    Duration(seconds=2**62),
    Duration(seconds=315_576_000_000),
    Duration(seconds=1, nanos=-1),
    Duration(nanos=2_000_000_000),
]


def numbers(descriptor, prefix=""):
    """The dotted path of every floating-point field, however deep."""
    for field in descriptor.fields:
        if field.message_type and field.message_type.GetOptions().map_entry:
            continue  # Patterns and masks have cases of their own.
        if field.name.startswith("more_") or field.name.endswith("_corners"):
            continue  # So have further radios and corners.
        if field.message_type:
            yield from numbers(field.message_type, f"{prefix}{field.name}.")
        elif field.type == field.TYPE_DOUBLE:
            yield prefix + field.name


def assert_invalid(band, bad, *words):
    """As a candidate it is refused alone; as an incumbent it fails its whole call."""
    before = band.state()
    (decision,) = band.admit(bad).decisions
    assert decision.refusal == pb.REFUSAL_INVALID, bad
    assert any(word in decision.detail for word in words), decision.detail
    with pytest.raises(grpc.RpcError) as caught:
        band.update(bad)
    assert caught.value.code().name == "INVALID_ARGUMENT"
    assert any(word in caught.value.details() for word in words), caught.value.details()
    assert band.state() == before


@pytest.mark.parametrize("path", list(numbers(pb.Link.DESCRIPTOR)))
def test_every_number_of_a_link_is_checked(band, path):
    good = link("a", geo(45, 7), geo(45, 7, 10)) if ".geo." in path else pair("a")
    good.frequency.CopyFrom(mhz(3550, 3560))
    if path.endswith("spacing_m"):
        good = changed(good, path.replace("spacing_m", "radius_m"), 5)
    # An azimuth counts modulo 360, so any finite one may pass.
    for value in ABSURD[:3] if "azimuth" in path else ABSURD:
        field = "frequency" if "frequency" in path else path.split(".")[-1]
        assert_invalid(band, changed(good, path, value), field)


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (changed(pair("a"), "id", ""), ["id"]),
        (changed(pair("a"), "id", "x" * 257), ["id"]),
        (changed(pair("a"), "id", "é" * 129), ["id"]),
        (pair("a", power_dbm=1e6), ["power_dbm"]),
        (pair("a", noise_dbm=-1e6), ["noise_dbm"]),
        (link("a"), ["transmitter", "receiver"]),
        (changed(listener("a"), "max_interference_dbm", None), ["max_interference", "transmitter"]),
        (link("a", geo(90.001, 0)), ["latitude_deg"]),
        (link("a", geo(-91, 0)), ["latitude_deg"]),
        (link("a", geo(0, 1000)), ["longitude_deg"]),
        (link("a", geo(0, 0), builders.at(0)), ["position"]),
        (link("a", builders.named("x")), ["position"]),
        (changed(pair("a"), "receiver.local", None), ["position"]),
        (changed(pair("a"), "receiver.antenna.beamwidth_deg", -1), ["beamwidth_deg"]),
        (changed(pair("a"), "receiver.antenna.beamwidth_deg", 361), ["beamwidth_deg"]),
        (changed(pair("a"), "receiver.antenna.front_to_back_db", -1), ["front_to_back_db"]),
        (pair("a", frequency=mhz(3600, 3590)), ["frequency"]),
        (pair("a", frequency=mhz(3650, 3660)), ["frequency"]),
        (pair("a", cell="x" * 257), ["cell"]),
        (pair("a", duty_cycle=0), ["duty_cycle"]),
        (pair("a", duty_cycle=1.01), ["duty_cycle"]),
        (pair("a", emission_mask="none"), ["emission_mask"]),
        (pair("a", receiver_mask="none"), ["receiver_mask"]),
        (changed(pair("a"), "receiver.antenna.pattern", "none"), ["pattern"]),
        (changed(pair("a"), "receiver.antenna.vertical_beamwidth_deg", 181), ["vertical_beam"]),
        (changed(pair("a"), "receiver.antenna.elevation_deg", -91), ["elevation_deg"]),
        (link("a", builders.at(0, antenna={"gain_dbi": 19, "envelope": 1})), ["gain_dbi"]),
        (link("a", builders.at(0, antenna={"gain_dbi": 30, "envelope": 9})), ["envelope"]),
        (link("a", builders.at(0, antenna={"envelope": 1, "beamwidth_deg": 3})), ["envelope"]),
        (changed(link("a", geo(0, 0)), "transmitter.geo.height_reference", 3), ["height_ref"]),
    ],
)
def test_a_malformed_link(band, bad, words):
    assert_invalid(band, bad, *words)


@pytest.mark.parametrize(
    ("settings", "bad", "word"),
    [
        ({"defaults": {"min_sinr_db": 0, "noise_dbm": -90}}, pair("a"), "power_dbm"),
        ({"defaults": {"power": {}, "noise_dbm": -90}}, pair("a"), "min_sinr_db"),
        ({"defaults": {"power": {}, "min_sinr_db": 0}}, pair("a"), "noise_dbm"),
        ({"defaults": {"power": {"loss_compensation": 0.5}}}, beacon("a"), "power_dbm"),
        ({"propagation": fixed_loss(80)}, link("a", builders.at(0)), "id"),
    ],
)
def test_a_link_that_lacks_what_its_band_does_not_give(band, settings, bad, word):
    band.put(**settings)
    assert_invalid(band, bad, word)


def test_a_link_with_one_end_needs_no_more_than_that_end_uses(band):
    band.put(defaults=None)
    band.update(listener("station"), beacon("radar", power_dbm=60))
    assert admitted(band.admit(beacon("a", 9000, power_dbm=0))) == ["a"]


def test_malformed_candidates_do_not_hold_up_their_batch(band):
    bad = [candidate(pair("w"), weight) for weight in [*ABSURD, -1e-9, 1.1e15]]
    response = band.admit(*bad, listener("deaf"), pb.Candidate(), candidate(pair("good"), 1e15))
    assert outcomes(response) == ["INVALID"] * 9 + ["ADMITTED"]
    assert [d.link_id for d in response.decisions] == ["w"] * 7 + ["deaf", "", "good"]
    for decision, word in zip(response.decisions, ["weight"] * 7 + ["transmitter"], strict=False):
        assert word in decision.detail


def test_a_batch_settles_on_one_kind_of_position(band):
    broken = link("broken", geo(100, 0))
    response = band.admit(broken, pair("flat"), link("globe", geo(45, 7)))
    assert outcomes(response) == ["INVALID", "ADMITTED", "INVALID"]


@pytest.mark.parametrize(
    "fields",
    [
        {"put": [pair("good"), pair("bad", power_dbm=math.nan)], "remove": ["old"]},
        {"put": [pair("twice"), pair("twice", 9000)]},
        {"put": [pair("old")], "remove": ["old"]},
        {"remove": ["old", "old"]},
        {"put": [pair("flat"), link("globe", geo(45, 7))], "remove": ["old"]},
    ],
)
def test_incumbents_change_all_or_not_at_all(band, fields):
    band.update(pair("old"))
    before = band.state()
    with fails("INVALID_ARGUMENT"):
        band.call("UpdateIncumbents", **fields)
    assert band.state() == before


BAD_SETTINGS = [
    *((path, ABSURD) for path in numbers(pb.Band.DESCRIPTOR)),
    ("name", ["", "Upper", "a b", "a/b", "é", "a\n", "x" * 64]),
    ("frequency", [None, mhz(10, 10), mhz(20, 10), mhz(-10, 10)]),
    ("propagation", [None, pb.Propagation()]),
    ("propagation.power_law.exponent", [0, -2]),
    ("propagation.power_law.min_distance_m", [0, -1]),
    ("defaults.power.loss_compensation", [-0.1, 1.1]),
    ("defaults.lease", BAD_LEASES),
    ("reserve.admission_margin_db", [-0.1]),
    ("reserve.budget_share", [0, -1, 1.01]),
    ("min_duty_cycle", [0, 1.01]),
    ("defaults.emission_mask", ["none"]),
    ("defaults.height_reference", [3]),
    ("propagation.absorption_db_per_km", [-1]),
    ("propagation.co_siting.radius_m", [-1]),
    ("propagation.terrain.dataset", [""]),
    ("propagation.terrain.climate", [8]),
    ("propagation.terrain.step_m", [0]),
    ("propagation.terrain.signal_confidence", [0, 1]),
]


@pytest.mark.parametrize(("path", "values"), BAD_SETTINGS, ids=[path for path, _ in BAD_SETTINGS])
def test_malformed_settings(band, path, values):
    before = band.state()
    for value in values:
        with fails("INVALID_ARGUMENT", "frequency" if "frequency" in path else path.split(".")[-1]):
            band.call("PutBand", band=changed(builders.band(band.name), path, value))
    assert band.state() == before


def cut(*angles_deg, attenuation_db=0):
    return {"angles_deg": angles_deg, "attenuations_db": [attenuation_db] * len(angles_deg)}


def steps(*offsets_hz, attenuation_db=30):
    return {"steps": [{"offset_hz": at, "attenuation_db": attenuation_db} for at in offsets_hz]}


@pytest.mark.parametrize(
    ("table", "bad", "word"),
    [
        ("antenna_patterns", {"": {"horizontal": cut(0)}}, "names"),
        ("antenna_patterns", {"p": {}}, "off_axis"),
        ("antenna_patterns", {"p": {"vertical": cut(0)}}, "horizontal"),
        ("antenna_patterns", {"p": {"horizontal": cut(0), "off_axis": cut(0, 180)}}, "alone"),
        ("antenna_patterns", {"p": {"horizontal": cut(0, 360)}}, "angles_deg"),
        ("antenna_patterns", {"p": {"horizontal": cut(5, 5)}}, "angles_deg"),
        ("antenna_patterns", {"p": {"horizontal": cut(0, math.nan)}}, "angles_deg"),
        ("antenna_patterns", {"p": {"off_axis": cut(0, 90)}}, "angles_deg"),
        ("antenna_patterns", {"p": {"horizontal": {"angles_deg": [0]}}}, "attenuations_db"),
        ("antenna_patterns", {"p": {"horizontal": cut(0, attenuation_db=-1)}}, "attenuations_db"),
        ("masks", {"m": steps()}, "steps"),
        ("masks", {"m": steps(1e6)}, "offset_hz"),
        ("masks", {"m": steps(0, 2e6, 1e6)}, "offset_hz"),
        ("masks", {"m": steps(0, math.inf)}, "offset_hz"),
        ("masks", {"m": steps(0, attenuation_db=math.nan)}, "attenuation_db"),
        ("masks", {str(n): steps(0) for n in range(1001)}, "at most 1000"),
    ],
)
def test_a_malformed_pattern_or_mask(band, table, bad, word):
    with fails("INVALID_ARGUMENT", table, word):
        band.put(**{table: bad})
    assert band.get().revision == 1


@pytest.mark.parametrize(
    ("fields", "word"),
    [
        ({"bundle": "x" * 257}, "bundle"),
        ({"channels": [mhz(3550, 3560), mhz(3640, 3660)]}, "channels[1]"),
        ({"channels": [pb.FrequencyRange()]}, "channels[0]"),
        ({"channels": [mhz(3550, 3560)] * 65}, "channels"),
        *(({"min_power_dbm": value}, "min_power_dbm") for value in [*ABSURD, 20.01]),
    ],
)
def test_a_malformed_choice_refuses_its_candidate_alone(band, fields, word):
    response = band.admit(candidate(pair("bad"), **fields), pair("good", 9000))
    assert outcomes(response) == ["INVALID", "ADMITTED"]
    assert word in response.decisions[0].detail


@pytest.mark.parametrize(
    ("method", "fields", "word"),
    [
        ("PutBand", {"band": None}, "band"),
        ("Admit", {"algorithm": 99}, "algorithm"),
        ("Admit", {"algorithm": -1}, "algorithm"),
        ("Admit", {"effort": 4}, "effort"),
        ("Admit", {"request_id": "é" * 129}, "request_id"),
        *(
            (method, {"lease": lease}, "lease")
            for method in ("Admit", "Renew")
            for lease in BAD_LEASES
        ),
        ("Admit", {"reserve": {"budget_share": 0}}, "budget_share"),
        ("Admit", {"reserve": {"min_room_dbm": math.nan}}, "min_room_dbm"),
        ("Explain", {}, "link"),
        ("Explain", {"link_id": "a", "count": 10_001}, "count"),
        ("Explain", {"link": pair("a", power_dbm=math.nan)}, "link.power_dbm"),
        ("FindRoom", {"links": [pair("a")], "channels": [mhz(3560, 3550)]}, "channels[0]"),
        ("ListLinks", {"role": 99}, "role"),
        ("ListLinks", {"page_size": -1}, "page_size"),
        ("ListPathLosses", {"page_size": -1}, "page_size"),
        ("ListLinks", {"time": {"seconds": -1}}, "time"),
        ("ListEvents", {"page_size": -1}, "page_size"),
        ("ListEvents", {"kinds": [1, 99]}, "kinds[1]"),
        ("ListEvents", {"kinds": [0]}, "kinds[0]"),
        ("ListEvents", {"link_id": "a" * 300}, "link_id"),
        ("ListEvents", {"start_time": {"seconds": 2**40}}, "start_time"),
        ("ListEvents", {"start_time": {"seconds": 9}, "end_time": {"seconds": 8}}, "end_time"),
        ("Watch", {"start_revision": -1}, "start_revision"),
    ],
)
def test_malformed_requests(band, method, fields, word):
    with fails("INVALID_ARGUMENT", word):
        next(band.call(method, **fields))
    assert band.get().revision == 1


@pytest.mark.parametrize("token", ["made-up", "AAAA", "e30=", "W10=", "1", "\0", "é" * 5000])
def test_a_made_up_page_token(band, token):
    for method in "ListLinks", "ListPathLosses", "ListEvents":
        with fails("INVALID_ARGUMENT", "page_token"):
            band.call(method, page_token=token)
    with fails("INVALID_ARGUMENT", "page_token"):
        band.stub.ListBands(pb.ListBandsRequest(page_token=token))


@pytest.mark.parametrize(
    ("ids", "loss_db", "word"),
    [
        (("", "b"), 50, "from_radio_id"),
        (("a", ""), 50, "to_radio_id"),
        (("a", "a"), 50, "radio_id"),
        *((("a", "b"), value, "loss_db") for value in ABSURD),
    ],
)
def test_a_malformed_path_loss(band, ids, loss_db, word):
    with fails("INVALID_ARGUMENT", word):
        band.set_losses({("good", "entry"): 50, ids: loss_db})
    assert band.losses() == {}


def test_a_huge_value_does_not_drown_its_own_error(band):
    """gRPC drops a status whose message is over a few kilobytes."""
    huge = "x" * 100_000
    with fails("INVALID_ARGUMENT", "id"):
        band.update(changed(pair("a"), "id", huge))
    with fails("INVALID_ARGUMENT", "name"):
        band.call("PutBand", band=builders.band(huge))
    with pytest.raises(grpc.RpcError) as caught:
        band.call("GetBand", band=huge)
    assert caught.value.code().name in ("NOT_FOUND", "INVALID_ARGUMENT")


def test_bytes_that_are_no_message_do_no_harm(daemon, band):
    with pytest.raises(grpc.RpcError) as caught:
        daemon.channel.unary_unary(f"/{SERVICE.full_name}/Admit")(b"\xff\xff\xff")
    assert caught.value.code().name in ("INVALID_ARGUMENT", "INTERNAL")
    assert band.get().revision == 1


def test_any_text_serves_as_an_id(band):
    ids = [
        "x" * 256,
        "é" * 128,
        "a\0b",
        "a\0",
        "a",
        " a",
        "A",
        "'; DROP TABLE links;--",
        "\n",
        "📡",
    ]
    links = [link(text, builders.at(1000 * n, id=text)) for n, text in enumerate(ids)]
    assert admitted(band.admit(*links, request_id="\0'\n📡")) == ids
    assert list(band.links()) == sorted(ids, key=str.encode)
    losses = {(text, "other"): 100 + n for n, text in enumerate(ids)}
    band.set_losses(losses)
    assert band.losses() == losses
    assert not band.release(*ids).unknown_link_ids
