"""Decides a table of links in this process, by the daemon's own path."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from admitd.notices import working
from admitd.planning.batches import Admission
from admitd.planning.change import Change
from admitd.planning.decisions import decisions_result
from admitd.planning.inputs.offline import OfflineBand
from admitd.planning.maps.drawing import Decided
from admitd.planning.result import Result
from admitd.planning.room.lower_power import find_lower_powers
from admitd.planning.search import Search

if TYPE_CHECKING:
    from admitd.client._calls import Calls


@dataclass(frozen=True)
class Planned:
    """A plan's decisions, and the client of the scratch band in which its grants are on air."""

    calls: "Calls"
    result: Result
    decided: Decided


@contextmanager
def planned(offline: OfflineBand, search: Search, terrain: Mapping[str, Path]) -> Iterator[Planned]:
    """Decides the candidates. The scratch band can be explained and drawn until the block ends."""
    admission, band = Admission(offline.candidate_rows, search), offline.band.name
    with working("Starting the solvers"):
        from admitd.planning.embedded import in_process

    with in_process(search.batch_size, terrain) as calls:
        offline.put(calls)
        admission.run(calls, band, Change(request_id="plan"), is_scratch=True)
        lower = find_lower_powers(calls, band, admission.decided())
        yield Planned(
            calls,
            decisions_result(admission, lower, *admission.caveats()),
            Decided(offline.title, admission.decided(), lower, offline.incumbents),
        )
