"""Clients that keep changing a band, retry until they are answered, and note every answer."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import grpc

from tests.contract.calls import admitted
from tests.support.builders import beacon, candidate, crowd, listener
from tests.support.daemon import wait_until

# A replica that loses its database closes its port, which cancels the calls in progress.
RETRIED = {grpc.StatusCode[name] for name in ("UNAVAILABLE", "DEADLINE_EXCEEDED", "CANCELLED")}
ATTEMPT_S = 2
PATIENCE_S = 120


@dataclass(frozen=True)
class Answered:
    method: str
    request: object
    response: object


class Traffic:
    """Runs while it is entered. `bands` are calls to one band, through each of its daemons."""

    def __init__(self, bands, clients=4):
        self.bands = bands
        self.answers = []
        self.watched = []
        self.retries = 0
        self._clients = clients
        self._stopping = threading.Event()

    def __enter__(self):
        self._pool = ThreadPoolExecutor(self._clients + 1)
        self._running = [self._pool.submit(self._client, n) for n in range(self._clients)]
        self._running.append(self._pool.submit(self._watcher))
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._pool.shutdown()
        for each in self._running:
            each.result()

    def wait_for_answers(self, count):
        target = len(self.answers) + count
        wait_until(
            lambda: len(self.answers) >= target or any(each.done() for each in self._running),
            PATIENCE_S,
            interval_s=0.005,
        )

    def _client(self, number):
        rng, held, step = random.Random(number), [], 0
        while not self._stopping.is_set():
            step += 1
            method, fields = _random_call(rng, f"c{number}-{step}", held)
            response = self._until_answered(rng, method, self.bands[0].request(method, **fields))
            if method == "Admit" and response:
                held += admitted(response)

    def _until_answered(self, rng, method, request):
        give_up = time.monotonic() + PATIENCE_S
        while True:
            try:
                response = getattr(rng.choice(self.bands).stub, method)(request, timeout=ATTEMPT_S)
            except grpc.RpcError as error:
                # The grant that it would replace has ended.
                if error.code() == grpc.StatusCode.FAILED_PRECONDITION and request.replace:
                    return None
                if error.code() not in RETRIED or time.monotonic() > give_up:
                    raise
                self.retries += 1
                time.sleep(0.02)
            else:
                self.answers.append(Answered(method, request, response))
                return response

    def _watcher(self):
        rng = random.Random(0)
        while not self._stopping.is_set():
            band = rng.choice(self.bands)
            try:
                for change in band.call("Watch", timeout=1, start_revision=len(self.watched) + 1):
                    self.watched.append(change)
            except grpc.RpcError as error:
                if error.code() not in RETRIED:
                    raise
                time.sleep(0.02)


def _random_call(rng, name, held):
    """Every link has an id of its own, so that the history can be matched to the answers."""
    draw = rng.random()
    if draw < 0.12 and held:
        (moved,) = crowd(1, rng.random(), prefix=name, area_m2_each=40_000)
        return "Admit", {"candidates": [candidate(moved)], "replace": held[-1:], "request_id": name}
    if draw < 0.5:
        links = crowd(4, rng.random(), prefix=name, area_m2_each=10_000)
        lease_s = rng.choice([None, 0.2, 1, 600])
        offers = [candidate(each, rng.randint(1, 5)) for each in links]
        return "Admit", {"candidates": offers, "lease_s": lease_s, "request_id": name}
    if draw < 0.65:
        return "Renew", {"link_ids": held[-6:], "lease_s": rng.choice([0.5, 900])}
    if draw < 0.85:
        returned, held[:] = held[:-3], held[-3:]
        return "Release", {"link_ids": returned, "request_id": name}
    client = name.split("-")[0]
    arrival = rng.choice([beacon, listener])(client, rng.uniform(0, 200), rng.uniform(0, 200))
    if arrival.HasField("receiver"):
        arrival.max_interference_dbm = -65
    return "UpdateIncumbents", {"put": [arrival], "request_id": name}
