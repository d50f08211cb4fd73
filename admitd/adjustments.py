"""Names the difference between two assignments of one adaptive link."""

from enum import StrEnum

from admitd.v1 import admission_pb2 as pb


class Adjustment(StrEnum):
    """What was done to an adaptive link. A move counts as that, whatever becomes of its power."""

    SUSPENDED = "suspended"
    MOVED = "moved"
    TURNED_DOWN = "turned down"
    TURNED_UP = "turned up"
    RESUMED = "put on air"


def adjustment_between(before: pb.Assignment, after: pb.Assignment) -> Adjustment | None:
    """None if the two assignments allow the same."""
    if before.on_air != after.on_air:
        return Adjustment.RESUMED if after.on_air else Adjustment.SUSPENDED
    if before.frequency != after.frequency:
        return Adjustment.MOVED
    if before.power_dbm == after.power_dbm:
        return None
    return Adjustment.TURNED_UP if after.power_dbm > before.power_dbm else Adjustment.TURNED_DOWN


def standing_of(status: pb.LinkStatus) -> Adjustment | None:
    """Whether a grant is now turned down or else moved, for another link's sake."""
    if status.role != pb.ROLE_SECONDARY:
        return None
    if status.HasField("full_power_dbm") and status.link.power_dbm < status.full_power_dbm:
        return Adjustment.TURNED_DOWN
    return Adjustment.MOVED if status.assignment.blocking_link_id else None
