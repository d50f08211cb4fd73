"""A limit on the size of the daemon's files stands in for a full disk."""

import contextlib
import resource

import grpc
import pytest

from tests.contract.calls import admitted, fails, new_band
from tests.support.builders import beacon, pair, spaced
from tests.support.daemon import Daemon, wait_until

pytestmark = pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")


@contextlib.contextmanager
def files_limited(daemon, size_bytes):
    soft, hard = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (size_bytes, hard))
    try:
        yield
    finally:
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (soft, hard))


def test_with_no_room_even_for_the_log_writes_fail_and_reads_go_on(tmp_path):
    with Daemon(tmp_path) as daemon:
        band = new_band(daemon, "band")
        band.admit(pair("a"), lease_s=3600)
        before = band.state()
        with files_limited(daemon, 0):
            for write in (
                lambda: band.admit(pair("b", 1000), request_id="r"),
                lambda: band.update(beacon("radar", 0, 11)),
                lambda: band.set_losses({("x", "y"): 80}),
                lambda: band.renew("a", lease_s=7200),
                lambda: band.release("a"),
                lambda: band.put(impaired_budget_db=-10),
                lambda: new_band(daemon, "other"),
            ):
                with fails("RESOURCE_EXHAUSTED"):
                    write()
            assert band.state() == before
            assert len(band.history()) == 2
            assert admitted(band.admit(pair("b", 1000), dry_run=True)) == ["b"]
            assert daemon.metric("admitd_store_errors_total") >= 7
        assert band.admit(pair("b", 1000), request_id="r").revision == 3
        assert daemon.metric("admitd_store_up") == 1


def test_a_lease_that_ends_on_a_full_disk_stops_no_read_and_expires_once(tmp_path):
    with Daemon(tmp_path) as daemon:
        band = new_band(daemon, "band")
        band.admit(pair("a"), lease_s=1.5)
        with files_limited(daemon, 0):
            wait_until(lambda: daemon.metric("admitd_store_errors_total"))
            assert band.get().revision == band.call("ListLinks").revision
        stream = band.watch(3)
        assert next(stream).expired == ["a"]
        stream.cancel()
        assert band.get().revision == 3


def test_a_disk_that_fills_in_the_middle_of_a_commit_loses_nothing(tmp_path):
    with Daemon(tmp_path) as daemon:
        band = new_band(daemon, "band")
        granted, errors = [], []
        with files_limited(daemon, max(f.stat().st_size for f in tmp_path.iterdir()) + 200_000):
            for batch in range(30):
                try:
                    granted += admitted(band.admit(*spaced(100, f"b{batch:02}", 1000 * batch)))
                except grpc.RpcError as error:
                    errors.append(error.code().name)
            assert set(errors) == {"RESOURCE_EXHAUSTED"}
            assert list(band.links()) == granted != []
        band.admit(pair("later", -1000))
        before = band.state()
        daemon.kill()
        daemon.start()
        assert band.state() == before
