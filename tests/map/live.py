"""Runs `admitd map --live` as a user does."""

import signal
import subprocess
from contextlib import contextmanager

from tests.support.daemon import ADMITD, environment


@contextmanager
def live_map(daemon, band_name, *flags):
    """Yields the page's address. The command must then end quietly at Ctrl-C."""
    with subprocess.Popen(
        [*ADMITD, "map", band_name, "--live", "--server", daemon.address, *flags],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=environment(),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        try:
            address = command.stdout.readline().strip()
            assert address.startswith("http://127.0.0.1:"), command.stderr.read()
            yield address
        finally:
            command.send_signal(signal.SIGINT)
            complaints = command.stderr.read()
        assert (command.wait(), "Traceback" in complaints) == (130, False), complaints
