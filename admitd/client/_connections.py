"""The client's current connection, and how it moves to another replica at the same address."""

import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import grpc

from admitd.client._channel import Dialer, Tls
from admitd.client._failures import call_error
from admitd.errors import DeadlineExceededError, UnavailableError
from admitd.v1.admission_pb2_grpc import AdmissionServiceStub


class Connections:
    """Lends calls a connection, and takes a new one once a call has found the daemon away.

    gRPC keeps a connection for as long as it is sound, even to a replica that can answer nothing.
    A new one lets a load balancer, or a name with several addresses, lead to another replica.
    The old one is closed when its last call has ended.
    """

    def __init__(self, address: str, tls: Tls | None) -> None:
        self._dialer = Dialer(address, tls)
        self.closed = threading.Event()
        # Reentrant, as the collector may end a dropped Watch while its thread holds this.
        self._guard = threading.RLock()
        self._current = self._dialer.open()
        self._stub = AdmissionServiceStub(self._current)
        self._calls: Counter[grpc.Channel] = Counter()

    @contextmanager
    def stub(self, *, patient: bool = False) -> Iterator[AdmissionServiceStub]:
        """A stub for one call or stream, whose failure leaves the block as a `CallError`.

        A `patient` call gets a connection of its own, which a late ping does not end.
        """
        with self._guard:
            channel, stub = self._current, self._stub
            if patient and not self.closed.is_set():
                channel = self._dialer.open(shuffled=True, patient=True)
                stub = AdmissionServiceStub(channel)
            self._calls[channel] += 1
        try:
            yield stub
        except grpc.RpcError as failure:
            error = call_error(failure, self._dialer.address)
            if isinstance(error, UnavailableError | DeadlineExceededError):
                self._leave(channel)
            raise error from None
        except ValueError:
            if self.closed.is_set():
                raise UnavailableError("the client is closed") from None
            raise
        finally:
            self._give_back(channel)

    def close(self) -> None:
        """Ends every connection, and the calls on them."""
        with self._guard:
            self.closed.set()
            channels = {self._current, *self._calls}
        for channel in channels:
            channel.close()

    def _leave(self, channel: grpc.Channel) -> None:
        with self._guard:
            if channel is self._current and not self.closed.is_set():
                self._current = self._dialer.open(shuffled=True)
                self._stub = AdmissionServiceStub(self._current)

    def _give_back(self, channel: grpc.Channel) -> None:
        with self._guard:
            self._calls[channel] -= 1
            if self._calls[channel]:
                return
            del self._calls[channel]
            if channel is self._current:
                return
        channel.close()
