"""The short path gives the answers that the full path would, one request after another."""

import importlib.util
import random

import pytest

from admitd.band.admission import short_path
from admitd.band.admission.batch import Batch
from admitd.band.admission.decisions import grant
from admitd.band.admission.search import search
from admitd.band.admission.short_path import grant_all, is_small
from admitd.band.plan import stamp_in_order
from admitd.band.validation.limits import Limits
from admitd.radio.tiles import carry_on
from admitd.v1 import admission_pb2 as pb
from tests.band.states import empty, plan_incumbents
from tests.contract.calls import verdict
from tests.support import builders

RESERVES = [{}, {"budget_share": 0.3}, {"admission_margin_db": 3, "min_room_dbm": -70}]


def small_requests(rng, count):
    links = iter(builders.crowd(3 * count, rng.random(), f"{rng.random()}", area_m2_each=8000))
    for _ in range(count):
        offers = [
            builders.candidate(next(links), rng.choice([None, 0, 2.5]))
            for _ in range(rng.randint(1, 3))
        ]
        algorithm = rng.choice(["ALGORITHM_AUTO", "ALGORITHM_FIRST_FIT"])
        yield pb.AdmitRequest(candidates=offers, algorithm=algorithm, lease=builders.seconds(9))


def plain_request(count=2):
    return pb.AdmitRequest(band="b", candidates=map(builders.candidate, builders.spaced(count)))


# Written out again, so that allowing a field takes a change here too. With each, the part of a
# request that has those fields.
LINK = (
    "id transmitter receiver power_dbm min_sinr_db noise_dbm max_interference_dbm frequency cell"
    " duty_cycle emission_mask receiver_mask noise_figure_db"
)
RADIO = "id local geo antenna indoors"
ANTENNA = (
    "gain_dbi beamwidth_deg azimuth_deg front_to_back_db vertical_beamwidth_deg elevation_deg"
    " pattern envelope"
)
PARTS = [
    ("band candidates algorithm effort seed lease options", lambda request: request),
    ("request_id", lambda request: request.options),
    ("link weight", lambda request: request.candidates[1]),
    (LINK, lambda request: request.candidates[1].link),
    (RADIO, lambda request: request.candidates[1].link.transmitter),
    (RADIO, lambda request: request.candidates[1].link.receiver),
    (ANTENNA, lambda request: request.candidates[1].link.transmitter.antenna),
    (ANTENNA, lambda request: request.candidates[1].link.receiver.antenna),
]


def set_field(message, field):
    """A field with presence gets its zero, which is the easiest value to overlook."""
    value = getattr(message, field.name)
    if hasattr(value, "add"):
        value.add()
    elif hasattr(value, "append"):
        value.append("x" if field.type == field.TYPE_STRING else 1)
    elif field.message_type:
        value.SetInParent()
    else:
        setattr(message, field.name, value if field.has_presence else type(value)(1))


@pytest.mark.parametrize(("allowed", "part_of"), PARTS)
def test_a_request_is_small_only_with_the_fields_that_are_listed(allowed, part_of):
    for field in part_of(plain_request()).DESCRIPTOR.fields:
        request = plain_request()
        set_field(part_of(request), field)
        assert is_small(request) == (field.name in allowed.split()), field.name


@pytest.mark.parametrize("name", ["weight", "noise_dbm", "antenna", "seed"])
def test_a_field_that_is_not_listed_rules_a_request_out(name):
    """The module is run again with one name struck from its lists, as if that field were new."""
    spec = importlib.util.find_spec(short_path.__name__)
    source, module = spec.loader.get_source(spec.name), {}
    exec(source.replace(f'"{name}"', '"struck"', 1), module)
    request = plain_request()
    assert module["is_small"](request)
    for part in (part_of(request) for _, part_of in PARTS):
        if field := part.DESCRIPTOR.fields_by_name.get(name):
            set_field(part, field)
    assert not module["is_small"](request)


def test_a_small_request_has_one_to_eight_candidates_and_a_plain_algorithm():
    assert [count for count in range(12) if is_small(plain_request(count))] == list(range(1, 9))
    assert [
        name
        for name, number in pb.Algorithm.items()
        if is_small(builders.changed(plain_request(), "algorithm", number))
    ] == ["ALGORITHM_UNSPECIFIED", "ALGORITHM_AUTO", "ALGORITHM_FIRST_FIT"]


@pytest.mark.parametrize("seed", range(12))
def test_a_group_gets_the_same_answers_and_state_as_its_requests_in_turn(seed):
    rng, station = random.Random(seed), builders.listener("station", 200, 200, cap_dbm=-72)
    state = plan_incumbents(empty(builders.band("b", reserve=RESERVES[seed % 3])), station).after
    granted = 0
    for _ in range(4):
        requests = list(small_requests(rng, 8))
        assert all(map(is_small, requests))
        if not (plans := grant_all(state, [(each, "ann") for each in requests], 1000)):
            continue
        together = stamp_in_order(list(plans.values()), state, now_ns=7)
        for place, plan in plans.items():
            batch = Batch.of(state, requests[place], Limits(), "ann")
            alone = grant(search(batch, lambda: False), carry_on)
            state = alone.stamp(state, now_ns=7)
            assert verdict(plan.response) == verdict(alone.response)
            assert (plan.change, plan.event) == (alone.change, alone.event)
        assert together.revision == state.revision
        assert (together.sums == state.sums).all()
        assert (together.expire_ns == state.expire_ns).all()
        granted += len(plans)
    assert 1 < granted < 32


@pytest.mark.parametrize(
    ("second", "most_grants"),
    [
        (builders.pair("first", 9000), 9),
        (builders.link("globe", builders.geo(45, 7)), 9),
        (builders.pair("invalid", 9000, power_dbm=1e9), 9),
        (builders.pair("one-too-many", 9000), 1),
    ],
)
def test_a_request_that_an_earlier_one_rules_out_is_left_to_the_full_path(second, most_grants):
    links = builders.pair("first"), second
    asked = [(pb.AdmitRequest(candidates=[builders.candidate(each)]), "") for each in links]
    assert list(grant_all(empty(), asked, most_grants)) == [0]
