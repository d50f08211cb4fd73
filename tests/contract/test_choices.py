"""Cells, duty cycles, bundles, channels, ranges of powers, FindRoom and replace."""

import pytest

from admitd.errors import FailedPreconditionError
from admitd.server.call import Call
from admitd.server.embedded import EmbeddedService
from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import ALGORITHMS, admitted, fails, new_band, outcomes, revoked
from tests.support import builders
from tests.support.builders import beacon, candidate, changed, crowd, listener, mhz, pair, two_way
from tests.support.daemon import Daemon

LOW, HIGH = mhz(3550, 3600), mhz(3600, 3650)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_two_directions_of_a_hop_go_together(band, algorithm):
    band.update(listener("station", 5000, 11, cap_dbm=-45))
    hops = [*two_way(pair("free")), *two_way(pair("half", 5000))]
    response = band.admit(*hops, algorithm=algorithm)
    assert outcomes(response) == ["ADMITTED", "ADMITTED", "PARTNER_REFUSED", "HARMS_PROTECTED"]
    assert response.decisions[2].blocking_link_id == "half.back"
    assert band.links()["free.back"].bundle == "free"


@pytest.mark.parametrize(
    ("partner", "outcome"),
    [
        (pair("partner", 9000, length_m=900), "TOO_WEAK"),
        (pair("partner", 5000), "HARMS_PROTECTED"),
        (pair("partner", 9000, power_dbm=float("nan")), "INVALID"),
    ],
)
def test_a_partner_that_fails_alone_is_blamed_before_a_rival(band, partner, outcome):
    band.update(listener("station", 5000, 11, cap_dbm=-60))
    members = [candidate(each, bundle="b") for each in (pair("member"), pair("also", 2), partner)]
    response = band.admit(pair("rival", 1), *members)
    assert outcomes(response) == ["ADMITTED", "PARTNER_REFUSED", "PARTNER_REFUSED", outcome]
    assert [each.blocking_link_id for each in response.decisions[1:3]] == ["partner"] * 2


def test_a_cell_is_not_shared_with_another_owner_or_role():
    def admit(link, caller):
        request = pb.AdmitRequest(band="b", candidates=[candidate(link)])
        return outcomes(service.call("Admit", request, Call(caller)))

    with EmbeddedService() as service:
        service.call("PutBand", pb.PutBandRequest(band=builders.band("b")))
        fixed = pb.UpdateIncumbentsRequest(band="b", put=[pair("fixed", 9000, cell="c")])
        service.call("UpdateIncumbents", fixed)
        assert admit(pair("first", cell="c"), "ann") == ["ADMITTED"]
        assert admit(pair("intruder", cell="c"), "bob") == ["TOO_WEAK"]
        assert admit(pair("second", cell="c"), "ann") == ["ADMITTED"]
        assert admit(pair("pretender", 9000, cell="c"), "") == ["TOO_WEAK"]


def test_a_duty_cycle_counts_only_as_far_as_the_band_allows(band):
    band.update(listener("station", cap_dbm=-85))
    brief = beacon("brief", 100, duty_cycle=0.25)
    assert outcomes(band.admit(brief)) == ["INVALID"]
    band.put(min_duty_cycle=0.25)
    assert outcomes(band.admit(beacon("steady", 100), brief)) == ["HARMS_PROTECTED", "ADMITTED"]
    assert revoked(band.put(min_duty_cycle=0.5)) == ["brief"]


@pytest.mark.parametrize("field", [{"group": "other"}, {"channels": [LOW]}])
def test_a_bundle_whose_members_disagree_is_invalid(band, field):
    odd = candidate(pair("b", 5000), bundle="x", **field)
    response = band.admit(candidate(pair("a"), bundle="x"), odd, pair("c", 9000))
    assert outcomes(response) == ["INVALID", "INVALID", "ADMITTED"]
    assert "bundle" in response.decisions[0].detail


