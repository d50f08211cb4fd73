"""A real daemon in a process of its own."""

import json
import os
import signal
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import grpc
from prometheus_client.parser import text_string_to_metric_families

from admitd.v1 import admission_pb2_grpc
from tests.contract.calls import health

ADMITD = [sys.executable, "-m", "admitd"]
# The first start on a machine compiles the kernels.
START_TIMEOUT_S = 280
CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    ("grpc.enable_http_proxy", 0),
    # A connection of its own, and a quick return after a restart.
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 200),
]


def environment(**variables):
    """This process's environment without its ADMITD_* settings, plus the given ones."""
    return {k: v for k, v in os.environ.items() if not k.startswith("ADMITD_")} | variables


def open_channel(address, credentials=None):
    if credentials is None:
        return grpc.insecure_channel(address, CHANNEL_OPTIONS)
    return grpc.secure_channel(address, credentials, CHANNEL_OPTIONS)


def wait_until(condition, timeout_s=60, interval_s=0.02):
    """Polls until the condition gives something true, and returns that."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"still false after {timeout_s} s: {condition}")
        time.sleep(interval_s)
    return result


class Daemon:
    """`admitd serve` on free loopback ports, with its log and its SQLite store in `directory`.

    `store` names another store, and `credentials` are those with which `stub` connects.
    A restart keeps the ports, so `address` and `stub` stay good.
    """

    def __init__(self, directory, *flags, store=None, credentials=None, env=None):
        self.directory = Path(directory)
        self.directory.mkdir(parents=True, exist_ok=True)
        self.flags = [str(flag) for flag in flags]
        self.store = store or self.directory / "admitd.db"
        self.log_path = self.directory / "daemon.log"
        self.address = self.metrics_address = "127.0.0.1:0"
        self.process = self.channel = self.stub = None
        self._credentials = credentials
        self._environment = environment(**(env or {}))

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.channel.close()
        self.stop()

    @property
    def metrics_url(self):
        return f"http://{self.metrics_address}/metrics"

    def start(self):
        """Returns once the daemon has logged that it serves and `stub` is connected."""
        earlier_lines = len(self.log_lines())
        command = [*ADMITD, "serve", "--listen", self.address]
        command += ["--metrics-listen", self.metrics_address, "--store", str(self.store)]
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(
                command + self.flags,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=self._environment,
            )
        try:
            serving = wait_until(lambda: self._serving_line(earlier_lines), START_TIMEOUT_S)
            self.address, self.metrics_address = serving["listen"], serving["metrics_listen"]
            if self.channel is None:
                self.channel = open_channel(self.address, self._credentials)
                self.stub = admission_pb2_grpc.AdmissionServiceStub(self.channel)
            else:
                wait_until(self.health)
        except BaseException:
            self.kill()
            raise
        return self

    def health(self):
        """Its status, or None if no call gets through. The channel's own state may be stale."""
        with suppress(grpc.RpcError):
            return health(self.channel, timeout=5, wait_for_ready=True)

    def stop(self):
        """Sends SIGTERM and returns the exit code."""
        self.process.send_signal(signal.SIGCONT)
        self.process.terminate()
        try:
            return self.process.wait(timeout=60)
        except subprocess.TimeoutExpired:
            self.kill()
            raise

    def kill(self):
        self.process.kill()
        self.process.wait()

    def log_text(self):
        return self.log_path.read_text(errors="replace") if self.log_path.exists() else ""

    def log_lines(self):
        """The JSON lines logged so far, over all starts, parsed."""
        complete = self.log_text().split("\n")[:-1]
        return [json.loads(line) for line in complete if line[:1] + line[-1:] == "{}"]

    def metrics_text(self):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(self.metrics_url, timeout=60) as page:
            return page.read().decode()

    def metric(self, name, **labels):
        """The sum of the samples that have this name and these labels; None if there is none."""
        lines = [line for line in self.metrics_text().splitlines() if line.startswith(name)]
        values = [
            sample.value
            for family in text_string_to_metric_families("\n".join(lines))
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        ]
        return sum(values) if values else None

    def _serving_line(self, earlier_lines):
        if self.process.poll() is not None:
            raise RuntimeError(f"admitd exited with {self.process.returncode}:\n{self.log_text()}")
        lines = self.log_lines()[earlier_lines:]
        return next((line for line in lines if line.get("event") == "serving"), None)
