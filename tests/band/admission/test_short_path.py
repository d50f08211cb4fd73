"""The short path gives the answers that the full path would, one request after another."""

import random

import pytest

from admitd.band.admission.batch import Batch
from admitd.band.admission.decisions import grant
from admitd.band.admission.search import search
from admitd.band.admission.short_path import grant_all, is_small
from admitd.band.plan import stamp_in_order
from admitd.band.validation.limits import Limits
from admitd.radio.tiles import carry_on
from admitd.v1 import admission_pb2 as pb
from tests import builders
from tests.band.states import empty, plan_incumbents
from tests.contract.calls import verdict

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
