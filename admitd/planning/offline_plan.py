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
from admitd.planning.room.lower_power import LowerPowers, find_lower_powers
from admitd.planning.search import Search

if TYPE_CHECKING:
    from admitd.planning.embedded import InProcess, PlugIns


@dataclass(frozen=True)
class Planned:
    """A plan's decisions, and the client of the scratch band in which its grants are on air."""

    calls: "InProcess"
    result: Result
    decided: Decided


@contextmanager
def planned(
    offline: OfflineBand,
    search: Search,
    terrain: Mapping[str, Path],
    plug_ins: "PlugIns | None" = None,
) -> Iterator[Planned]:
    """Decides the candidates. The scratch band can be explained and drawn until the block ends."""
    admission, band = Admission(offline.candidate_rows, search), offline.band.name
    with working("Starting the solvers"):
        from admitd.planning.embedded import in_process

    with in_process(search.batch_size, terrain, plug_ins) as calls:
        offline.put(calls)
        admission.run(calls, band, Change(request_id="plan"), is_scratch=True)
        # A user's own algorithm is judged at full power, and may run many times.
        is_own = plug_ins and plug_ins.search
        lower = LowerPowers() if is_own else find_lower_powers(calls, band, admission.decided())
        yield Planned(
            calls,
            decisions_result(admission, lower, *admission.caveats()),
            Decided(offline.title, admission.decided(), lower, offline.incumbents),
        )
