"""Incumbents with a start and an end."""

from datetime import UTC, datetime, timedelta

import pytest

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import fails, new_band, outcomes, revoked
from tests.support.builders import candidate, listener, mhz, pair, seconds
from tests.support.daemon import wait_until

RADAR = listener("radar", 30)


def in_s(count):
    return datetime.now(UTC) + timedelta(seconds=count)


def scheduled(band):
    return band.links(role=pb.ROLE_SCHEDULED)


@pytest.fixture
def band(daemon, band_name):
    return new_band(daemon, band_name, adaptation={"settle": seconds(60)})


def test_a_scheduled_incumbent_joins_ahead_of_its_start(band):
    band.admit(candidate(pair("a"), adaptive=True))
    start = in_s(62)
    assert not band.update(RADAR, start_time=start).revoked
    assert scheduled(band)["radar"].start_time.ToDatetime(UTC) == start
    wait_until(lambda: "radar" in band.links())
    planned, joined = band.history(3)
    assert planned.incumbents_scheduled == joined.incumbents_put == ["radar"]
    assert revoked(joined) == ["a"]
    assert joined.time.ToDatetime(UTC) > start - timedelta(seconds=61)
    assert (band.get().scheduled_count, band.get().incumbent_count) == (0, 1)


def test_an_incumbent_leaves_at_its_end_unless_it_is_put_again(band):
    band.admit(candidate(pair("a"), adaptive=True))
    band.update(RADAR, listener("kept", 9e4), end_time=(end := in_s(1)))
    band.update(listener("kept", 9e4), end_time=in_s(600))
    wait_until(lambda: "a" in band.links())
    [left] = (change for change in band.history() if change.incumbents_removed)
    assert left.incumbents_removed == ["radar"]
    assert left.time.ToDatetime(UTC) >= end
    assert "kept" in band.links()


def test_a_start_nearer_than_the_settle_is_now_and_so_is_a_dry_run(band):
    band.admit(pair("a"))
    assert revoked(band.update(RADAR, start_time=in_s(9000), dry_run=True)) == ["a"]
    assert not scheduled(band)
    assert revoked(band.update(RADAR, start_time=in_s(30))) == ["a"]


def test_a_scheduled_incumbent_holds_its_id_and_can_be_postponed_or_called_off(band):
    band.update(listener("radar", 30, frequency=mhz(3600, 3650)), start_time=in_s(9000))
    assert outcomes(band.admit(pair("radar"), pair("a"))) == ["DUPLICATE_ID", "ADMITTED"]
    with fails("FAILED_PRECONDITION", "radar"):
        band.put(frequency=mhz(3550, 3560))
    band.update(RADAR, start_time=(later := in_s(20_000)))
    assert scheduled(band)["radar"].start_time.ToDatetime(UTC) == later
    response = band.update(remove=["radar"])
    assert band.history(response.revision)[0].incumbents_unscheduled == ["radar"]
    assert not scheduled(band)


def test_an_incumbent_on_air_is_scheduled_only_if_it_is_removed_too(band):
    band.update(RADAR)
    with fails("FAILED_PRECONDITION", "remove"):
        band.update(RADAR, start_time=in_s(9000))
    band.update(RADAR, start_time=in_s(9000), remove=["radar"])
    assert (band.links(), scheduled(band).keys()) == ({}, {"radar"})


@pytest.mark.parametrize("times_s", [{"end_time": -1}, {"start_time": 900, "end_time": 800}])
def test_an_end_must_come_after_now_and_the_start(band, times_s):
    with fails("INVALID_ARGUMENT", "end_time"):
        band.update(RADAR, **{name: in_s(count) for name, count in times_s.items()})
