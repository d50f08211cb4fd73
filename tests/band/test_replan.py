"""A Replan that another change has overtaken, and its replay."""

import pytest

from admitd.band.replan import as_recorded, refit, replan
from admitd.radio.tiles import carry_on
from admitd.server.embedded import EmbeddedService
from admitd.v1 import admission_pb2 as pb
from tests.support import builders
from tests.support.builders import candidate, listener, pair

REQUEST = pb.ReplanRequest(band="b")


@pytest.fixture
def service():
    """No restoring runs here. The three links wait, though the stations in their way are gone."""
    with EmbeddedService() as service:
        band = builders.band("b", default_policy={"max_priority": 1})
        service.call("PutBand", pb.PutBandRequest(band=band))
        places_m = {"free": 0, "taken": 5000, "licensed": 10_000}
        stations = [listener(f"near-{i}", x_m, -10, cap_dbm=-60) for i, x_m in places_m.items()]
        service.call("UpdateIncumbents", pb.UpdateIncumbentsRequest(band="b", put=stations))
        for link_id, x_m in places_m.items():
            admit(service, pair(link_id, x_m), adaptive=True, priority=int(link_id == "licensed"))
        removal = pb.UpdateIncumbentsRequest(band="b", remove=[each.id for each in stations])
        service.call("UpdateIncumbents", removal)
        yield service


def admit(service, link, adaptive=False, priority=0):
    offers = [candidate(link, adaptive=adaptive)]
    service.call("Admit", pb.AdmitRequest(band="b", candidates=offers, priority=priority))


def state_of(service):
    return service.bands.live_band("b").current()


def overtaken(service, *newcomers):
    found = replan(state_of(service), REQUEST, None, carry_on, bool)
    assert found.outcome.keys() == {"free", "taken", "licensed"}
    for link in newcomers:
        admit(service, link)
    return refit(found, state_of(service), REQUEST, carry_on, bool)


def test_it_keeps_what_still_fits_and_leaves_a_newcomer_its_room(service):
    plan = overtaken(service, pair("newcomer", 5000))
    assert plan.after.links.ids.tolist() == ["free", "licensed", "newcomer"]
    assert plan.response.cut_short


def test_a_higher_priority_takes_its_room_all_the_same_and_restoring_goes_on(service):
    plan = overtaken(service, pair("general", 10_000))
    assert [each.link_id for each in plan.event.revoked] == ["general"]
    assert "licensed" in plan.after.links.ids
    assert plan.frees_room


def test_it_does_not_bring_back_a_link_that_was_released_meanwhile(service):
    found = replan(state_of(service), REQUEST, None, carry_on, bool)
    service.call("Release", pb.ReleaseRequest(band="b", link_ids=["free"]))
    plan = refit(found, state_of(service), REQUEST, carry_on, bool)
    assert plan.after.links.ids.tolist() == ["licensed", "taken"]


def test_replay_repeats_its_recorded_outcome(service):
    plan, state = overtaken(service, pair("general", 10_000)), state_of(service)
    after = plan.stamp(state, 10**18)
    again = as_recorded(state, plan.response, carry_on)
    assert again.stamp(state, 10**18).links.stored.tolist() == after.links.stored.tolist()
    assert (again.response, again.event) == (plan.response, plan.event)
