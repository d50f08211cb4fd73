"""The lease keeper and `replace`."""

import queue
import threading

import pytest

from admitd.client import LeaseKeeper, StopReason
from admitd.errors import CallError
from admitd.v1 import admission_pb2 as pb
from tests.support.builders import beacon, mhz, pair

LOW, HIGH = mhz(3550, 3560), mhz(3560, 3570)


def offer(link_id, channel, power_dbm=20, x_m=0):
    return pb.Candidate(link=pair(link_id, x_m, power_dbm=power_dbm), channels=[channel])


class Holder:
    """Records every callback, in order."""

    def __init__(self):
        self.events = queue.Queue()

    def keeper(self, client, band, *offers, lease_s=3600):
        keeper = LeaseKeeper(client, band, lease_s=lease_s, on_start=self.start, on_stop=self.stop)
        keeper.keep(client.admit(band, offers, lease_s=lease_s))
        assert len(self.so_far()) == len(offers)
        return keeper

    def start(self, decision):
        self.events.put((decision.link_id, decision.frequency, decision.power_dbm))

    def stop(self, link_id, reason):
        self.events.put((link_id, reason))

    def next(self):
        return self.events.get(timeout=60)

    def so_far(self):
        return [self.events.get() for _ in range(self.events.qsize())]


@pytest.fixture
def holder():
    return Holder()


def on_air(client, band):
    return {s.link.id: s.expire_time.ToSeconds() for s in client.list_links(band).links}


def test_find_room_answers_for_each_channel(client, band):
    client.admit(band, [offer("a", LOW)])
    rooms = client.find_room(band, [pair("b", 1)], channels=[LOW, HIGH]).rooms
    assert [(room.frequency, room.fits) for room in rooms] == [(LOW, False), (HIGH, True)]


@pytest.mark.parametrize("says_replaced", [False, True])
def test_its_own_moves_never_stop_a_link_however_the_news_races(
    client, band, holder, says_replaced
):
    with holder.keeper(client, band, offer("a", LOW), lease_s=8) as keeper:
        for step in range(12):
            channel = (HIGH, LOW)[step % 2]
            response = client.admit(band, [offer("a", channel, step)], replace=["a"], lease_s=8)
            assert keeper.keep(response, replaced=["a"] * says_replaced) == ["a"]
            assert holder.so_far() == [("a", channel, step)]
    assert holder.so_far() == [("a", StopReason.RELEASED)]
    assert on_air(client, band) == {}


@pytest.mark.parametrize("new_id", ["a", "b"])
def test_its_own_move_needs_no_watch(relayed, band, holder, new_id):
    with holder.keeper(relayed, band, offer("a", LOW)) as keeper:
        response = relayed.admit(band, [offer(new_id, HIGH, 7)], replace=["a"])
        assert keeper.keep(response, replaced=["a"]) == [new_id]
        stops = [] if new_id == "a" else [("a", StopReason.REPLACED)]
        assert holder.so_far() == [*stops, (new_id, HIGH, 7)]


@pytest.mark.parametrize("new_id", ["a", "b"])
def test_a_move_by_another_program_is_followed_and_renewed(client, band, holder, new_id):
    with holder.keeper(client, band, offer("a", LOW)):
        moved = client.admit(band, [offer(new_id, HIGH, 7)], replace=["a"], lease_s=60)
        if new_id != "a":
            assert holder.next() == ("a", StopReason.REPLACED)
        assert holder.next() == (new_id, HIGH, 7)
        assert on_air(client, band)[new_id] > moved.expire_time.ToSeconds() + 3000
        client.update_incumbents(band, put=[beacon("radar", 0, 20, power_dbm=50)])
        assert holder.next() == (new_id, StopReason.REVOKED)


def test_moves_in_quick_succession_end_on_the_last(client, band, holder):
    with holder.keeper(client, band, offer("0", LOW)):
        for step in range(1, 6):
            client.admit(band, [offer(str(step), HIGH, step)], replace=[str(step - 1)])
        events = [holder.next()]
        while events[-1] != ("5", HIGH, 5):
            events.append(holder.next())
        assert {event[1] for event in events[::2]} == {StopReason.REPLACED}
    assert on_air(client, band) == {}


def test_a_refused_move_and_a_dry_run_leave_the_link_alone(client, band, holder):
    with holder.keeper(client, band, offer("a", LOW)) as keeper:
        client.admit(band, [offer("other", LOW, x_m=5000)])
        too_weak = client.admit(band, [offer("a", HIGH, -90)], replace=["a"])
        tried = client.admit(band, [offer("a", HIGH)], replace=["a"], dry_run=True)
        assert keeper.keep(too_weak, replaced=["a"]) == keeper.keep(tried, replaced=["a"]) == []
        assert holder.so_far() == []
    assert set(on_air(client, band)) == {"other"}


def test_new_ids_are_not_taken_where_they_may_be_anothers(client, band, holder):
    client.admit(band, [offer("theirs", LOW, x_m=5000)])
    with holder.keeper(client, band, offer("a", LOW)):
        client.admit(band, [offer("x", HIGH), offer("y", HIGH, x_m=5000)], replace=["a", "theirs"])
        assert holder.next() == ("a", StopReason.REVOKED)
    assert holder.so_far() == []
    assert set(on_air(client, band)) == {"x", "y"}


def test_a_renewal_that_outruns_the_watch_does_not_stop_the_link(client, band, holder, monkeypatch):
    found_gone, renew, watch = threading.Event(), client.renew, client.watch

    class LateWatch:
        def __init__(self, band):
            self._watch = watch(band)
            self.close = self._watch.close

        def __iter__(self):
            return (change for change in self._watch if not change.released or found_gone.wait())

    def renew_and_tell(*arguments, **keywords):
        response = renew(*arguments, **keywords)
        if response.renewals[0].granted_revision > 2:
            threading.Timer(0.1, found_gone.set).start()
        return response

    monkeypatch.setattr(client, "watch", LateWatch)
    monkeypatch.setattr(client, "renew", renew_and_tell)
    with holder.keeper(client, band, offer("a", LOW), lease_s=4):
        client.admit(band, [offer("a", HIGH, 7)], replace=["a"])
        assert holder.next() == ("a", HIGH, 7)


def test_a_link_that_cannot_learn_its_new_channel_is_silent_until_it_can(
    client, band, holder, monkeypatch
):
    def fail(*_arguments, **_keywords):
        raise CallError("away")

    with holder.keeper(client, band, offer("a", LOW)):
        monkeypatch.setattr(client, "list_links", fail)
        client.admit(band, [offer("a", HIGH, 7)], replace=["a"])
        assert holder.next() == ("a", StopReason.REVOKED)
        monkeypatch.undo()
        assert holder.next() == ("a", HIGH, 7)
