"""The client's stream of a band's changes, which resumes after a broken connection."""

import logging
import threading
from collections.abc import Iterator
from typing import Any, Self

import grpc

from admitd.client._failures import call_error, pauses_s
from admitd.errors import UnavailableError
from admitd.v1 import admission_pb2 as pb
from admitd.v1.admission_pb2_grpc import AdmissionServiceStub

_log = logging.getLogger("admitd.client")


class Watch:
    """Yields each revision once and in order, waiting out any outage. `Client.watch` makes one.

    Raises NotFoundError once the band is deleted, and OutOfRangeError if the next revision is no
    longer kept.
    """

    def __init__(
        self,
        stub: AdmissionServiceStub,
        address: str,
        band: str,
        start_revision: int,
        client_closed: threading.Event,
    ) -> None:
        self._stub = stub
        self._address = address
        self._band = band
        self._next_revision = start_revision
        self._client_closed = client_closed
        self._closed = threading.Event()
        self._stream: Any = None
        self._changes = self._follow()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> pb.WatchResponse:
        return next(self._changes)

    def close(self) -> None:
        """Ends the iteration. Any thread may call it."""
        self._closed.set()
        if self._stream is not None:
            self._stream.cancel()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _ended(self) -> bool:
        return self._closed.is_set() or self._client_closed.is_set()

    def _follow(self) -> Iterator[pb.WatchResponse]:
        """The changes from one stream after another, each opened where the last broke off."""
        pauses, warned_at = pauses_s(), None
        while not self._ended():
            try:
                for change in self._open():
                    self._next_revision, pauses = change.revision + 1, pauses_s()
                    yield change
            except grpc.RpcError as failure:
                error = call_error(failure, self._address)
                if not isinstance(error, UnavailableError):
                    raise error from None
                if warned_at != self._next_revision and not self._ended():
                    warned_at = self._next_revision
                    _log.warning("the watch of %s will resume when it can: %s", self._band, error)
            self._closed.wait(next(pauses))

    def _open(self) -> Iterator[pb.WatchResponse]:
        """The changes from one new stream."""
        request = pb.WatchRequest(band=self._band, start_revision=self._next_revision)
        try:
            self._stream = self._stub.Watch(request)
        except ValueError:
            if self._ended():
                return
            raise
        if self._closed.is_set():  # close() may have seen only the stream before this one.
            self._stream.cancel()
        yield from self._stream
