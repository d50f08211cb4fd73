"""The gateway killed at any moment, and a daemon that is away."""

import http.client
import itertools
import random
import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import grpc
import psutil
import pytest

from tests.sas.gateway import Gateway, codes
from tests.sas.radios import asking, cbrs, inquiry, radio, radios
from tests.support.daemon import wait_until

CUT_OFF = OSError, http.client.HTTPException


class Wire(grpc.GenericRpcHandler):
    """Passes calls on to the daemon. It can refuse them all, or hold back one method's answer."""

    def __init__(self, daemon):
        self._channel, self.is_cut, self.held_method = daemon.channel, False, None
        self.holding, self.go_on = threading.Event(), threading.Event()
        self.server = grpc.server(ThreadPoolExecutor(8), [self])
        self.address = f"127.0.0.1:{self.server.add_insecure_port('127.0.0.1:0')}"

    def hold(self, method):
        self.holding.clear()
        self.go_on.clear()
        self.held_method = method

    def service(self, details):
        def pass_on(request, context):
            if self.is_cut:
                context.abort(grpc.StatusCode.UNAVAILABLE, "cut")
            response = self._channel.unary_unary(details.method)(request)
            if details.method.rpartition("/")[2] == self.held_method:
                self.held_method = None
                self.holding.set()
                self.go_on.wait(60)
            return response

        return grpc.unary_unary_rpc_method_handler(pass_on)


@pytest.fixture(scope="module")
def wired(daemon, client, tmp_path_factory):
    client.put_band(cbrs("sas-wired"))
    wire, directory = Wire(daemon), tmp_path_factory.mktemp("wired")
    wire.server.start()
    with Gateway(directory, wire.address, "sas-wired", "--retry=0s") as gateway:
        yield gateway, wire
    wire.server.stop(0)


@pytest.fixture
def scene(wired):
    """A gateway that reaches the daemon through a wire, its caller, and a radio with a grant."""
    gateway, wire = wired
    proxy = gateway.caller()
    [one] = proxy.register(radios(1))
    [grant] = proxy.grant([asking(one)])
    with ThreadPoolExecutor(1) as background:

        def held_after(rpc, method, objects):
            """Starts a request, and returns once the daemon has carried out that RPC for it."""
            wire.hold(rpc)
            answers = background.submit(proxy.call, method, objects)
            assert wire.holding.wait(60)
            return answers

        yield gateway, wire, proxy, one, grant, held_after
        wire.is_cut = False
        wire.go_on.set()


@pytest.mark.parametrize("rpc", ["Admit", "Renew"])
def test_a_grant_that_a_kill_cuts_short_is_given_back(scene, links, rpc):
    gateway, wire, proxy, one, grant, held_after = scene
    held_after(rpc, "grant", [asking(one, 3600, 3610)])
    assert len(links("sas-wired")) == 2
    gateway.kill()
    wire.go_on.set()
    gateway.start()
    assert list(links("sas-wired")) == [grant["grantId"]]
    assert codes(proxy.beat([grant])) == [0]
    proxy.grant([asking(one, 3600, 3610)])


def test_a_slow_grant_holds_up_no_heartbeat_and_is_neither_swept_nor_made_twice(scene, links):
    _, wire, proxy, one, grant, held_after = scene
    answers = held_after("Admit", "grant", [asking(one, 3600, 3610)])
    assert codes(proxy.beat([grant])) == [0]
    assert codes(proxy.call("grant", [asking(one, 3605, 3615)])) == [401]
    assert codes(proxy.call("relinquishment", [grant])) == [0]
    wire.go_on.set()
    assert list(links("sas-wired")) == [answers.result()[0]["grantId"]]


def test_a_radio_that_registers_again_during_its_grant_gets_none(scene, links):
    _, wire, proxy, one, _, held_after = scene
    answers = held_after("Admit", "grant", [asking(one, 3600, 3610)])
    proxy.register([radio(0, latitude=45)])
    wire.go_on.set()
    assert codes(answers.result()) == [103]
    wait_until(lambda: not links("sas-wired"))


