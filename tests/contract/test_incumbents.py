"""Incumbents, impairment, and the grants that are revoked for them."""

import pytest

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import admitted, fails, outcomes, revoked
from tests.support.builders import beacon, candidate, crowd, geo, link, listener, pair, spaced
from tests.support.reference_physics import decibels


def test_a_revocation_names_the_link_whose_limit_would_break(band):
    granted = band.admit(pair("jammed"), pair("jammer", 5000), pair("fine", 9000), lease_s=3600)
    response = band.update(beacon("radar", 0, 11), listener("station", 5001))
    assert {(r.link_id, r.blocking_link_id) for r in response.revoked} == {
        ("jammed", "jammed"),
        ("jammer", "station"),
    }
    assert [r.expire_time for r in response.revoked] == [granted.expire_time] * 2
    assert list(band.links(role=pb.ROLE_SECONDARY)) == ["fine"]


def test_revocation_keeps_the_most_weight(band):
    """Dropping the lightest first, or the loudest first, or by weight per milliwatt, keeps less."""
    shares_and_weights = {"a": (0.6, 7), "b": (0.5, 5), "c": (0.49, 5), "d": (0.45, 1)}
    band.admit(
        *(
            candidate(beacon(name, 100, power_dbm=20 + decibels(share)), weight)
            for name, (share, weight) in shares_and_weights.items()
        )
    )
    response = band.update(listener("station"))
    assert revoked(response) == ["a", "d"]
    assert not response.revoked[0].HasField("expire_time")


def test_no_revoked_grant_of_a_crowd_could_be_put_back(band):
    offers = [candidate(each, index % 4) for index, each in enumerate(crowd(200))]
    band.admit(*offers, effort="EFFORT_LOW")
    before = band.scene()
    response = band.update(listener("station", 140, 140, cap_dbm=-72), beacon("radar", 60, 60))
    after = band.scene()
    assert len(response.revoked) > 1
    assert not after.violations()
    for revocation in response.revoked:
        put_back = after.granting(before.grants[revocation.link_id])
        assert revocation.blocking_link_id in put_back.violations()


def test_revocation_ignores_the_reserve(band):
    band.admit(*(beacon(f"b{n}", 100) for n in range(4)), pair("a", 9000, min_sinr_db=38))
    band.put(reserve={"admission_margin_db": 10, "budget_share": 0.1})
    assert len(band.update(listener("station", cap_dbm=-80 + decibels(3.5))).revoked) == 1


def test_an_incumbent_takes_its_id_from_a_grant(band):
    band.admit(pair("x"))
    assert revoked(band.update(pair("x", 9000))) == ["x"]
    assert band.links()["x"].role == pb.ROLE_INCUMBENT


def test_a_replaced_incumbent_leaves_nothing_behind(band):
    band.update(beacon("radar", 0, 11, power_dbm=90))
    assert outcomes(band.admit(pair("a"))) == ["TOO_WEAK"]
    band.update(listener("radar", 9000))
    assert band.admit(pair("a")).decisions[0].sinr_db == pytest.approx(40, abs=1e-12)


def test_an_impaired_incumbent_gets_a_budget_relative_to_its_floor(band):
    response = band.update(pair("p"), beacon("radar", 0, 20), pair("healthy", 9e5))
    assert response.impaired_link_ids == ["p"]
    assert band.update(pair("other", 8e5)).impaired_link_ids == ["p"]
    assert band.update().impaired_link_ids == ["p"]
    assert admitted(band.admit(beacon("a", 100, 10))) == ["a"]
    status = band.links()["p"]
    assert status.impaired
    assert status.budget_used == pytest.approx(0.1, rel=1e-3)
    assert revoked(band.put(impaired_budget_db=-31)) == ["a"]


def test_removing_an_incumbent_can_revoke_a_grant(band):
    band.update(pair("p", min_sinr_db=39.9), beacon("radar", 0, 20))
    assert admitted(band.admit(beacon("a", 100, 10))) == ["a"]
    response = band.update(remove=["radar"])
    assert (revoked(response), response.impaired_link_ids) == (["a"], [])


def test_a_path_loss_revokes_when_set_and_when_cleared(band):
    band.update(listener("station"))
    band.set_losses({("near.tx", "station.rx"): 150})
    assert len(admitted(band.admit(beacon("near", 1), beacon("far", 9000)))) == 2
    assert revoked(band.set_losses({("station.rx", "far.tx"): 60})) == ["far"]
    assert revoked(band.set_losses({("near.tx", "station.rx"): None})) == ["near"]


def test_the_other_kind_of_position_revokes_grants_but_yields_to_incumbents(band):
    on_the_globe = link("globe", geo(45, 7))
    band.admit(*spaced(2))
    assert outcomes(band.admit(on_the_globe)) == ["INVALID"]
    assert len(band.update(on_the_globe).revoked) == 2
    with fails("INVALID_ARGUMENT"):
        band.update(beacon("flat"))
    band.update(beacon("flat"), remove=["globe"])
    band.update(link("flat", geo(45, 7)))
    band.update(remove=["flat"])
    assert admitted(band.admit(pair("a"))) == ["a"]


def test_a_listing_describes_each_link(band):
    band.update(listener("station", 100), beacon("radar", 9e5))
    band.admit(candidate(pair("a", power_dbm=17), 4))
    a, radar, station = band.links().values()
    assert (a.role, a.weight, a.granted_revision, a.owner) == (pb.ROLE_SECONDARY, 4, 3, "")
    assert (a.sinr_db, a.budget_used) == (pytest.approx(37), 0)
    assert (station.role, station.granted_revision) == (pb.ROLE_INCUMBENT, 0)
    assert station.budget_used == pytest.approx(10**-0.3)
    assert not any([station.HasField("sinr_db"), radar.HasField("sinr_db"), radar.budget_used])
    assert not any([a.HasField("expire_time"), a.impaired, station.impaired])
