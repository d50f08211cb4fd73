"""Service while a daemon dies: three replicas on PostgreSQL, beside one daemon on SQLite.

Each client admits a link and releases it, over and over. When a call fails or takes too long, the
client repeats it on the next replica, with the same request id.
"""

import contextlib
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import numpy as np

from benchmarks import serving
from tests.contract.calls import BandCalls, admitted, new_band
from tests.robustness.traffic import RETRIED
from tests.support.daemon import Daemon
from tests.support.postgres import Postgres

ATTEMPT_S = 1
PATIENCE_S = 120


class Client:
    def __init__(self, daemons, band_name, number):
        self._bands = [BandCalls(daemon.stub, band_name) for daemon in daemons]
        self._number = self._replica = number

    def call(self, step):
        offer = serving.grid_link(self._number)
        options = {"request_id": f"{self._number}-{step}", "timeout": ATTEMPT_S}
        if step % 2:
            assert not self._retry(lambda band: band.release(offer.id, **options)).unknown_link_ids
        else:
            assert admitted(self._retry(lambda band: band.admit(offer, **options)))

    def _retry(self, attempt):
        give_up = time.monotonic() + PATIENCE_S
        while True:
            try:
                return attempt(self._bands[self._replica % len(self._bands)])
            except grpc.RpcError as error:
                if error.code() not in RETRIED or time.monotonic() > give_up:
                    raise
                self._replica += 1
                time.sleep(0.01)


def nothing(daemon, duration_s):
    pass


def kill(daemon, duration_s):
    daemon.kill()
    daemon.start()


def freeze(daemon, duration_s):
    daemon.process.send_signal(signal.SIGSTOP)
    time.sleep(duration_s)
    daemon.process.send_signal(signal.SIGCONT)


def measure(daemons, fault, client_count, duration_s):
    """The fault strikes each daemon in turn, since only some are caught holding a lock."""
    band = new_band(daemons[0], fault.__name__)
    clients = [Client(daemons, band.name, number) for number in range(client_count)]
    with ThreadPoolExecutor(1) as pool:
        traffic = pool.submit(
            serving.run_clients, lambda n, step: clients[n].call(step), client_count, duration_s
        )
        began = time.monotonic()
        for turn, daemon in enumerate(daemons):
            time.sleep(max(0, began + duration_s * (turn + 0.2) / len(daemons) - time.monotonic()))
            fault(daemon, 0.6 * duration_s / len(daemons))
        starts, ends = traffic.result()
    assert band.get().revision == 1 + len(ends), "a change was lost, or made twice"
    longest_gap_s = np.diff(np.sort(ends)).max()
    return (
        serving.calls_a_second(starts, ends),
        *serving.percentiles(ends - starts),
        serving.ms((ends - starts).max()),
        serving.ms(longest_gap_s),
    )


def rows(directory, *load):
    with Daemon(Path(directory, "sqlite")) as daemon:
        yield "One on SQLite", "none", *measure([daemon], nothing, *load)
        yield "One on SQLite", "killed and started again", *measure([daemon], kill, *load)
    with Postgres() as postgres, contextlib.ExitStack() as stack:
        url = postgres.create_database()
        replicas = [stack.enter_context(Daemon(Path(directory, n), store=url)) for n in "abc"]
        for fault, name in (nothing, "none"), (kill, "killed in turn"), (freeze, "frozen in turn"):
            yield "Three on PostgreSQL", name, *measure(replicas, fault, *load)


def main():
    flags = serving.parser(__doc__)
    flags.add_argument("--clients", type=int, default=8, help="each waits for its answer")
    flags.add_argument("--seconds", type=float, default=30, help="for each row")
    arguments = flags.parse_args()
    with serving.scratch(arguments) as directory:
        serving.print_table(
            f"Writes to one band from {arguments.clients} clients",
            ["Daemons", "Fault", "Calls a second", "Median", "99th", "Longest call", "Longest gap"],
            rows(directory, arguments.clients, arguments.seconds),
        )


if __name__ == "__main__":
    main()
