"""Lets `admitd plan` make a client's calls with no daemon, on a store that is thrown away."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from google.protobuf.message import Message

from admitd.band.validation.limits import Limits
from admitd.client._calls import Calls
from admitd.server.embedded import EmbeddedService


class _InProcess(Calls):
    """A client whose calls go straight to the daemon's code in this process."""

    def __init__(self, service: EmbeddedService) -> None:
        self._service = service

    def _call(self, method: str, request: Message, timeout_s: float | None = None) -> Any:
        return self._service.call(method, request)


@contextmanager
def in_process(batch_size: int) -> Iterator[Calls]:
    """Opens an empty scratch service that takes batches of `batch_size`, and yields its client."""
    with EmbeddedService(Limits(max_batch=max(batch_size, Limits.max_batch))) as service:
        yield _InProcess(service)
