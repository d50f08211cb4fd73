"""A replica that cannot serve, or cannot serve one band, says so and lets its clients go."""

import contextlib

import grpc
import pytest

from admitd.records.v1.records_pb2 import Change
from admitd.store.opening import open_store
from admitd.store.rows import Entry
from admitd.v1 import admission_pb2 as pb
from admitd.v1.admission_pb2_grpc import AdmissionServiceStub
from tests.contract.calls import BandCalls, fails, health, new_band, take
from tests.support import builders
from tests.support.builders import listener, pair
from tests.support.command import admitd
from tests.support.daemon import Daemon, open_channel, wait_until
from tests.support.relay import Balancer, Relay

# A Propagation whose model is field 15, which this version lacks.
UNKNOWN_MODEL = pb.Propagation.FromString(b"\x7a\x00")


def put_settings(location, settings):
    """Commits settings as a later release would, without asking this one what it makes of them."""
    change = Change(settings=settings)
    with contextlib.closing(open_store(location)) as store, store.transaction(settings.name) as to:
        last = to.head()
        head = last.sequence + 1, last.revision + 1, last.time_ns + 1000
        event = pb.WatchResponse(revision=head[1], settings_changed=True).SerializeToString()
        entry = Entry(settings.name, *head, last.time_ns, change.SerializeToString(), event)
        to.extend([(entry, change)])


def port_of(daemon):
    return int(daemon.address.rpartition(":")[2])


def answer(call):
    with contextlib.suppress(grpc.RpcError):
        return call()


@pytest.fixture(scope="module")
def relay(postgres):
    with Relay(postgres.port) as running:
        yield running


@pytest.fixture(scope="module")
def healthy(postgres, tmp_path_factory):
    url = postgres.create_database()
    with Daemon(tmp_path_factory.mktemp("healthy"), store=url) as running:
        yield running


def test_plain_stubs_leave_a_replica_that_has_lost_its_database(healthy, postgres, relay, tmp_path):
    """Behind a TCP balancer and behind a name with two addresses, and with their Watch."""
    url = healthy.store.replace(f":{postgres.port}/", f":{relay.port}/")
    direct = new_band(healthy, "moving")
    direct.admit(pair("a"))
    with (
        Daemon(tmp_path, "--health-listen=127.0.0.1:0", store=url) as failing,
        Balancer([port_of(failing), port_of(healthy)]) as balancer,
        open_channel(f"127.0.0.1:{balancer.port}") as balanced,
        open_channel(f"ipv4:{failing.address},{healthy.address}") as named,
    ):
        bands = [BandCalls(AdmissionServiceStub(each), "moving") for each in (balanced, named)]
        streams = [band.watch(3) for band in bands]
        wait_until(lambda: failing.metric("admitd_watchers") >= 1)
        for stream in streams:
            stream.initial_metadata()
        relay.flowing.clear()
        try:
            direct.update(listener("dish", 1))
            for band, stream in zip(bands, streams, strict=True):
                with fails("UNAVAILABLE", "lost its database"):
                    take(stream, 1)
                [change] = wait_until(lambda b=band: answer(lambda: take(b.watch(3), 1)), 30)
                assert change.revoked[0].link_id == "a"
        finally:
            relay.flowing.set()
        wait_until(lambda: failing.health() == "SERVING")
        assert take(BandCalls(failing.stub, "moving").watch(3), 1) == [change]


def test_a_band_of_an_unknown_model_is_refused_and_the_others_are_served(healthy):
    band, other = new_band(healthy, "future"), new_band(healthy, "present")
    band.admit(pair("a"), lease_s=3600)
    put_settings(healthy.store, builders.band("future", propagation=UNKNOWN_MODEL))
    wait_until(lambda: "cannot be served" in healthy.log_text())
    for number in range(10):
        assert band.renew("a").renewals[0].renewed
        assert other.admit(pair(f"link-{number}", 1000 * number)).decisions[0].admitted
        for refused in band.get, band.links, lambda: band.admit(pair("b", 9000)):
            with fails("FAILED_PRECONDITION", "'future'"):
                refused()
    assert healthy.metric("admitd_links", band="future") is None
    [complaint] = [line for line in healthy.log_lines() if line["level"] != "info"]
    assert "exception" not in complaint

    put_settings(healthy.store, builders.band("future"))
    assert (band.get().revision, list(band.links())) == (4, ["a"])


def test_a_start_on_a_band_of_an_unknown_model_fails_in_one_line(tmp_path):
    put_settings(str(tmp_path / "store.db"), builders.band("future", propagation=UNKNOWN_MODEL))
    ports = "--listen=127.0.0.1:0", "--metrics-listen=127.0.0.1:0"
    finished = admitd("serve", *ports, "--store", tmp_path / "store.db")
    [line] = [line for line in finished.stderr.splitlines() if not line.startswith("{")]
    assert finished.returncode
    assert "band 'future'" in line


def test_a_hanging_commit_shows_and_does_not_outlast_the_drain(healthy, postgres, tmp_path):
    band = new_band(healthy, "hanging")
    with Daemon(tmp_path, "--drain=0.1s", store=healthy.store) as writer, postgres.standby_away():
        hanging = BandCalls(writer.stub, "hanging").begin_admit(pair("a"))
        waiting = wait_until(postgres.waiting_commits)
        assert writer.stop() == 0
        assert "stopped with work unfinished" in writer.log_text()
        assert hanging.code().name != "OK"

        wait_until(lambda: "a commit is hanging" in healthy.log_text())
        assert (health(healthy.channel), healthy.metric("admitd_store_up")) == ("NOT_SERVING", 0)
        assert (band.get().revision, postgres.waiting_commits()) == (1, waiting)
    wait_until(lambda: health(healthy.channel) == "SERVING")
    assert list(band.links()) == ["a"]
