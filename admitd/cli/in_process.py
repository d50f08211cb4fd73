"""Lets `admitd plan` make a client's calls with no daemon, on a store that is thrown away."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from google.protobuf.message import Message

from admitd.band.validation.limits import Limits
from admitd.client._calls import Calls
from admitd.radio.tiles import reporting_to
from admitd.server.embedded import EmbeddedService
from admitd.terminal import show_progress


class _InProcess(Calls):
    """A client whose calls go straight to the daemon's code in this process."""

    def __init__(self, service: EmbeddedService) -> None:
        self._service = service

    def _call(self, method: str, request: Message, timeout_s: float | None = None) -> Any:
        with reporting_to(show_progress):
            return self._service.call(method, request)


@contextmanager
def in_process(batch_size: int, terrain: Mapping[str, Path] | None = None) -> Iterator[Calls]:
    """Opens an empty scratch service that takes batches of `batch_size`, and yields its client."""
    limits = Limits(max_batch=max(batch_size, Limits.max_batch))
    with EmbeddedService(limits, terrain=terrain) as service:
        yield _InProcess(service)
