"""Which connection a client's calls take, when a replica fails or a proxy is set."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from admitd.client import Client, _channel
from admitd.errors import UnavailableError
from tests.client.balancer import Balancer
from tests.support.builders import beacon

# 250 kB of them.
LONG_IDS = [f"{index:0250}" for index in range(1_000)]


def lose_database(_forward, context):
    context.abort(grpc.StatusCode.UNAVAILABLE, "the database is away")


def test_a_call_leaves_a_replica_that_has_lost_its_database(daemon, relay, band):
    """Its connection is sound, so gRPC by itself would stay on it for ever."""
    with Balancer(relay.address) as balancer, Client(balancer.address) as client:
        client.get_band(band)
        balancer.target, relay.rules["GetBand"] = daemon.address, lose_database
        assert client.get_band(band).revision == client.get_band(band).revision == 1
        client.watch(band).close()
        client.get_band(band)
        assert balancer.connections == [relay.address, daemon.address]


@pytest.mark.timeout(60)
def test_a_watch_leaves_it_too(daemon, relay, band):
    with Balancer(relay.address) as balancer, Client(balancer.address) as client:
        changes = client.watch(band, start_revision=1)
        balancer.target = daemon.address
        assert next(changes).revision == 1


def test_a_call_finds_the_sound_one_among_a_names_addresses(daemon, relay, band):
    relay.rules["GetBand"] = lose_database
    with Client(f"ipv4:{relay.address},{daemon.address}", retry_s=60) as client:
        assert client.get_band(band).revision == 1


def test_leaving_a_connection_lets_its_other_calls_finish(relay, band):
    arrived, left = threading.Event(), threading.Event()

    def answer_late(forward, _):
        arrived.set()
        left.wait()
        return forward()

    relay.rules |= {"GetBand": answer_late, "Release": lose_database}
    with Client(relay.address, retry_s=0) as client, ThreadPoolExecutor() as threads:
        running = threads.submit(client.get_band, band)
        arrived.wait()
        with pytest.raises(UnavailableError):
            client.release(band, [])
        left.set()
        assert running.result().revision == 1


def test_a_frozen_replica_is_left_within_a_reads_deadline(daemon, relay, band):
    """With gRPC's own ping timeout of a minute, the call would end DEADLINE_EXCEEDED."""
    with Balancer(relay.address) as balancer, Client(balancer.address, timeout_s=18) as client:
        client.get_band(band)
        balancer.target, balancer.frozen = daemon.address, {relay.address}
        assert client.update_incumbents(band, put=[beacon("radar")]).revision == 2


def test_a_large_answer_on_a_slow_line_is_not_taken_for_a_frozen_daemon(daemon, band, monkeypatch):
    """A ping sent while it arrives is answered only after it, too late for the ping timeout."""
    monkeypatch.setattr(_channel, "_PING_TIMEOUT_MS", 200)
    with Balancer(daemon.address) as balancer, Client(balancer.address, retry_s=0) as client:
        balancer.pause_s_per_byte = 0.5 / 250_000
        assert len(client.renew(band, LONG_IDS, timeout_s=120).renewals) == len(LONG_IDS)


def test_a_large_request_on_a_slow_line_gets_through_at_its_second_attempt(
    daemon, band, monkeypatch
):
    """Here no ping can be answered in time, as the request is ahead of it."""
    monkeypatch.setattr(_channel, "_PING_TIMEOUT_MS", 200)
    hurried = dict(_channel._OPTIONS) | {"grpc.keepalive_time_ms": 500}
    monkeypatch.setattr(_channel, "_OPTIONS", hurried.items())
    with Balancer(daemon.address) as balancer, Client(balancer.address) as client:
        balancer.pause_s_per_byte = 1.5 / 250_000
        assert not client.list_links(band, link_ids=LONG_IDS).links
        assert len(balancer.connections) == 2


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_a_call_to_this_machine_does_not_go_through_a_proxy(daemon, band, monkeypatch, host):
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        for name in "no_proxy", "no_grpc_proxy", "grpc_proxy":
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("https_proxy", f"http://127.0.0.1:{proxy.getsockname()[1]}")
        with Client(daemon.address.replace("127.0.0.1", host), retry_s=0) as client:
            assert client.get_band(band).revision == 1


def test_only_this_machines_addresses_are_spared_the_proxy():
    here = "127.8.0.1:1 [::1]:1 [::ffff:127.0.0.1]:1 0.0.0.0:1 dns:///LocalHost.:1 a.localhost:1"
    there = "admitd.example:1 localhost.example:1 192.0.2.1:1 ipv4:127.0.0.1:1,192.0.2.1:1"
    assert [a for a in f"{here} {there}".split() if _channel._is_this_machine(a)] == here.split()
