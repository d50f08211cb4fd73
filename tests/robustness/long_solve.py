"""Admits that take long enough for other things to happen meanwhile."""

import time

import psutil

from tests.support.builders import crowd
from tests.support.daemon import wait_until

# Far more work than a test waits for: it cancels the call, or stops the daemon.
ENDLESS = {"algorithm": "ALGORITHM_EXACT", "effort": "EFFORT_HIGH"}


def processor_s(daemon):
    times = psutil.Process(daemon.process.pid).cpu_times()
    return times.user + times.system


def begin_solving(daemon, band, links=None, **fields):
    """Returns an Admit's future once the daemon has spent some processor time on it."""
    before_s = processor_s(daemon)
    call = band.begin_admit(*links or crowd(400), **{"effort": "EFFORT_HIGH"} | fields)
    wait_until(lambda: call.done() or processor_s(daemon) > before_s + 0.15)
    assert not call.done(), call.exception() or "the solve was too short for this test"
    return call


def wait_until_idle(daemon):
    """Fails if the daemon goes on to use the processor for more than a few seconds."""
    first_s = processor_s(daemon)

    def is_idle():
        before_s = processor_s(daemon)
        time.sleep(0.3)
        return processor_s(daemon) - before_s < 0.02

    wait_until(is_idle)
    assert processor_s(daemon) - first_s < 4
