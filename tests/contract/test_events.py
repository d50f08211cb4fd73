"""ListEvents and past listings, on a real daemon."""

import sqlite3
import time
from contextlib import closing

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import fails, new_band, story
from tests.support.builders import candidate, listener, mhz, pair, spaced
from tests.support.daemon import wait_until


def test_a_grant_a_refusal_and_a_revocation_say_why(band):
    band.update(listener("dish", 5000))
    band.admit(pair("a"), pair("near", 5001, power_dbm=17), pair("a"), request_id="first")
    band.admit(pair("near", 5001), dry_run=True)
    band.update(listener("radar", 1), request_id="second")
    events = band.events()
    assert story(events) == [
        *("INCUMBENT_PUT dish", "GRANTED a", "REFUSED near", "REFUSED a"),
        *("REVOKED a", "INCUMBENT_PUT radar"),
    ]
    _, granted, refused, repeated, revoked, _ = events
    assert [event.revision for event in events] == [2, 3, 3, 3, 4, 4]
    assert (granted.frequency, granted.power_dbm) == (mhz(3550, 3650), 20)
    assert (granted.request_id, granted.time) == ("first", band.history()[2].time)
    assert (refused.refusal, refused.blocking_link_id) == (pb.REFUSAL_HARMS_PROTECTED, "dish")
    assert (refused.power_dbm, refused.request_id) == (17, "first")
    assert "dish" in refused.detail
    assert repeated.refusal == pb.REFUSAL_DUPLICATE_ID
    assert (revoked.blocking_link_id, revoked.request_id) == ("radar", "second")
    assert (revoked.frequency, revoked.power_dbm) == (mhz(3550, 3650), 20)


def test_a_refusal_that_changed_nothing_is_kept_once_however_often_it_is_repeated(band):
    band.update(listener("dish"))
    for _ in range(2):
        band.admit(pair("near", 1), request_id="same")
    [refused] = band.events(kinds=[pb.EVENT_KIND_REFUSED])
    assert (refused.link_id, refused.revision) == ("near", 2)


def test_an_adaptive_link_s_story(band):
    def last():
        return band.events(link_id="a", kinds=kinds)[-1]

    kinds = [pb.EVENT_KIND_RETUNED, pb.EVENT_KIND_SUSPENDED, pb.EVENT_KIND_RESUMED]
    band.update(listener("dish", 1))
    band.admit(candidate(pair("a"), adaptive=True, min_power_dbm=0))
    band.update(remove=["dish"])
    wait_until(lambda: "a" in band.links())
    band.update(listener("far", 60))
    assert (last().blocking_link_id, last().power_dbm) == ("far", band.links()["a"].link.power_dbm)
    band.update(listener("dish", 1))
    assert last().blocking_link_id == "dish"
    band.release("a")
    events = band.events(link_id="a")
    assert story(events) == ["REFUSED a", "RESUMED a", "RETUNED a", "SUSPENDED a", "RELEASED a"]
    assert (events[0].waiting, events[0].refusal) == (True, pb.REFUSAL_HARMS_PROTECTED)
    waited = [list(band.links(time=event.time, role=pb.ROLE_WAITING)) for event in events]
    assert waited == [["a"], [], [], ["a"], []]


def test_links_that_give_way_to_a_priority_name_the_link_that_came(daemon, band_name):
    band = new_band(daemon, band_name, default_policy={"max_priority": 1})
    band.admit(pair("fixed"), candidate(pair("adaptive", 5000), adaptive=True))
    before = band.history()[-1].time
    band.admit(pair("first"), pair("second", 5000), priority=1, request_id="licensed")
    events = [event for event in band.events() if event.request_id == "licensed"]
    assert sorted(story(events)) == [
        *("GRANTED first", "GRANTED second", "REVOKED fixed", "SUSPENDED adaptive")
    ]
    blamed = {each.link_id: {each.blocking_link_id, each.interferer_link_id} for each in events}
    assert "first" in blamed["fixed"]
    assert "second" in blamed["adaptive"]
    assert list(band.links(time=before)) == ["adaptive", "fixed"]


def test_a_schedule_and_an_expiry_are_events(daemon, band_name):
    band = new_band(daemon, band_name, adaptation={"settle": {}})
    start_ns = time.time_ns() + 10**9
    start, end = (
        {"seconds": ns // 10**9, "nanos": ns % 10**9} for ns in (start_ns, start_ns + 10**8)
    )
    band.admit(pair("brief", 9000), lease_s=0.001)
    wait_until(lambda: not band.links())
    band.update(listener("later"), start_time={"seconds": start["seconds"] + 600})
    band.update(remove=["later"])
    band.update(listener("ship"), start_time=start, end_time=end)
    wait_until(lambda: story(band.events())[-1] == "INCUMBENT_REMOVED ship")
    assert story(band.events()) == [
        *("GRANTED brief", "EXPIRED brief", "INCUMBENT_SCHEDULED later", "INCUMBENT_REMOVED later"),
        *("INCUMBENT_SCHEDULED ship", "INCUMBENT_PUT ship", "INCUMBENT_REMOVED ship"),
    ]


def test_filters_narrow_the_list_and_pages_add_up_to_it(band):
    band.update(listener("dish", -5000))
    band.admit(*spaced(3), pair("near", -5001))
    band.admit(pair("link-00000", 9000), replace=["link-00000"])
    band.update(listener("radar", 1001))
    everything = band.events()
    assert len(everything) == 9
    assert band.events(page_size=2) == everything
    assert story(band.events(link_id="link-00000", page_size=1)) == [
        *("GRANTED link-00000", "RELEASED link-00000", "GRANTED link-00000")
    ]
    assert story(band.events(link_id="dish")) == ["INCUMBENT_PUT dish", "REFUSED near"]
    assert story(band.events(link_id="radar")) == ["REVOKED link-00001", "INCUMBENT_PUT radar"]
    kinds = [pb.EVENT_KIND_REFUSED, pb.EVENT_KIND_REVOKED]
    assert story(band.events(kinds=kinds)) == ["REFUSED near", "REVOKED link-00001"]
    between = band.events(start_time=everything[1].time, end_time=everything[-1].time)
    assert between == everything[1:-2]
    assert (band.events(owner=""), band.events(owner="nobody")) == (everything, [])
    token = band.call("ListEvents", page_size=1).next_page_token
    with fails("INVALID_ARGUMENT", "page_token"):
        band.call("ListEvents", link_id="dish", page_token=token)


def test_times_outside_the_history_are_refused(band):
    created = band.history()[0].time
    assert band.call("ListEvents").history_start_time == created
    with fails("OUT_OF_RANGE", f"begins at {created.ToJsonString()}"):
        band.links(time={"seconds": created.seconds - 1})
    with fails("OUT_OF_RANGE", "yet to come"):
        band.links(time={"seconds": created.seconds + 3600})
    band.delete()
    for method, fields in ("ListEvents", {}), ("ListLinks", {"time": created}):
        with fails("NOT_FOUND"):
            band.call(method, **fields)


def test_refusals_reach_the_store_unasked(daemon, band):
    band.admit(pair("a"), pair("a"))
    with closing(sqlite3.connect(f"file:{daemon.store}?mode=ro", uri=True)) as store:
        query = "SELECT link_id FROM refusals WHERE band = ?"
        assert wait_until(lambda: store.execute(query, [band.name]).fetchall()) == [(b"a",)]
