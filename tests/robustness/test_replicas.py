"""Replicas on one PostgreSQL database behave as one daemon."""

import itertools
import signal
import time

import grpc
import pytest

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import BandCalls, admitted, fails, health, take
from tests.contract.random_walk import RandomWalk
from tests.robustness.long_solve import begin_solving
from tests.support.builders import at, beacon, link, listener, pair, spaced
from tests.support.daemon import wait_until


@pytest.fixture
def bands(replicas, band_name):
    """One new band, through each replica."""
    calls = [BandCalls(replica.stub, band_name) for replica in replicas]
    calls[0].put()
    return calls


@pytest.mark.parametrize("seed", range(200, 203))
def test_random_calls_on_random_replicas_agree_with_the_reference(replicas, band_name, seed):
    RandomWalk([BandCalls(replica.stub, band_name) for replica in replicas], seed).run(steps=30)


def test_every_replica_reads_a_renewal_or_a_deletion_at_once(bands):
    a, b, c = bands
    a.admit(pair("x"), lease_s=3600)
    assert len(c.links()) == 1
    assert b.renew("x", lease_s=7200).renewals[0].expire_time == c.links()["x"].expire_time
    a.release("x")
    b.delete()
    with fails("NOT_FOUND"):
        c.get()
    assert a.name not in [band.name for band in a.stub.ListBands(pb.ListBandsRequest()).bands]
    assert c.put(impaired_budget_db=-7).revision == 5
    assert a.get().band.impaired_budget_db == -7


def test_any_text_serves_as_an_id(bands):
    ids = ["a\0b", "a\0", "'; --", "%s", "\\x00", "📡"]
    links = [link(text, at(1000 * n, id=text)) for n, text in enumerate(ids)]
    first = bands[0].admit(*links, request_id="\0%s")
    bands[1].set_losses({("a\0b", "a\0"): 80})
    assert bands[1].admit(*links, request_id="\0%s") == first
    assert list(bands[2].links()) == sorted(ids, key=str.encode)
    assert bands[2].losses() == {("a\0b", "a\0"): 80}


def test_racing_replicas_cannot_pass_a_quota(bands):
    bands[0].put(default_policy={"max_links": 7, "max_lease": {"seconds": 600}})
    turns = enumerate(zip(itertools.cycle(bands), spaced(24), strict=False))
    calls = [band.begin_admit(offer, improve=turn % 2 == 1) for turn, (band, offer) in turns]
    granted = [link_id for call in calls for link_id in admitted(call.result())]
    assert len(granted) == 7 == bands[1].get().grant_count
    # Each renewal leaves the next replica's memory behind, which then decides from the store.
    for band in bands:
        [renewal] = band.renew(granted[0], lease_s=1e9).renewals
        assert renewal.expire_time.seconds < time.time() + 601


def test_racing_replicas_grant_one_spot_once(bands):
    for spot in range(10):
        calls = [b.begin_admit(pair(f"{spot}-{n}", 1000 * spot)) for n, b in enumerate(bands * 2)]
        assert sum(len(admitted(call.result())) for call in calls) == 1


def test_a_request_id_holds_on_every_replica(bands):
    for n, offer in enumerate(spaced(10)):
        calls = [band.begin_admit(offer, request_id=f"r{n}", lease_s=3600) for band in bands]
        first, *others = (call.result() for call in calls)
        assert (admitted(first), others) == ([offer.id], [first, first])
    with fails("ALREADY_EXISTS"):
        bands[1].release("x", request_id="r0")
    assert bands[2].get().revision == 11


def test_every_replica_streams_each_change_and_each_expiry_once(bands):
    streams = [band.watch(2) for band in bands]
    offers = spaced(9)
    for band, offer in zip(itertools.cycle(bands), offers):
        band.admit(offer, lease_s=0.1)
    first, *others = (take(stream, 18) for stream in streams)
    assert others == [first, first]
    assert [change.revision for change in first] == list(range(2, 20))
    assert [i for change in first for i in change.expired] == [offer.id for offer in offers]
    bands[0].delete(expected_revision=19)
    for stream in streams:
        with fails("NOT_FOUND"):
            take(stream, 2)


def test_a_renewal_on_one_replica_stops_the_expiry_on_the_others(bands):
    bands[0].admit(pair("a"), lease_s=1.5)
    bands[2].get()
    assert bands[1].renew("a", lease_s=3600).renewals[0].renewed
    time.sleep(1.7)
    assert [list(band.links()) for band in bands] == [["a"]] * 3


def test_a_listing_continued_on_another_replica_is_whole_or_aborted(bands):
    bands[0].admit(*spaced(2))
    first = bands[0].call("ListLinks", page_size=1)
    bands[1].release("link-00001")
    call = bands[1].begin("ListLinks", page_token=first.next_page_token)
    if call.code() != grpc.StatusCode.ABORTED:
        assert (call.result().revision, len(call.result().links)) == (first.revision, 1)


def test_an_incumbent_goes_ahead_of_an_admit_that_runs_elsewhere(replicas, bands):
    running = begin_solving(replicas[0], bands[0])
    update = bands[1].update(listener("station", 200, 200, cap_dbm=-68))
    assert (running.result().overtaken, running.result().revision) == (True, update.revision + 1)
    assert not bands[2].scene().violations()


def test_updates_elsewhere_do_not_starve_an_admit(replicas, bands):
    running = begin_solving(replicas[0], bands[0])
    for step in itertools.takewhile(lambda _: not running.done(), itertools.count()):
        bands[1 + step % 2].update(listener("station", step * 37 % 400, 200, cap_dbm=-62))
    assert len(admitted(running.result())) > 10
    assert not bands[2].scene().violations()


def test_a_replica_frozen_amid_its_writes_holds_nobody_up_for_good(replicas, bands):
    for attempt in range(3):
        offers = spaced(30, f"frozen-{attempt}", y_m=1000 * attempt)
        calls = [bands[0].begin_admit(offer, request_id=offer.id) for offer in offers]
        calls[3 * attempt].result()
        replicas[0].process.send_signal(signal.SIGSTOP)
        try:
            bands[1].update(beacon(f"radar-{attempt}", -9e4), timeout=30)
        finally:
            replicas[0].process.send_signal(signal.SIGCONT)
        for offer, call in zip(offers, calls, strict=True):
            assert call.code().name in ("OK", "UNAVAILABLE")
            assert admitted(bands[2].admit(offer, request_id=offer.id)) == [offer.id]
    assert [band.get().revision for band in bands] == [94] * 3


def test_while_the_database_is_away_calls_are_unavailable(replicas, bands, postgres):
    replica, band = replicas[0], bands[0]
    band.admit(pair("a"), lease_s=3600)
    postgres.stop()
    try:
        for call in band.get, band.links, lambda: band.renew("a"), lambda: band.release("a"):
            with pytest.raises(grpc.RpcError) as caught:
                call()
            assert caught.value.code().name == "UNAVAILABLE"
            assert postgres.password not in caught.value.details()
        wait_until(lambda: health(replica.channel) == "NOT_SERVING")
        assert health(replica.channel, "liveness") == "SERVING"
        assert replica.metric("admitd_store_up") == 0
    finally:
        postgres.start()
    wait_until(lambda: all(health(each.channel) == "SERVING" for each in replicas))
    assert band.release("a").revision == 3
    assert postgres.password not in replica.log_text() + replica.metrics_text()
