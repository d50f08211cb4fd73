"""Lets `admitd plan` make a client's calls with no daemon, on a store that is thrown away."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from google.protobuf.message import Message

from admitd.band.admission.batch import searches
from admitd.band.admission.problems import FEW_LINKS
from admitd.band.validation.limits import Limits
from admitd.client._calls import Calls
from admitd.compile.compiling import Compiling, Work, compiling
from admitd.notices import listener
from admitd.radio.tiles import reporting_to
from admitd.server.embedded import EmbeddedService
from admitd.v1 import admission_pb2 as pb


class _InProcess(Calls):
    """A client whose calls go straight to the daemon's code in this process."""

    def __init__(self, service: EmbeddedService, compiler: Compiling) -> None:
        self._service, self._compiler = service, compiler

    def _call(self, method: str, request: Message, timeout_s: float | None = None) -> Any:
        if isinstance(request, pb.AdmitRequest) and searches(request):
            self._compiler.expect(_likely_search(request))
        with reporting_to(listener().progress):
            return self._service.call(method, request)


@contextmanager
def in_process(batch_size: int, terrain: Mapping[str, Path] | None = None) -> Iterator[Calls]:
    """Opens an empty scratch service that takes batches of `batch_size`, and yields its client."""
    limits = Limits(max_batch=max(batch_size, Limits.max_batch))
    with (
        compiling(listener().compiling, listener().compiled) as compiler,
        EmbeddedService(limits, terrain=terrain) as service,
    ):
        yield _InProcess(service, compiler)


def _likely_search(request: pb.AdmitRequest) -> Work:
    """Which search a batch will take. A wrong guess only makes the first run slower."""
    candidates = request.candidates
    is_large = sum(len(each.channels) or 1 for each in candidates) > FEW_LINKS
    has_choices = any(
        each.bundle
        or each.HasField("min_power_dbm")
        or (is_large and (each.choice_group or len(each.channels) > 1))
        for each in candidates
    )
    return "choice_search" if has_choices else "search"
