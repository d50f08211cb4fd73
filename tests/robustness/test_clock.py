"""A daemon whose wall clock jumps."""

import pytest

from tests.contract.calls import new_band
from tests.support.builders import beacon, pair
from tests.support.daemon import Daemon

HOUR_S = 3600
# Python runs this as it starts, before the daemon has imported anything. It leaves time.time
# alone, which gRPC compares with deadlines from the true clock.
SITECUSTOMIZE = """
import pathlib, time
shift = pathlib.Path(__file__).with_name("shift_s")
true_ns = time.time_ns
time.time_ns = lambda: true_ns() + int(shift.read_text()) * 10**9
"""


def shift_clock(directory, shift_s):
    (directory / "next").write_text(str(shift_s))
    (directory / "next").replace(directory / "shift_s")


@pytest.fixture
def shifted(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(SITECUSTOMIZE)
    shift_clock(tmp_path, 0)
    with Daemon(tmp_path, env={"PYTHONPATH": str(tmp_path)}) as running:
        yield running


def test_a_clock_that_steps_back_revives_nothing(shifted):
    band = new_band(shifted, "band")
    band.admit(pair("lapsed"), lease_s=HOUR_S)
    kept = band.admit(pair("kept", 1000), lease_s=9 * HOUR_S)
    shift_clock(shifted.directory, 2 * HOUR_S)
    assert not band.renew("lapsed").renewals[0].renewed
    shift_clock(shifted.directory, -5 * HOUR_S)
    band.update(beacon("before-the-restart", 9e4))
    shifted.kill()
    shifted.start()
    band.update(beacon("after-the-restart", 9e4))

    lapsed, renewal = band.renew("lapsed", "kept").renewals
    assert (lapsed.renewed, renewal.renewed) == (False, True)
    assert renewal.expire_time.ToNanoseconds() >= kept.expire_time.ToNanoseconds()
    times = [change.time.ToNanoseconds() for change in band.history()]
    assert times == sorted(times)


def test_history_and_request_ids_last_a_day_by_default(shifted):
    band = new_band(shifted, "band")
    first = band.admit(pair("a"), request_id="r")
    shifted.stop()
    shift_clock(shifted.directory, 23 * HOUR_S + 3000)
    shifted.start()
    band.release("a")
    assert band.admit(pair("a"), request_id="r") == first
    assert len(band.history()) == 3
