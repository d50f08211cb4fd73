"""The client proper, which makes calls over gRPC with deadlines and retries."""

import math
import time
from typing import Any, Self

from google.protobuf.message import Message

from admitd.client._calls import Calls
from admitd.client._channel import Tls
from admitd.client._connections import Connections
from admitd.client._failures import pauses_s
from admitd.client._watch import Watch
from admitd.errors import UnavailableError

_READ_TIMEOUT_S = 30.0
_WRITE_TIMEOUT_S = 600.0
# gRPC cannot send a deadline that is much more than three years away.
_LONGEST_S = 9e7
_LARGE_BYTES = 2**16


class Client(Calls):
    """A connection to a daemon, which threads may share.

    `timeout_s` is the deadline of each call, retries included: by default 10 minutes for a
    change and 30 seconds for anything else. A call that finds the daemon unavailable is repeated
    for `retry_s`. That is safe, as every attempt carries the same request id. Either may be
    `math.inf`. Each retry takes a new connection, which may lead to another replica.
    """

    def __init__(
        self,
        address: str = "127.0.0.1:50051",
        *,
        tls: Tls | None = None,
        timeout_s: float | None = None,
        retry_s: float = 10.0,
    ) -> None:
        self._timeout_s = None if timeout_s is None else _seconds(timeout_s, "timeout_s")
        self._retry_s = _seconds(retry_s, "retry_s")
        self._connections = Connections(address, tls)

    def watch(self, band: str, *, start_revision: int = 0) -> Watch:
        """The band's changes from `start_revision` on, or else all that follow this call."""
        # Left to the daemon, "the next one" would mean a later one after each reconnection.
        current = self.get_band(band).revision
        return Watch(self._connections, band, start_revision or current + 1)

    def close(self) -> None:
        """Ends the connection and its watches."""
        self._connections.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _call(self, method: str, request: Message, timeout_s: float | None = None) -> Any:
        """Makes one call, and repeats it while the daemon is unavailable and time is left."""
        timeout_s = (
            self._timeout(request) if timeout_s is None else _seconds(timeout_s, "timeout_s")
        )
        deadline, give_up, pauses = time.monotonic() + timeout_s, math.inf, pauses_s()
        patient = False
        while not self._connections.closed.is_set():
            remaining_s = None if timeout_s == math.inf else deadline - time.monotonic()
            try:
                with self._connections.stub(patient=patient) as stub:
                    return getattr(stub, method)(request, timeout=remaining_s)
            except UnavailableError as error:
                # It may have been this very request that held the ping up.
                patient |= "ping timeout" in str(error) and request.ByteSize() > _LARGE_BYTES
                now, pause_s = time.monotonic(), next(pauses)
                give_up = min(give_up, now + self._retry_s, deadline)
                if now + pause_s >= give_up:
                    raise
            self._connections.closed.wait(pause_s)
        raise UnavailableError("the client is closed")

    def _timeout(self, request: Message) -> float:
        """The seconds allowed for a call that names no deadline of its own."""
        if self._timeout_s is not None:
            return self._timeout_s
        return _WRITE_TIMEOUT_S if hasattr(request, "options") else _READ_TIMEOUT_S


def _seconds(value: float, name: str) -> float:
    """A time to wait, in which one that is too long for gRPC becomes infinity."""
    if value > _LONGEST_S:
        return math.inf
    if math.isnan(value):
        raise ValueError(f"{name} must be a number of seconds, not {value}")
    return value
