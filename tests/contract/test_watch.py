"""Watch sends one message a revision, in order, without gaps or repeats."""

import time

from admitd.v1 import admission_pb2 as pb
from admitd.v1.admission_pb2_grpc import AdmissionServiceStub
from tests.contract.calls import BandCalls, fails, take
from tests.support.builders import at, beacon, changed, link, pair
from tests.support.daemon import open_channel, wait_until


def test_each_message_says_what_its_revision_changed(band):
    began = time.time()
    band.admit(pair("a"), pair("b", 1000), pair("weak", 2000, length_m=900), lease_s=3600)
    band.admit(pair("dry", 5000), dry_run=True)
    band.renew("a")
    band.release("b", "unknown")
    revocations = band.update(beacon("radar", 0, 11), remove=["unknown"]).revoked
    band.update(remove=["radar"])
    band.set_losses({("x", "y"): 80})
    band.put(impaired_budget_db=-10)
    history = band.history()
    assert [changed(change, "time", None) for change in history] == [
        pb.WatchResponse(revision=1, settings_changed=True),
        pb.WatchResponse(revision=2, granted=["a", "b"]),
        pb.WatchResponse(revision=3, released=["b"]),
        pb.WatchResponse(revision=4, incumbents_put=["radar"], revoked=revocations),
        pb.WatchResponse(revision=5, incumbents_removed=["radar"]),
        pb.WatchResponse(revision=6, path_losses_changed=True),
        pb.WatchResponse(revision=7, settings_changed=True),
    ]
    times = [began - 0.001, *(c.time.ToNanoseconds() / 1e9 for c in history[1:]), time.time()]
    assert times == sorted(times)


def test_zero_starts_at_the_next_revision(band):
    band.update(beacon("before"))
    stream = band.watch(0)
    stream.initial_metadata()
    band.update(beacon("after"))
    assert next(stream).incumbents_put == ["after"]
    stream.cancel()


def test_a_later_revision_is_waited_for(band):
    stream = band.watch(5)
    for index in range(5):
        band.update(beacon(f"radar-{index}"))
    assert [change.revision for change in take(stream, 2)] == [5, 6]
    stream.cancel()


def test_watchers_that_join_a_busy_band_miss_nothing(band):
    streams = []
    for index in range(40):
        writing = band.begin("UpdateIncumbents", put=[beacon(f"radar-{index}")])
        streams.append(band.watch(1))
        writing.result()
    for stream in streams:
        assert [change.revision for change in take(stream, 41)] == list(range(1, 42))
        stream.cancel()


def test_deleting_the_band_ends_the_stream_even_if_its_name_is_reused(band):
    stream = band.watch(1)
    next(stream)
    band.update(beacon("radar"))
    band.update(remove=["radar"])
    band.delete()
    band.put()
    assert [change.revision for change in take(stream, 2)] == [2, 3]
    with fails("NOT_FOUND"):
        take(stream, 2)


def test_hundreds_of_watchers_all_hear_and_starve_no_call(daemon, band):
    streams = [band.watch(1) for _ in range(300)]
    assert {next(stream).revision for stream in streams} == {1}
    assert daemon.metric("admitd_watchers") >= 300
    band.admit(pair("a"))
    for stream in streams:
        assert next(stream).granted == ["a"]
        stream.cancel()
    wait_until(lambda: daemon.metric("admitd_watchers") < 100)


def test_a_stalled_watcher_holds_up_nobody_and_misses_nothing(daemon, band):
    """Ten megabytes of changes is more than the connection will buffer."""
    links = [link(f"{n:0256}", at(n)) for n in range(500)]
    with open_channel(daemon.address) as channel:
        stalled = BandCalls(AdmissionServiceStub(channel), band.name).watch(1)
        next(stalled)
        lively = band.watch(2)
        for _ in range(40):
            band.update(*links)
            last = band.update(remove=[each.id for each in links]).revision
            assert take(lively, 2)[1].revision == last
        lively.cancel()
        assert [change.revision for change in take(stalled, 80)] == list(range(2, 82))