@pytest.mark.parametrize("arrival", [beacon("radar", 0, 11, power_dbm=-10), beacon("a", 9e4)])
def test_a_bundle_is_revoked_whole_but_an_earlier_one_of_its_name_stays(band, arrival):
    band.admit(candidate(pair("earlier", 5000), bundle="a"))
    band.admit(*two_way(pair("a")))
    response = band.update(arrival)
    assert revoked(response) == ["a", "a.back"]
    assert {each.blocking_link_id for each in response.revoked} == {"a"}


def test_revocation_weighs_a_bundle_whole(band):
    bundle = [
        candidate(beacon("near", 100), 1, bundle="x"),
        candidate(beacon("far", 9e4), 5, bundle="x"),
    ]
    band.admit(*bundle, candidate(beacon("single", -100), 3))
    assert revoked(band.update(listener("station", cap_dbm=-78))) == ["single"]


def test_release_takes_one_link_of_a_bundle(band):
    band.admit(*two_way(pair("a")))
    band.release("a")
    assert list(band.links()) == ["a.back"]


def test_channels_are_chosen_for_the_whole_batch(band):
    flexible = candidate(pair("flexible"), channels=[LOW, HIGH])
    response = band.admit(flexible, pair("fixed", 1, frequency=LOW))
    assert admitted(response) == ["flexible", "fixed"]
    assert response.decisions[0].frequency == band.links()["flexible"].link.frequency == HIGH
    assert not response.decisions[1].HasField("frequency")


def test_a_refusal_tells_of_the_channel_that_comes_nearest(band):
    band.update(
        listener("strict", 100, cap_dbm=-100, frequency=LOW),
        listener("lenient", 100, cap_dbm=-83, frequency=HIGH),
    )
    (decision,) = band.admit(candidate(beacon("a"), channels=[LOW, HIGH])).decisions
    assert (decision.frequency, decision.blocking_link_id) == (HIGH, "lenient")
    assert decision.shortfall_db == pytest.approx(3)


def test_a_link_is_turned_down_only_as_far_as_it_must_be(band):
    band.update(listener("station", 0, -100, cap_dbm=-90))
    offer = candidate(pair("a"), min_power_dbm=-10)
    assert outcomes(band.admit(offer, algorithm="ALGORITHM_GREEDY")) == ["HARMS_PROTECTED"]
    (decision,) = band.admit(offer).decisions
    assert 9.9 < decision.power_dbm <= 10
    assert band.links()["a"].link.power_dbm == decision.power_dbm


@pytest.mark.parametrize("seed", range(2))
def test_ranges_of_powers_admit_more_than_fixed_powers(band, seed):
    links = crowd(150, seed)
    fixed = band.admit(*links, seed=seed, dry_run=True)
    ranged = band.admit(*(candidate(each, min_power_dbm=-10) for each in links), seed=seed)
    assert ranged.upper_bound >= ranged.admitted_weight > fixed.admitted_weight
    assert not band.scene().violations()


def test_the_ends_of_a_room_are_admitted_and_nothing_beyond_them(band):
    band.put(reserve={"admission_margin_db": 2, "budget_share": 0.5, "min_room_dbm": -80})
    band.admit(*crowd(30, area_m2_each=40_000))
    newcomer, channels = pair("new", 500, 500), [LOW, mhz(3600, 3610)]
    rooms = band.call("FindRoom", links=[newcomer], channels=channels).rooms
    assert [(room.frequency, room.fits) for room in rooms] == [(each, True) for each in channels]
    for room in rooms:
        least, most = room.min_power_dbm, room.max_power_dbm
        trial = changed(newcomer, "frequency", room.frequency)
        powers_dbm = least - 0.01, least, most, most + 0.01
        answers = [band.admit(changed(trial, "power_dbm", p), dry_run=True) for p in powers_dbm]
        assert [outcomes(each)[0] for each in answers] == [
            "TOO_WEAK",
            "ADMITTED",
            "ADMITTED",
            "HARMS_PROTECTED",
        ]
        assert answers[-1].decisions[0].blocking_link_id == room.blocking_link_id


