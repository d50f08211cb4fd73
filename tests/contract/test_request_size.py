"""No call multiplies a part of its request that it has not checked."""

import pytest

from admitd.band import room
from admitd.band.admission import screening
from admitd.band.validation.limits import Limits
from admitd.errors import ResourceExhaustedError
from admitd.radio.tiles import carry_on
from admitd.server.transport.link_counts import check_link_count
from admitd.v1 import admission_pb2 as pb
from tests.band.states import empty, granting
from tests.contract.calls import fails, outcomes
from tests.support import builders
from tests.support.builders import candidate, changed, mhz, pair, spaced

LONG = "é" * 50_000
CUT = "é" * 128
CHANNELS = [mhz(3550 + n, 3551 + n) for n in range(50)]
LONG_FIELDS = "id", "cell", "emission_mask", "transmitter.id", "receiver.antenna.pattern"


def with_unknown_field(message):
    text = pb.GetBandRequest(band=LONG).SerializeToString()
    return type(message).FromString(message.SerializeToString() + b"\xfa\x7f" + text[1:])


@pytest.mark.parametrize("field", LONG_FIELDS)
def test_find_room_names_a_text_that_is_too_long_and_does_not_repeat_it(band, field):
    band.put(masks={f"{n:0256}": {"steps": [{"attenuation_db": 30}]} for n in range(10)})
    links = changed(pair("a"), field, LONG), pair("b")
    rooms = band.call("FindRoom", links=links, channels=CHANNELS).rooms
    assert [each.fits for each in rooms] == [False] * 50 + [True] * 50
    assert rooms[49].detail.startswith(f"links[0].{field} ")
    assert (rooms[49].link_id, rooms[49].frequency) == (CUT if field == "id" else "a", CHANNELS[49])
    assert rooms[49].ByteSize() < 600


@pytest.mark.parametrize("field", [*LONG_FIELDS, None])
def test_only_small_links_are_copied_for_each_channel(monkeypatch, field):
    sizes, on_channels = [], screening.on_channels

    def measured(*arguments):
        copies = on_channels(*arguments)
        sizes.extend(copy.ByteSize() for copy in copies)
        return copies

    monkeypatch.setattr(screening, "on_channels", measured)
    monkeypatch.setattr(room, "on_channels", measured)
    links = changed(pair("a"), field, LONG) if field else with_unknown_field(pair("a")), pair("b")
    channels = list(map(with_unknown_field, CHANNELS[:3]))
    offers = [candidate(link, channels=channels) for link in links]
    screening.screen(empty(), pb.AdmitRequest(candidates=offers), "")
    request = pb.FindRoomRequest(links=links, channels=channels)
    assert room.find_room(empty(), request, "", Limits(), carry_on).ByteSize() < 2000
    assert max(sizes) < 200


def test_find_room_answers_the_same_a_few_trials_at_a_time(monkeypatch):
    state = empty().applied(granting(spaced(2)))
    links = [*builders.crowd(6), pb.Link(id="malformed"), pair("last")]
    request = pb.FindRoomRequest(links=links, channels=[mhz(1, 2), *CHANNELS[:2]])
    whole = room.find_room(state, request, "", Limits(), carry_on)
    monkeypatch.setattr(room, "_TRIALS_AT_ONCE", 3)
    assert room.find_room(state, request, "", Limits(), carry_on) == whole


def test_find_room_copies_a_large_sector_for_only_a_few_channels_at_a_time(monkeypatch):
    sector, chunks = pair("sector"), []
    sector.more_receivers.extend([sector.receiver] * 999)
    monkeypatch.setattr(room, "_try", lambda _, trials, *rest: chunks.append(len(trials)))
    request = pb.FindRoomRequest(links=[sector], channels=CHANNELS)
    room.find_room(empty(), request, "", Limits(), carry_on)
    assert chunks == [5] * 10


@pytest.mark.parametrize("bundle", ["", "all"])
def test_partners_do_not_repeat_an_id_that_is_too_long(band, bundle):
    band.admit(pair("old", 0, -5000))
    offers = [
        candidate(each, bundle=bundle) for each in (changed(pair("a"), "id", LONG), *spaced(3))
    ]
    response = band.admit(*offers, replace=[] if bundle else ["old"])
    assert outcomes(response) == ["INVALID"] + ["PARTNER_REFUSED"] * 3
    assert response.decisions[0].link_id == LONG
    assert response.decisions[3].blocking_link_id == CUT
    assert response.decisions[3].ByteSize() < 700


@pytest.mark.parametrize(
    ("method", "field", "limit"),
    [
        ("Admit", "candidates", "--max-batch"),
        ("FindRoom", "links", "--max-options"),
        ("UpdateIncumbents", "put", "--max-incumbents"),
    ],
)
def test_far_too_many_links_are_refused_unparsed(band, method, field, limit):
    with fails("RESOURCE_EXHAUSTED", "200001 or more links", limit):
        band.call(method, **{field: [{}] * 210_000})


def test_links_are_counted_past_fields_of_every_kind():
    others = pb.AdmitRequest(band="\x12\x00" * 200, seed=2**63).SerializeToString()
    fixed = b"\xf9\x01" + b"\x12\x00" * 4 + b"\xfd\x01" + b"\x12\x00" * 2
    raw = others + fixed + b"\x12\x00" * 200_000
    assert len(pb.AdmitRequest.FromString(raw).candidates) == 200_000
    check_link_count("Admit", raw + b"\x1a", Limits())
    check_link_count("Admit", raw + b"\x12\x00", Limits(max_batch=200_001))
    with pytest.raises(ResourceExhaustedError):
        check_link_count("Admit", raw + b"\x12\x00", Limits())


def test_a_watch_gets_large_and_small_events_in_order(band):
    for batch in range(2):
        band.admit(*spaced(80, f"{batch:0240}", 5000 * batch))
        band.admit(pair(f"small-{batch}", 0, -5000 * (batch + 1)))
    assert [len(change.granted) for change in band.history()] == [0, 80, 1, 80, 1]
