"""A repeated call returns its first answer and changes nothing."""

import pytest

from tests.contract.calls import BandCalls, admitted, fails, new_band
from tests.support.builders import beacon, pair

WRITES = {
    "PutBand": lambda band, **o: band.put(o, impaired_budget_db=-10),
    "UpdateIncumbents": lambda band, **o: band.update(beacon("radar", 0, 11), **o),
    "UpdatePathLosses": lambda band, **o: band.set_losses({("a.tx", "a.rx"): 150}, **o),
    "Admit": lambda band, **o: band.admit(pair("b", 5000), lease_s=3600, **o),
    "Release": lambda band, **o: band.release("a", **o),
}


@pytest.mark.parametrize("method", WRITES)
def test_a_repeat_returns_the_first_answer_even_once_it_is_undone(band, method):
    band.admit(pair("a"))
    first = WRITES[method](band, request_id="r" * 256, expected_revision=2)
    band.put()
    band.update(remove=["radar"])
    band.set_losses({("a.tx", "a.rx"): None})
    band.release("b")
    band.admit(pair("a"))
    before = band.state()
    assert WRITES[method](band, request_id="r" * 256, expected_revision=2) == first
    assert band.state() == before


def test_a_retry_after_a_lost_reply_makes_no_second_grant(band):
    first = band.admit(pair("a"), request_id="r")
    assert band.admit(pair("a"), request_id="r") == first
    band.update(beacon("radar", 0, 11))
    assert admitted(band.admit(pair("a"), request_id="r")) == ["a"]
    assert not band.renew("a").renewals[0].renewed
    assert [list(change.granted) for change in band.history()] == [[], ["a"], []]


def test_simultaneous_repeats_get_one_answer(band):
    calls = [band.begin_admit(pair("a"), request_id="r", lease_s=3600) for _ in range(16)]
    answers = [call.result() for call in calls]
    assert answers == [answers[0]] * 16
    assert (admitted(answers[0]), band.get().revision) == (["a"], 2)


def test_an_answer_that_changed_nothing_is_remembered_too(band):
    band.update(beacon("radar", 0, 11))
    refusal = band.admit(pair("a"), request_id="admit")
    unknown = band.release("a", request_id="release")
    band.update(remove=["radar"])
    assert band.admit(pair("a"), request_id="admit") == refusal
    band.admit(pair("a"))
    assert band.release("a", request_id="release") == unknown
    assert list(band.links()) == ["a"]


def test_the_same_id_on_another_request_already_exists(band):
    band.release("a", request_id="r")
    for other in (
        lambda: band.release("b", request_id="r"),
        lambda: band.release("a", request_id="r", expected_revision=1),
        lambda: band.update(remove=["a"], request_id="r"),
        # The id is looked up before the request is judged.
        lambda: band.admit(algorithm=99, request_id="r"),
    ):
        with fails("ALREADY_EXISTS", "request_id"):
            other()


def test_two_methods_whose_requests_have_the_same_bytes_are_told_apart(band):
    band.release(request_id="r")
    with fails("ALREADY_EXISTS"):
        band.set_losses({}, request_id="r")


def test_errors_and_dry_runs_are_not_remembered(band):
    with fails("ABORTED"):
        band.admit(pair("a"), request_id="r", expected_revision=2)
    band.admit(pair("b"), request_id="r", dry_run=True)
    band.put(impaired_budget_db=-10)
    assert band.admit(pair("a"), request_id="r", expected_revision=2).revision == 3


def test_ids_are_per_band(daemon, band):
    band.admit(pair("a"), request_id="r")
    other = new_band(daemon, f"{band.name}-other")
    assert admitted(other.admit(pair("b"), request_id="r")) == ["b"]


def test_ids_outlive_their_band(daemon, band_name):
    band = BandCalls(daemon.stub, band_name)
    created = band.put({"request_id": "create", "expected_revision": 0})
    band.delete(request_id="delete")
    band.delete(request_id="delete")
    assert band.put({"request_id": "create", "expected_revision": 0}) == created
    with fails("NOT_FOUND"):
        band.get()
    band.put()
    band.delete(request_id="delete")
    assert band.get().revision == 3
