"""Queues, solves, watchers and history are bounded."""

import grpc
import pytest

from tests.contract.calls import admitted, fails, new_band, revoked
from tests.robustness.long_solve import ENDLESS, begin_solving, wait_until_idle
from tests.support.builders import beacon, crowd, pair
from tests.support.daemon import Daemon, wait_until

FLAGS = ["--max-queue=3", "--max-solves=2", "--max-solve-mib=600", "--max-watchers=2"]
FLAGS += ["--history-retention=1s", "--request-id-retention=1s"]


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("overload"), *FLAGS) as running:
        yield running


def test_a_full_queue_refuses_admits_but_no_incumbent(daemon, band):
    band.admit(pair("jammed", 9e4))
    running = begin_solving(daemon, band, **ENDLESS)
    waiting = [band.begin_admit(pair(f"w{n}", 1e4 + 1000 * n)) for n in range(8)]
    wait_until(lambda: sum(call.done() for call in waiting) >= 5)
    assert revoked(band.update(beacon("radar", 9e4, 11))) == ["jammed"]
    assert running.cancel()

    refused = [call for call in waiting if call.exception()]
    assert len(refused) == 5
    for call in refused:
        with fails("RESOURCE_EXHAUSTED", "max-queue"):
            call.result()
    assert band.get().grant_count == 3


def test_solves_are_limited_but_revocation_is_not(daemon, band):
    band.admit(pair("jammed"))
    running = [begin_solving(daemon, new_band(daemon, f"{band.name}-{n}"), **ENDLESS) for n in "ab"]
    with fails("RESOURCE_EXHAUSTED", "max-solves"):
        band.admit(*crowd(50))
    assert revoked(band.update(beacon("radar", 0, 11))) == ["jammed"]
    assert all(call.cancel() for call in running)
    wait_until_idle(daemon)
    assert admitted(band.admit(*crowd(50)))


def test_a_batch_too_large_for_the_solvers_memory_is_refused(band):
    with fails("RESOURCE_EXHAUSTED", "max-solve-mib"):
        band.admit(*crowd(10_000))
    assert band.admit(*crowd(50)).revision == 2


def test_watchers_are_limited(daemon, band):
    streams = [band.watch(2) for _ in range(2)]
    wait_until(lambda: daemon.metric("admitd_watchers") == 2)
    with fails("RESOURCE_EXHAUSTED", "max-watchers"):
        next(band.watch(2))
    for stream in streams:
        stream.cancel()
    wait_until(lambda: daemon.metric("admitd_watchers") == 0)
    stream = band.watch(2)
    stream.initial_metadata()
    band.update(beacon("radar"))
    assert next(stream).revision == 2
    stream.cancel()


def test_old_history_and_request_ids_are_pruned(band):
    band.admit(pair("a"), request_id="r")

    def code_of(call):
        try:
            call()
        except grpc.RpcError as error:
            return error.code().name
        return "OK"

    wait_until(lambda: code_of(lambda: band.history(1)) == "OUT_OF_RANGE", interval_s=0.2)
    wait_until(lambda: code_of(lambda: band.release("b", request_id="r")) == "OK", interval_s=0.2)
    assert list(band.links()) == ["a"]
    stream = band.watch(3)
    stream.initial_metadata()
    band.release("a")
    assert next(stream).released == ["a"]
    stream.cancel()
