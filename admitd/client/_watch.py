"""The client's stream of a band's changes, which resumes after a broken connection."""

import logging
import threading
from collections.abc import Iterator
from typing import Any, Self

import grpc

from admitd.client._connections import Connections
from admitd.client._failures import pauses_s
from admitd.errors import UnavailableError
from admitd.v1 import admission_pb2 as pb

_log = logging.getLogger("admitd.client")


class Watch:
    """Yields each revision once and in order, waiting out any outage. `Client.watch` makes one.

    Raises NotFoundError once the band is deleted, and OutOfRangeError if the next revision is no
    longer kept.
    """

    def __init__(self, connections: Connections, band: str, start_revision: int) -> None:
        self._connections = connections
        self._band = band
        self._next_revision = start_revision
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
        return self._closed.is_set() or self._connections.closed.is_set()

    def _follow(self) -> Iterator[pb.WatchResponse]:
        """The changes from one stream after another, each opened where the last broke off."""
        pauses, warned_at = pauses_s(), None
        while not self._ended():
            try:
                for change in self._open():
                    self._next_revision, pauses = change.revision + 1, pauses_s()
                    yield change
            except UnavailableError as error:
                if warned_at != self._next_revision and not self._ended():
                    warned_at = self._next_revision
                    _log.warning("the watch of %s will resume when it can: %s", self._band, error)
            self._closed.wait(next(pauses))

    def _open(self) -> Iterator[pb.WatchResponse]:
        """The changes from one new stream."""
        request = pb.WatchRequest(band=self._band, start_revision=self._next_revision)
        with self._connections.stub() as stub:
            self._stream = stub.Watch(request)
            if self._closed.is_set():  # close() may have seen only the stream before this one.
                self._stream.cancel()
            try:
                yield from self._stream
            except grpc.RpcError:
                # Our own cancelling says nothing against the connection.
                if not self._closed.is_set():
                    raise
