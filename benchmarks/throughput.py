"""Durable single-link Admits from several clients, beside the two costs that none can avoid."""

import contextlib
import multiprocessing
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc

from benchmarks import serving
from tests.contract.calls import admitted, new_band
from tests.daemon import Daemon, open_channel


def serve_nothing(pipe):
    handler = grpc.unary_unary_rpc_method_handler(lambda request, context: b"")
    handlers = [grpc.method_handlers_generic_handler("Empty", {"Call": handler})]
    server = grpc.server(ThreadPoolExecutor(8), handlers)
    pipe.send(server.add_insecure_port("127.0.0.1:0"))
    server.start()
    server.wait_for_termination()


@contextlib.contextmanager
def empty_grpc_call():
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=serve_nothing, args=[theirs])
    process.start()
    try:
        with open_channel(f"127.0.0.1:{ours.recv()}") as channel:
            call = channel.unary_unary("/Empty/Call")
            call(b"", wait_for_ready=True)
            yield lambda client, step: call(b"")
    finally:
        process.kill()
        process.join()


@contextlib.contextmanager
def bare_sqlite_commit(directory):
    database = sqlite3.connect(Path(directory, "bare.db"), check_same_thread=False)
    database.executescript(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE rows (value BLOB)"
    )

    def commit():
        with database:
            database.execute("INSERT INTO rows VALUES (?)", [bytes(200)])

    # One writer with a queue is fair to the clients, as a lock would not be.
    with contextlib.closing(database), ThreadPoolExecutor(1) as writer:
        yield lambda client, step: writer.submit(commit).result()


@contextlib.contextmanager
def durable_admit(directory, clients, band_count):
    with Daemon(Path(directory, f"bands-{band_count}")) as daemon:
        bands = [new_band(daemon, f"band-{n}") for n in range(band_count)]

        def admit(client, step):
            offer = serving.grid_link(step * clients + client)
            assert admitted(bands[client % band_count].admit(offer, request_id=offer.id))

        yield admit


def rows(directory, clients, duration_s):
    for name, subject in {
        "An empty gRPC call to a Python server": empty_grpc_call(),
        "A bare SQLite commit of one row": bare_sqlite_commit(directory),
        "Admit, all in one band": durable_admit(directory, clients, 1),
        "Admit, a band for each client": durable_admit(directory, clients, clients),
    }.items():
        with subject as call:
            starts, ends = serving.run_clients(call, clients, duration_s)
        yield name, serving.calls_a_second(starts, ends), *serving.percentiles(ends - starts)


def main():
    flags = serving.parser(__doc__)
    flags.add_argument("--clients", type=int, default=8, help="each waits for its answer")
    flags.add_argument("--seconds", type=float, default=10, help="for each row")
    arguments = flags.parse_args()
    with serving.scratch(arguments) as directory:
        serving.print_table(
            f"Calls from {arguments.clients} clients",
            ["Call", "Calls a second", "Median", "99th percentile"],
            rows(directory, arguments.clients, arguments.seconds),
        )


if __name__ == "__main__":
    main()
