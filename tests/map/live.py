"""Runs `admitd map --live` as a user does."""

import signal
import subprocess
import sys
from contextlib import contextmanager

from tests.support.daemon import environment

# A job in the background inherits a Ctrl-C that is ignored. A preexec_fn would fork gRPC's threads.
_HEARING_CTRL_C = (
    "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
    " runpy.run_module('admitd', run_name='__main__')"
)
ADMITD = [sys.executable, "-c", _HEARING_CTRL_C]


@contextmanager
def live_map(daemon, band_name, *flags):
    """Yields the page's address. The command must then end quietly at Ctrl-C."""
    with subprocess.Popen(
        [*ADMITD, "map", band_name, "--live", "--server", daemon.address, *flags],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=environment(),
    ) as command:
        try:
            address = command.stdout.readline().strip()
            assert address.startswith("http://127.0.0.1:"), command.stderr.read()
            yield address
        finally:
            command.send_signal(signal.SIGINT)
            complaints = command.stderr.read()
        assert (command.wait(), "Traceback" in complaints) == (130, False), complaints
