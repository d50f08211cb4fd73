"""How new assignments of adaptive links are shown: who was moved, turned down or suspended."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from google.protobuf.timestamp_pb2 import Timestamp

from admitd.adjustments import Adjustment, adjustment_between
from admitd.errors import CallError
from admitd.files.export import Record
from admitd.planning.decisions import channel, optional, tenths
from admitd.planning.listing import list_roles
from admitd.planning.result import blocker, exactly, when
from admitd.v1 import admission_pb2 as pb
from admitd.wording import aligned, count

if TYPE_CHECKING:
    from admitd.client import Client

COLUMNS = (
    *("id", "change", "on_air", "low_mhz", "high_mhz", "power_dbm", "start_time"),
    *("blocking_link_id", "low_mhz_before", "high_mhz_before", "power_dbm_before"),
)
_HEADERS = "id", "change", "channel", ">power dBm", "was", "from", "blocked by"


class Adjustments:
    """One revision's assignments, each beside the link's assignment before."""

    def __init__(
        self, assignments: Sequence[pb.Assignment], before: Sequence[pb.Assignment]
    ) -> None:
        self.assignments = list(assignments)
        self._before = {each.link_id: each for each in before}

    @classmethod
    def looked_up(
        cls, client: "Client", band: str, assignments: Sequence[pb.Assignment], *, dry_run: bool
    ) -> "Adjustments":
        """Takes the earlier assignments from the band's history, or after a dry run from the band.

        If the daemon cannot give them, the changes are named less exactly.
        """
        if assignments:
            link_ids, roles = [a.link_id for a in assignments], (pb.ROLE_SECONDARY, pb.ROLE_WAITING)
            with suppress(CallError):
                revision = min(each.revision for each in assignments)
                time = None if dry_run else _just_before(client, band, revision)
                listing = list_roles(client, band, roles, link_ids=link_ids, time=time)
                return cls(assignments, [status.assignment for status in listing.links])
        return cls(assignments, [])

    def change(self, assignment: pb.Assignment) -> str:
        """What an assignment did to its link, such as `turned down`."""
        before = self._before.get(assignment.link_id)
        known = adjustment_between(before, assignment) if before else None
        return known or ("adjusted" if assignment.on_air else Adjustment.SUSPENDED)

    def summary(self) -> str:
        """Such as `5 adaptive links: 3 moved, 2 turned down`."""
        changes = Counter(map(self.change, self.assignments)).most_common()
        listed = ", ".join(f"{times:,} {change}" for change, times in changes)
        return f"{count(len(self.assignments), 'adaptive link')}: {listed}"

    def table(self, most: int | None = None) -> list[str]:
        """The lines of a table of `most` links, or of all, in which those that lose most lead."""
        ranks: dict[str, int] = {change: rank for rank, change in enumerate(Adjustment)}
        ordered = sorted(self.assignments, key=lambda each: ranks.get(self.change(each), 1))
        return aligned(_HEADERS, list(map(self._cells, ordered[:most])))

    def records(self) -> Iterator[Record]:
        for each in self.assignments:
            before = setting_record(self._before.get(each.link_id, pb.Assignment()))
            yield {
                "id": each.link_id,
                "change": self.change(each).replace(" ", "_"),
                "on_air": each.on_air,
                **setting_record(each),
                "start_time": exactly(each.start_time),
                "blocking_link_id": each.blocking_link_id,
                **{f"{name}_before": value for name, value in before.items()},
            }

    def _cells(self, assignment: pb.Assignment) -> tuple[str, ...]:
        return (
            assignment.link_id,
            self.change(assignment),
            channel(assignment),
            tenths(assignment, "power_dbm"),
            setting_text(self._before.get(assignment.link_id, pb.Assignment())),
            when(assignment.start_time),
            blocker(assignment),
        )


def setting_text(assignment: pb.Assignment) -> str:
    """An assignment's channel and power in words. Empty for a link that waits."""
    power = tenths(assignment, "power_dbm")
    return f"{channel(assignment)} at {power} dBm" if assignment.on_air else ""


def setting_record(assignment: pb.Assignment) -> Record:
    """The same as cells of an export."""
    if not assignment.on_air:
        return {}
    return {
        "low_mhz": assignment.frequency.low_hz / 1e6,
        "high_mhz": assignment.frequency.high_hz / 1e6,
        "power_dbm": optional(assignment, "power_dbm"),
    }


def _just_before(client: "Client", band: str, revision: int) -> Timestamp:
    with client.watch(band, start_revision=revision) as changes:
        time = next(changes).time
    time.FromNanoseconds(time.ToNanoseconds() - 1000)
    return time