def test_a_room_needs_no_id_or_power_and_names_a_malformed_field(band):
    band.put(defaults=None)
    links = [beacon("", power_dbm=1e9), pair("no-noise", min_sinr_db=3)]
    rooms = band.call("FindRoom", links=links, channels=[LOW, mhz(3640, 3660)]).rooms
    assert rooms[0] == pb.Room(frequency=LOW, fits=True)
    assert not any(room.fits for room in rooms[1:])
    assert "channels[1]" in rooms[1].detail
    assert "noise_dbm" in rooms[2].detail


def test_replace_moves_a_grant_in_one_revision(band):
    band.admit(pair("a"), pair("b", 5000))
    assert outcomes(band.admit(pair("a", 1))) == ["DUPLICATE_ID"]
    response = band.admit(pair("a", 1), replace=["a", "b", "a"], lease_s=60, request_id="r")
    assert admitted(response) == ["a"]
    (change,) = band.history(response.revision)
    assert (change.released, change.granted) == (["a", "b"], ["a"])
    assert band.links()["a"].link.transmitter.local.x_m == 1
    renewals = band.renew("a", "b").renewals
    assert (renewals[0].granted_revision, renewals[1].ending) == (
        response.revision,
        pb.ENDING_RELEASED,
    )
    assert band.admit(pair("a", 1), replace=["a", "b", "a"], lease_s=60, request_id="r") == response


def test_a_replacement_that_is_not_whole_changes_nothing(band):
    band.admit(pair("old"))
    before, weak = band.state(), pair("weak", 9000, length_m=900)
    response = band.admit(pair("fits"), weak, replace=["old"])
    assert outcomes(response) == ["PARTNER_REFUSED", "TOO_WEAK"]
    assert (response.decisions[0].blocking_link_id, response.admitted_weight) == ("weak", 0)
    assert band.state() == before
    alternatives = candidate(pair("fits"), group="g"), candidate(weak, group="g")
    assert admitted(band.admit(*alternatives, replace=["old"])) == list(band.links()) == ["fits"]


@pytest.mark.parametrize("link_id", ["unknown", "station"])
def test_only_a_grant_can_be_replaced(band, link_id):
    band.update(listener("station", 9e4))
    with fails("FAILED_PRECONDITION", link_id):
        band.admit(pair("a"), replace=[link_id])


def test_a_manager_cannot_replace_the_grant_of_another():
    def admit(caller, replace=()):
        request = pb.AdmitRequest(band="b", candidates=[candidate(pair("a"))], replace=replace)
        return outcomes(service.call("Admit", request, Call(caller, own_grants_only=True)))

    with EmbeddedService() as service:
        service.call("PutBand", pb.PutBandRequest(band=builders.band("b")))
        admit("ann")
        with pytest.raises(FailedPreconditionError):
            admit("bob", ["a"])
        assert admit("ann", ["a"]) == ["ADMITTED"]


def test_the_limits_count_channels_and_bundles(tmp_path):
    with Daemon(tmp_path, "--max-options=4", "--max-grants=2") as daemon:
        band = new_band(daemon, "band")
        offers = [candidate(each, channels=[LOW, HIGH]) for each in builders.spaced(3)]
        with fails("RESOURCE_EXHAUSTED", "--max-options"):
            band.admit(*offers)
        with fails("RESOURCE_EXHAUSTED", "--max-options"):
            band.call("FindRoom", links=builders.spaced(3), channels=[LOW, HIGH])
        with fails("RESOURCE_EXHAUSTED", "--max-grants"):
            band.admit(*two_way(pair("a")), pair("b", 9000))
        held = admitted(band.admit(*offers[:2]))
        assert admitted(band.admit(*two_way(pair("a")), replace=held)) == ["a", "a.back"]