def test_a_grant_that_is_relinquished_during_its_heartbeat_is_not_authorized(scene):
    _, wire, proxy, _, grant, held_after = scene
    answers = held_after("Renew", "heartbeat", [grant | {"operationState": "GRANTED"}])
    proxy.call("relinquishment", [grant])
    wire.go_on.set()
    assert codes(answers.result()) == [500]


def test_without_the_daemon_nobody_is_authorized_and_releases_wait(scene, links):
    gateway, wire, proxy, one, grant, _ = scene
    [leaving] = proxy.grant([asking(one, 3600, 3610)])
    refused_before = gateway.metric("admitd_sas_requests_total", status="503")
    wire.is_cut = True
    assert proxy.status("heartbeat", [grant | {"operationState": "GRANTED"}]) == 503
    assert proxy.status("grant", [asking(one, 3650, 3660)]) == 503
    assert proxy.status("spectrumInquiry", [inquiry(one)]) == 503
    assert codes(proxy.call("relinquishment", [leaving])) == [0]
    assert gateway.metric("admitd_sas_releases_owed") == 1
    assert gateway.metric("admitd_sas_requests_total", status="503") == refused_before + 3
    wire.is_cut = False
    wait_until(lambda: list(links("sas-wired")) == [grant["grantId"]])
    assert codes(proxy.beat([grant])) == [0]


def test_on_a_full_disk_nothing_is_promised_and_radios_on_air_stay_so(scene, links):
    gateway, _, proxy, one, grant, _ = scene
    proxy.beat([grant])
    process = psutil.Process(gateway.process.pid)
    limits = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (0, limits[1]))
    try:
        assert proxy.status("registration", radios(2)) == 503
        assert proxy.status("grant", [asking(one, 3600, 3610)]) == 503
        assert codes(proxy.beat([grant], "AUTHORIZED")) == [0]
    finally:
        process.rlimit(psutil.RLIMIT_FSIZE, limits)
    assert list(links("sas-wired")) == [grant["grantId"]]
    proxy.grant([asking(one, 3600, 3610)])


def test_kills_at_random_moments_lose_nothing_and_leave_nothing(daemon, client, links, tmp_path):
    client.put_band(cbrs("sas-killed"))
    names, rng = itertools.count(), random.Random(1)
    registered, kept, authorized, ended = [], [], [], []

    def live(proxy):
        with suppress(*CUT_OFF):
            while True:
                stays, leaves = proxy.register([radio(next(names)), radio(next(names))])
                registered.append(stays)
                grants = proxy.grant([asking(stays), asking(stays, 3600, 3610), asking(leaves)])
                kept.append(grants[0])
                proxy.beat(grants[:1])
                authorized.append(grants[0])
                proxy.call("relinquishment", grants[1:2])
                proxy.call("deregistration", [leaves])
                ended.extend(grants[1:])

    with Gateway(tmp_path, daemon.address, "sas-killed") as gateway, ThreadPoolExecutor(3) as pool:
        proxy = gateway.caller()
        for _ in range(4):
            progress = len(ended)
            lives = [pool.submit(live, proxy) for _ in range(3)]
            wait_until(lambda progress=progress: len(ended) > progress)
            time.sleep(rng.uniform(0, 0.1))
            gateway.kill()
            for life in lives:
                life.result()
            gateway.start()
        assert set(codes(proxy.beat(authorized, "AUTHORIZED") + proxy.beat(kept))) == {0}
        assert set(codes(proxy.call("spectrumInquiry", list(map(inquiry, registered))))) == {0}
        assert set(codes(proxy.beat(ended))) == {103}
    with closing(sqlite3.connect(gateway.registry)) as registry:
        known = {
            id_ for (id_,) in registry.execute("SELECT grant_id FROM grants NATURAL JOIN radios")
        }
    assert links("sas-killed").keys() == known
