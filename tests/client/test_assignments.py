"""The lease keeper with adaptive links, start times, notices and adoption."""

import queue
import time

import pytest

from admitd.client import LeaseKeeper, Notice, Setback, StopReason, _grants, _keeper
from admitd.v1 import admission_pb2 as pb
from tests.client.late import LateClient
from tests.support import builders
from tests.support.builders import beacon, candidate, listener, mhz, pair, seconds
from tests.support.daemon import wait_until

LOW, HIGH = mhz(3550, 3560), mhz(3560, 3570)
SETTLE_S = 0.5
RADAR = beacon("radar", 0, 20, power_dbm=50)
# 100 m from link a, whose 20 dBm arrive as -80 dBm.
DISH = listener("dish", 100, 0, cap_dbm=-86)


def offer(link_id="a", x_m=0, channels=(LOW,), **fields):
    return candidate(pair(link_id, x_m), channels=channels, adaptive=True, **fields)


def on(channel, link):
    return builders.changed(link, "frequency", channel)


def time_s(timestamp):
    return timestamp.ToNanoseconds() / 1e9


class Holder:
    """Records every callback in order. `at_s` is the time of the one last taken."""

    def __init__(self):
        self.events = queue.Queue()

    def keeper(self, client, band, lease_s=3600):
        callbacks = {"on_start": self.start, "on_stop": self.record, "on_notice": self.record}
        return LeaseKeeper(client, band, lease_s=lease_s, **callbacks)

    def start(self, decision):
        self.record(decision.link_id, decision.frequency, round(decision.power_dbm))

    def record(self, *event):
        self.events.put((time.time(), event[0] if len(event) == 1 else event))

    def next(self):
        self.at_s, event = self.events.get(timeout=60)
        return event


@pytest.fixture
def holder():
    return Holder()


@pytest.fixture
def band(client, band_name):
    client.put_band(builders.band(band_name, adaptation={"settle": seconds(SETTLE_S)}))
    return band_name


def start_s(client, band):
    """When link a's latest assignment starts."""
    [status] = client.list_links(band, link_ids=["a"]).links
    return time_s(status.assignment.start_time)


def test_a_link_turns_down_at_once_and_up_at_its_start_time(client, band, holder):
    with holder.keeper(client, band) as keeper:
        keeper.keep(client.admit(band, [offer(min_power_dbm=0)]))
        assert holder.next() == ("a", LOW, 20)
        client.update_incumbents(band, put=[DISH])
        assert holder.next() == ("a", LOW, 14)
        assert holder.next() == Notice("a", Setback.TURNED_DOWN, "dish")
        client.update_incumbents(band, remove=["dish"])
        assert holder.next() == ("a", LOW, 20)
        assert holder.at_s >= start_s(client, band)


def test_a_moved_link_is_silent_until_its_start_time(client, band, holder):
    client.update_incumbents(band, put=[on(HIGH, RADAR)])
    with holder.keeper(client, band) as keeper:
        keeper.keep(client.admit(band, [offer(channels=(LOW, HIGH))]))
        assert holder.next() == ("a", LOW, 20)
        client.update_incumbents(band, put=[on(LOW, RADAR)])
        assert holder.next() == ("a", StopReason.MOVING)
        assert holder.next().setback == Setback.MOVED
        assert holder.next() == ("a", HIGH, 20)
        assert holder.at_s >= start_s(client, band)


def test_a_waiting_link_keeps_its_place_beyond_its_first_lease(client, band, holder):
    client.update_incumbents(band, put=[on(LOW, listener("dish", 10, 0))])
    with holder.keeper(client, band, lease_s=2) as keeper:
        response = client.admit(band, [offer()], lease_s=2)
        assert (keeper.keep(response), keeper.link_ids()) == ([], {"a"})
        assert holder.next() == Notice("a", Setback.WAITING, "dish")
        wait_until(lambda: time.time() > time_s(response.expire_time) + 0.5)
        client.update_incumbents(band, remove=["dish"])
        assert holder.next() == ("a", LOW, 20)
        client.update_incumbents(band, put=[RADAR])
        assert holder.next() == ("a", StopReason.WAITING)
    assert client.get_band(band).waiting_count == 0


