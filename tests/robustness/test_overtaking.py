"""Nothing waits for a long Admit but another Admit of its band."""

import itertools

import pytest

from tests.contract.calls import (
    admitted,
    fails,
    health,
    new_band,
    outcomes,
    revoked,
)
from tests.robustness.long_solve import ENDLESS, begin_solving, wait_until_idle
from tests.support.builders import beacon, crowd, geo, link, listener, mhz, pair


@pytest.mark.parametrize("algorithm", ["ALGORITHM_AUTO", "ALGORITHM_EXACT"])
def test_everything_else_is_answered_during_a_solve(daemon, band, algorithm):
    band.admit(pair("kept", 9e4), pair("jammed", 8e4), pair("returned", 7e4), lease_s=3600)
    band.admit(pair("brief", 6e4), lease_s=0.3)
    running = begin_solving(daemon, band, crowd(2000), algorithm=algorithm)
    queued = band.begin_admit(*crowd(2000, prefix="queued"), **ENDLESS)

    assert revoked(band.update(beacon("radar", 8e4, 11))) == ["jammed"]
    assert band.renew("kept").renewals[0].renewed
    assert not band.release("returned").unknown_link_ids
    stream = band.watch(1)
    assert next(change for change in stream if change.expired).expired == ["brief"]
    stream.cancel()
    assert list(band.links()) == ["kept", "radar"]
    assert admitted(new_band(daemon, f"{band.name}-other").admit(pair("a"))) == ["a"]
    assert health(daemon.channel) == "SERVING"
    assert daemon.metric("admitd_band_revision", band=band.name) == 6

    assert queued.cancel()
    assert running.cancel()
    wait_until_idle(daemon)
    assert band.get().revision == 6


def test_an_overtaken_admit_goes_on_against_the_new_state(daemon, band):
    band.admit(pair("leaving", 9e4))
    extras = [pair("heir", 9e4), pair("taken", 8e4), pair("harmful", 7e4), pair("jammed", 6e4)]
    running = begin_solving(daemon, band, [*extras, *crowd(400)])
    band.release("leaving")
    update = band.update(
        beacon("taken", 5e4),
        listener("station", 7e4),
        beacon("radar", 6e4, 11),
        listener("central", 200, 200, cap_dbm=-68),
    )
    response = running.result()
    assert (response.overtaken, response.revision) == (True, update.revision + 1)
    assert outcomes(response)[:4] == ["ADMITTED", "DUPLICATE_ID", "HARMS_PROTECTED", "TOO_WEAK"]
    assert "NOT_SELECTED" not in outcomes(response)
    assert response.upper_bound >= response.admitted_weight > 10
    assert not band.scene().violations()


@pytest.mark.parametrize(
    "change",
    [
        lambda band: band.update(link("globe", geo(45, 7))),
        lambda band: band.put(frequency=mhz(3550, 3555)),
    ],
)
def test_candidates_that_a_change_made_invalid_are_refused(daemon, band, change):
    links = crowd(400)
    for each in links:
        each.frequency.CopyFrom(mhz(3550, 3560))
    running = begin_solving(daemon, band, links)
    change(band)
    assert set(outcomes(running.result())) == {"INVALID"}


def test_an_overtaken_admit_with_an_expected_revision_is_aborted(daemon, band):
    running = begin_solving(daemon, band, expected_revision=1)
    band.update(beacon("radar", 9e4))
    with fails("ABORTED"):
        running.result()
    assert list(band.links()) == ["radar"]


def test_an_admit_whose_band_is_deleted_is_not_found(daemon, band):
    running = begin_solving(daemon, band)
    band.delete()
    with fails("NOT_FOUND"):
        running.result()


def test_a_stream_of_incumbent_updates_does_not_starve_an_admit(daemon, band):
    running = begin_solving(daemon, band)
    for step in itertools.count():
        if running.done():
            break
        # Between two writes the station may have moved anywhere in the crowd.
        band.update(listener("station", step * 37 % 400, step * 91 % 400, cap_dbm=-62))
    assert running.result().overtaken
    assert len(admitted(running.result())) > 10
    assert not band.scene().violations()


def test_a_retry_of_a_running_call_gets_its_answer(daemon, band):
    first = begin_solving(daemon, band, request_id="r")
    retry = band.begin_admit(*crowd(400), effort="EFFORT_HIGH", request_id="r")
    with fails("ALREADY_EXISTS"):
        band.release("other", request_id="r")
    assert retry.result() == first.result()
    assert band.get().revision == 2


def test_a_retry_of_a_cancelled_call_runs_afresh(daemon, band):
    first = begin_solving(daemon, band, request_id="r")
    retry = band.begin_admit(*crowd(400), effort="EFFORT_HIGH", request_id="r")
    band.get()
    assert first.cancel()
    response = retry.result()
    assert (response.revision, response.cut_short) == (2, False)
    assert list(band.links()) == admitted(response) != []


def test_a_replacement_whose_grant_is_revoked_meanwhile_fails(daemon, band):
    band.admit(pair("old", 9e4))
    running = begin_solving(daemon, band, replace=["old"])
    assert revoked(band.update(beacon("radar", 9e4, 11))) == ["old"]
    with fails("FAILED_PRECONDITION", "'old'"):
        running.result()
