"""Lets `admitd plan` make a client's calls with no daemon, on a store that is thrown away."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from google.protobuf.message import Message

from admitd.band.admission.batch import Batch, searches
from admitd.band.admission.problems import FEW_LINKS
from admitd.band.admission.search import Choice
from admitd.band.validation.limits import Limits
from admitd.client._calls import Calls
from admitd.compile.compiling import Compiling, Work, compiling
from admitd.notices import listener
from admitd.radio.loss.path_loss import PathLoss
from admitd.radio.tiles import reporting_to
from admitd.server.call import Call
from admitd.server.embedded import EmbeddedService
from admitd.v1 import admission_pb2 as pb


@dataclass(frozen=True)
class PlugIns:
    """A library user's own code, in place of the band's loss model or of the search."""

    loss: PathLoss | None = None
    search: Callable[[Batch], Choice] | None = None


class InProcess(Calls):
    """A client whose calls go straight to the daemon's code in this process."""

    def __init__(self, service: EmbeddedService, compiler: Compiling, plug_ins: PlugIns) -> None:
        self.service, self._compiler, self._plug_ins = service, compiler, plug_ins

    def _call(self, method: str, request: Message, timeout_s: float | None = None) -> Any:
        if isinstance(request, pb.AdmitRequest) and searches(request):
            self._compiler.expect(_likely_search(request))
        with reporting_to(listener().progress):
            return self.service.call(method, request, Call(own_search=self._plug_ins.search))


@contextmanager
def in_process(
    batch_size: int,
    terrain: Mapping[str, Path] | None = None,
    plug_ins: PlugIns | None = None,
    saved: bytes = b"",
) -> Iterator[InProcess]:
    """Opens a scratch service that takes batches of `batch_size`, and yields its client.

    The service is empty, or holds a store that was `saved`. Time then stands still, so that no
    lease has ended.
    """
    limits, plug_ins = Limits(max_batch=max(batch_size, Limits.max_batch)), plug_ins or PlugIns()
    clock = (lambda latest_ns: latest_ns) if saved else None
    with (
        compiling(listener().compiling, listener().compiled) as compiler,
        EmbeddedService(limits, clock, terrain, own_loss=plug_ins.loss, saved=saved) as service,
    ):
        yield InProcess(service, compiler, plug_ins)


def _likely_search(request: pb.AdmitRequest) -> Work:
    """Guesses which search a batch needs, so that its kernels can be compiled ahead of time."""
    candidates = request.candidates
    is_large = sum(len(each.channels) or 1 for each in candidates) > FEW_LINKS
    has_choices = any(
        each.bundle
        or each.HasField("min_power_dbm")
        or (is_large and (each.choice_group or len(each.channels) > 1))
        for each in candidates
    )
    return "choice_search" if has_choices else "search"