@pytest.mark.parametrize("rate", [1, 20])
def test_no_grant_starts_early_whatever_the_keepers_clocks_say(
    client, band, holder, monkeypatch, rate
):
    real_time = time.time
    holder.record = lambda *event: holder.events.put((real_time(), event))
    monkeypatch.setattr(time, "time", lambda: real_time() + 3600)
    for module in _grants, _keeper:
        monkeypatch.setattr(module, "now_s", lambda: rate * time.monotonic())
    client.put_band(builders.band(band, adaptation={"settle": seconds(1.5)}))
    client.admit(band, [candidate(pair("victim"))])
    with holder.keeper(client, band) as keeper:
        client.update_incumbents(band, put=[RADAR])
        response = client.admit(band, [candidate(pair("a", 50_000), channels=[LOW])])
        assert response.HasField("start_time")
        assert keeper.keep(response) == ["a"]
        assert holder.next() == ("a", LOW, 20)
        assert holder.at_s >= time_s(response.start_time)


def test_a_link_that_missed_an_assignment_is_silent_until_the_next_starts(
    daemon, client, band, holder
):
    """Another link may have been given its room in between."""
    client.put_band(builders.band(band, adaptation={"settle": seconds(2)}))
    with LateClient(daemon.address) as deaf, holder.keeper(deaf, band) as keeper:
        deaf.hearing.clear()
        response = client.admit(band, [offer()])
        keeper.keep(response)
        assert holder.next() == ("a", LOW, 20)
        client.update_incumbents(band, put=[RADAR])
        client.update_incumbents(band, remove=["radar"])
        wait_until(lambda: client.get_band(band).grant_count)
        keeper.keep(response)  # It renews.
        assert holder.next() == ("a", StopReason.MOVING)
        assert holder.next() == ("a", LOW, 20)
        assert holder.at_s >= start_s(client, band)


@pytest.mark.parametrize("watching", [True, False])
def test_notices_tell_a_release_from_a_revocation(daemon, client, band, holder, watching):
    offers = [candidate(on(LOW, pair(link_id, x_m))) for link_id, x_m in (("a", 0), ("b", 9000))]
    with LateClient(daemon.address) as own, holder.keeper(own, band) as keeper:
        response = client.admit(band, offers)
        keeper.keep(response)
        assert [holder.next()[0], holder.next()[0]] == ["a", "b"]
        if not watching:
            own.hearing.clear()
        client.update_incumbents(band, put=[DISH])
        client.release(band, ["b"])
        if not watching:
            assert keeper.keep(response) == []
        assert {holder.next() for _ in range(4)} == {
            ("a", StopReason.REVOKED),
            ("b", StopReason.REVOKED),
            Notice("a", Setback.REVOKED, "dish" if watching else ""),
            Notice("b", Setback.RELEASED),
        }
        assert keeper.link_ids() == set()


def test_the_end_of_a_wait_is_told_and_stops_nothing(client, band, holder):
    client.update_incumbents(band, put=[RADAR])
    with holder.keeper(client, band) as keeper:
        keeper.keep(client.admit(band, [offer("a"), offer("b", 1)]))
        assert [holder.next().setback, holder.next().setback] == [Setback.WAITING] * 2
        client.release(band, ["a"])
        assert holder.next() == Notice("a", Setback.RELEASED)
        client.update_incumbents(band, put=[beacon("b", 9000, power_dbm=0)])
        assert holder.next() == Notice("b", Setback.REVOKED)
        assert keeper.link_ids() == set()


@pytest.mark.parametrize("own", [True, False])
def test_an_adaptive_link_that_is_replaced_is_still_kept(client, band, holder, own):
    with holder.keeper(client, band) as keeper:
        keeper.keep(client.admit(band, [offer()]))
        response = client.admit(band, [offer(channels=[HIGH])], replace=["a"])
        if own:
            assert keeper.keep(response, replaced=["a"]) == ["a"]
        wait_until(lambda: holder.next() == ("a", HIGH, 20))
        client.update_incumbents(band, put=[RADAR])
        assert holder.next() == ("a", StopReason.WAITING)


def test_a_new_keeper_adopts_what_the_last_one_left(client, band, holder):
    client.update_incumbents(band, put=[RADAR])
    client.admit(band, [candidate(pair("theirs", 90_000))])
    plain = candidate(on(HIGH, pair("plain", 50_000)))
    first = Holder().keeper(client, band)
    first.keep(client.admit(band, [offer(), plain], lease_s=60))
    first.close(release=False)
    with holder.keeper(client, band) as keeper:
        assert keeper.adopt("somebody else") == keeper.adopt("", []) == []
        assert keeper.adopt("", ["a", "plain", "unknown"]) == ["a", "plain"]
        assert holder.next() == ("plain", HIGH, 20)
        assert holder.next().setback == Setback.WAITING
        client.update_incumbents(band, remove=["radar"])
        assert holder.next() == ("a", LOW, 20)
    listed = client.list_links(band, role=pb.ROLE_SECONDARY).links
    assert [status.link.id for status in listed] == ["theirs"]
