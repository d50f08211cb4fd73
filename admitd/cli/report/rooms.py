"""FindRoom's answers for a file, as a table and a summary."""

from collections.abc import Collection, Iterator

from admitd.files.export import Record
from admitd.files.records import CandidateRow
from admitd.files.row_errors import by_kind
from admitd.planning.decisions import channel, optional
from admitd.planning.result import Result
from admitd.planning.room.finder import powers_dbm
from admitd.planning.room.rows import Found, retell
from admitd.v1 import admission_pb2 as pb
from admitd.wording import aligned, count

_COLUMNS = (
    *("id", "row", "low_mhz", "high_mhz", "fits", "min_power_dbm", "max_power_dbm"),
    *("blocking_link_id", "detail"),
)
_HEADERS = "id", "channel", "fits", ">from dBm", ">up to dBm", "limited by", "detail"


def rooms_result(found: Found, band: str, revisions: Collection[int]) -> Result:
    """FindRoom's answers in every output form. `revisions` are those that the answers came from."""
    each = [(offered, room) for offered, rooms in found for room in rooms]
    # A row's fault comes once for each of its channels.
    faults = list(dict.fromkeys(filter(None, (retell(offered, room) for offered, room in each))))
    revision = max(revisions, default=0)
    standing = f"Band {band} is at revision {revision}. Nothing is reserved."
    if len(revisions) > 1:
        standing = f"Band {band} went from revision {min(revisions)} to {revision} meanwhile."
    return Result(
        pb.FindRoomResponse(revision=revision, rooms=[room for _, room in each]),
        _COLUMNS,
        [_record(offered, room) for offered, room in each],
        aligned(_HEADERS, [_cells(room) for _, room in each]),
        [*_summary(found), *(f"{f[:1].upper()}{f[1:]}." for f in by_kind(faults)), standing],
    )


def _summary(found: Found) -> Iterator[str]:
    fitting = sum(any(room.fits for room in rooms) for _, rooms in found)
    yield f"There is room for {fitting:,} of {count(len(found), 'link')}, each tried alone."
    if any(room.blocking_link_id == room.link_id != "" for _, rooms in found for room in rooms):
        yield "Each counts as a new link, so one that is on air stands in its own way."
    if any(offered.candidate.bundle for offered, _ in found):
        yield "A bundle's links share their room, so together they may have less."


def _cells(room: pb.Room) -> tuple[str, ...]:
    unset = "any" if room.fits else ""
    return (
        room.link_id,
        channel(room),
        "yes" if room.fits else "no",
        *(unset if power_dbm is None else str(power_dbm) for power_dbm in powers_dbm(room)),
        room.blocking_link_id,
        room.detail,
    )


def _record(offered: CandidateRow, room: pb.Room) -> Record:
    edges = {"low_mhz": room.frequency.low_hz / 1e6, "high_mhz": room.frequency.high_hz / 1e6}
    return {
        "id": room.link_id,
        "row": offered.row.line.number,
        **(edges if room.HasField("frequency") else {}),
        "fits": room.fits,
        **{name: optional(room, name) for name in ("min_power_dbm", "max_power_dbm")},
        "blocking_link_id": room.blocking_link_id,
        "detail": room.detail,
    }
