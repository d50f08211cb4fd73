"""A private copy of a daemon's band, on which Admits can be tried without granting anything."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from admitd.notices import working
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.client._calls import Calls

# Grants are copied in batches of this many, which keeps their matrices small.
_GRANTS_A_CALL = 2_000


@contextmanager
def copy_of_band(
    calls: "Calls", band: str, priority: int, batch_size: int, terrain: Mapping[str, Path] | None
) -> Iterator["Calls"]:
    """Yields the client of a service in this process that holds the band as it is now.

    Grants under `priority` are left out, as an Admit of that priority takes them for gone.

    Raises:
        CallError: The band cannot be read or copied, as when its dataset is not in `terrain`.
    """
    with working("Starting the solvers"):
        from admitd.planning.embedded import in_process

    settings = calls.get_band(band).band
    settings.defaults.ClearField("lease")
    # The copy has one nameless caller, whom the default policy would charge with all the grants.
    settings.ClearField("default_policy")
    # The reserve is for newcomers. The grants may since have used up theirs.
    without_reserve = pb.Band()
    without_reserve.CopyFrom(settings)
    without_reserve.ClearField("reserve")
    with in_process(batch_size, terrain) as copy:
        with working("Copying the band"):
            copy.put_band(without_reserve)
            copy.update_path_losses(band, calls.list_path_losses(band).losses)
            links = calls.list_links(band).links
            incumbents = [each.link for each in links if each.role == pb.ROLE_INCUMBENT]
            copy.update_incumbents(band, put=incumbents)
            peers = (e for e in links if e.role != pb.ROLE_INCUMBENT and e.priority >= priority)
            grants = [pb.Candidate(link=each.link) for each in peers]
            for first in range(0, len(grants), _GRANTS_A_CALL):
                some = grants[first : first + _GRANTS_A_CALL]
                copy.admit(band, some, algorithm=pb.ALGORITHM_FIRST_FIT)
            copy.put_band(settings)
        yield copy
