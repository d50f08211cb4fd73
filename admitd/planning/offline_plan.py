"""Decides a table of links in this process, by the daemon's own path."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from admitd.band.validation.limits import Limits
from admitd.files.earlier_plan import read_earlier_plan
from admitd.files.tables.table import TableSource
from admitd.notices import working
from admitd.planning.batches import Admission
from admitd.planning.change import Change
from admitd.planning.decisions import decisions_result
from admitd.planning.inputs.offline import OfflineBand
from admitd.planning.maps.drawing import Decided
from admitd.planning.options import OptionError
from admitd.planning.result import Result
from admitd.planning.room.lower_power import LowerPowers, find_lower_powers
from admitd.planning.search import Search
from admitd.v1 import admission_pb2 as pb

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
    previous: TableSource | None = None,
) -> Iterator[Planned]:
    """Decides the candidates. The scratch band can be explained and drawn until the block ends.

    `previous` holds the decisions of an earlier plan, from which this one departs little.
    """
    decisions = None if previous is None else read_earlier_plan(previous)
    with working("Starting the solvers"):
        from admitd.planning.embedded import PlugIns, in_process
        from admitd.planning.previous import PreviousPlan

    plug_ins, earlier = plug_ins or PlugIns(), None
    # A user's own algorithm is judged at full power, and may run many times.
    tries_lower_powers = not plug_ins.search
    if decisions is not None:
        if plug_ins.search or search.arguments()["algorithm"] != pb.ALGORITHM_AUTO:
            raise OptionError("previous", "it has a search of its own, and takes no algorithm")
        earlier = PreviousPlan(decisions)
        plug_ins = replace(plug_ins, search=earlier.search)
    if plug_ins.search:
        # A size above the usual limit also stops batches from being cut for their channels.
        search = replace(search, batch_size=max(len(offline.candidate_rows), Limits.max_batch + 1))
    admission, band = Admission(offline.candidate_rows, search), offline.band.name
    with in_process(search.batch_size, terrain, plug_ins) as calls:
        offline.put(calls)
        admission.run(calls, band, Change(request_id="plan"), is_scratch=True)
        decided = admission.decided()
        lower = find_lower_powers(calls, band, decided) if tries_lower_powers else LowerPowers()
        result = decisions_result(admission, lower, *admission.caveats())
        yield Planned(
            calls,
            earlier.compared(result, decided) if earlier else result,
            Decided(offline.title, decided, lower, offline.incumbents),
        )
