"""A band that is packed tight says so, and a reserve prevents it."""

import pytest

from tests.contract.calls import admitted, outcomes
from tests.support.builders import at, beacon, candidate, link, listener, mhz, pair


def test_only_a_band_without_a_reserve_gets_a_warning(band):
    assert "--keep-room" in " ".join(band.put().warnings)
    for reserve in {"admission_margin_db": 1}, {"budget_share": 0.5}, {"min_room_dbm": -90}:
        assert not band.put(reserve=reserve).warnings


def test_a_refusal_by_a_link_with_next_to_no_room_says_what_helps(daemon, band):
    band.update(listener("station", cap_dbm=-79.999))
    assert "no room" not in band.admit(beacon("loud", 10)).decisions[0].detail
    assert daemon.metric("admitd_starved_links", band=band.name) == 0
    assert admitted(band.admit(beacon("filler", 100))) == ["filler"]
    (decision,) = band.admit(pair("distant", 1000)).decisions
    assert decision.blocking_link_id == "station"
    assert "next to no room" in decision.detail
    assert "reserve" in decision.detail
    assert daemon.metric("admitd_starved_links", band=band.name) == 1


@pytest.mark.parametrize(("room_dbm", "outcome"), [(-60.1, "ADMITTED"), (-59.9, "TOO_WEAK")])
@pytest.mark.parametrize("in_request", [False, True])
def test_a_new_link_must_have_the_least_room(band, room_dbm, outcome, in_request):
    strict, lax = {"min_room_dbm": room_dbm}, {"min_room_dbm": -100}
    band.put(reserve=lax if in_request else strict)
    assert outcomes(band.admit(pair("a"), reserve=strict if in_request else lax)) == [outcome]


def test_the_least_room_leaves_a_cap_alone_and_revokes_nothing(band):
    band.put(reserve={"min_room_dbm": -70})
    assert admitted(band.admit(pair("capped", max_interference_dbm=-100))) == ["capped"]
    assert not band.put(reserve={"min_room_dbm": 0}).revoked


def test_a_link_is_turned_down_no_further_than_its_least_room_allows(band):
    band.update(listener("station", 0, -100, cap_dbm=-95))
    offer = candidate(pair("a"), min_power_dbm=-20)
    assert admitted(band.admit(offer, reserve={"min_room_dbm": -76}, dry_run=True)) == ["a"]
    assert outcomes(band.admit(offer, reserve={"min_room_dbm": -74})) == ["HARMS_PROTECTED"]


def test_a_jammed_link_is_told_whom_it_hears(band):
    band.update(beacon("near", 0, 22), beacon("far", 0, 90))
    response = band.admit(pair("jammed"), link("faint", at(9e4), at(9e4, 900)))
    assert [d.interferer_link_id for d in response.decisions] == ["near", ""]
    band.admit(pair("a", 5000))
    (revocation,) = band.update(beacon("radar", 5000, 12)).revoked
    assert (revocation.blocking_link_id, revocation.interferer_link_id) == ("a", "radar")


def test_an_incumbent_whose_limit_protects_nothing_gets_a_warning(band):
    response = band.update(pair("whole"), beacon("deaf", 9000, max_interference_dbm=-100))
    (warning,) = response.warnings
    assert "'deaf'" in warning
    assert "no receiver" in warning


def test_an_incumbent_across_the_edge_is_protected_and_a_secondary_there_is_invalid(band):
    band.update(listener("station", frequency=mhz(3640, 3700), cap_dbm=-100))
    response = band.admit(
        beacon("upper", 100, frequency=mhz(3630, 3650)),
        beacon("lower", 100, frequency=mhz(3550, 3640)),
        beacon("astride", 9e4, frequency=mhz(3640, 3651)),
    )
    assert outcomes(response) == ["HARMS_PROTECTED", "ADMITTED", "INVALID"]
