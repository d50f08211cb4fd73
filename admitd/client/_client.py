"""The client proper, which makes calls over gRPC with deadlines and retries."""

import math
import threading
import time
from typing import Any, Self

import grpc
from google.protobuf.message import Message

from admitd.client._calls import Calls
from admitd.client._channel import Tls, open_channel
from admitd.client._failures import call_error, pauses_s
from admitd.client._watch import Watch
from admitd.errors import UnavailableError
from admitd.v1 import admission_pb2_grpc

_READ_TIMEOUT_S = 30.0
_WRITE_TIMEOUT_S = 600.0


class Client(Calls):
    """A connection to a daemon, which threads may share.

    `timeout_s` is the deadline of each call, retries included: by default 10 minutes for a
    change and 30 seconds for anything else. A call that finds the daemon unavailable is repeated
    for `retry_s`. That is safe, as every attempt carries the same request id.
    """

    def __init__(
        self,
        address: str = "127.0.0.1:50051",
        *,
        tls: Tls | None = None,
        timeout_s: float | None = None,
        retry_s: float = 10.0,
    ) -> None:
        self._address = address
        self._timeout_s = timeout_s
        self._retry_s = retry_s
        self._channel = open_channel(address, tls)
        self._stub = admission_pb2_grpc.AdmissionServiceStub(self._channel)
        self._closed = threading.Event()

    def watch(self, band: str, *, start_revision: int = 0) -> Watch:
        """The band's changes from `start_revision` on, or else all that follow this call."""
        # Left to the daemon, "the next one" would mean a later one after each reconnection.
        current = self.get_band(band).revision
        return Watch(self._stub, self._address, band, start_revision or current + 1, self._closed)

    def close(self) -> None:
        """Ends the connection and its watches."""
        self._closed.set()
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _call(self, method: str, request: Message, timeout_s: float | None = None) -> Any:
        deadline = time.monotonic() + (self._timeout(request) if timeout_s is None else timeout_s)
        give_up, pauses = math.inf, pauses_s()
        while not self._closed.is_set():
            try:
                return getattr(self._stub, method)(request, timeout=deadline - time.monotonic())
            except grpc.RpcError as failure:
                error = call_error(failure, self._address)
            except ValueError:
                if self._closed.is_set():
                    break
                raise
            now, pause_s = time.monotonic(), next(pauses)
            give_up = min(give_up, now + self._retry_s, deadline)
            if not isinstance(error, UnavailableError) or now + pause_s >= give_up:
                raise error
            self._closed.wait(pause_s)
        raise UnavailableError("the client is closed")

    def _timeout(self, request: Message) -> float:
        """The seconds allowed for a call that names no deadline of its own."""
        if self._timeout_s is not None:
            return self._timeout_s
        return _WRITE_TIMEOUT_S if hasattr(request, "options") else _READ_TIMEOUT_S
