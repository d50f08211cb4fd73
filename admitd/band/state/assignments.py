"""The stored record of an adaptive link: what it may be given, and what it is given now."""

from collections.abc import Sequence

from admitd.records.v1.records_pb2 import StoredLink
from admitd.v1 import admission_pb2 as pb


def make_adaptive(
    record: StoredLink, candidate: pb.Candidate, options: Sequence[StoredLink], place: int
) -> None:
    """Has a new record remember its candidate, whose `options` are a record for each channel."""
    adaptive = record.adaptive
    adaptive.candidate.CopyFrom(candidate)
    adaptive.candidate.DiscardUnknownFields()
    adaptive.full_powers_dbm.extend(option.link.power_dbm for option in options)
    adaptive.weights.extend(option.weight for option in options)
    adaptive.place, adaptive.revision = place, record.granted_revision


def is_adaptive(record: StoredLink) -> bool:
    return record.HasField("adaptive")


def place_count(record: StoredLink) -> int:
    """How many channels the link may use. A link that is not adaptive has one."""
    return len(record.adaptive.weights) or 1


def least_power_dbm(record: StoredLink) -> float | None:
    """How far the link may be turned down; None if not at all."""
    candidate = record.adaptive.candidate
    return candidate.min_power_dbm if candidate.HasField("min_power_dbm") else None


def on_place(record: StoredLink, place: int, power_dbm: float | None = None) -> StoredLink:
    """A copy that is on air, on one of the link's channels, by default at its full power there."""
    copy = StoredLink()
    copy.CopyFrom(record)
    copy.off_air = False
    if is_adaptive(record):
        adaptive = copy.adaptive
        adaptive.place, copy.weight = place, adaptive.weights[place]
        copy.link.power_dbm = adaptive.full_powers_dbm[place] if power_dbm is None else power_dbm
        if adaptive.candidate.channels:
            copy.link.frequency.CopyFrom(adaptive.candidate.channels[place])
    return copy


def taken_off_air(record: StoredLink) -> StoredLink:
    """A copy that waits. It keeps its last channel and power, for people to see."""
    copy = StoredLink()
    copy.CopyFrom(record)
    copy.off_air = True
    return copy


def takes_room(before: StoredLink, after: StoredLink) -> bool:
    """Whether a link may now send something that it could not before."""
    return not after.off_air and (
        before.off_air
        or after.link.frequency != before.link.frequency
        or after.link.power_dbm > before.link.power_dbm
    )


def gives_up_room(before: StoredLink, after: StoredLink) -> bool:
    """Whether a link must stop, move or turn down."""
    return takes_room(after, before)


def assignment_of(record: StoredLink) -> pb.Assignment:
    """What the holder of an adaptive link must do."""
    assignment = pb.Assignment(
        link_id=record.link.id,
        on_air=not record.off_air,
        blocking_link_id=record.adaptive.blocking_link_id,
        revision=record.adaptive.revision,
    )
    if not record.off_air:
        assignment.frequency.CopyFrom(record.link.frequency)
        assignment.power_dbm = record.link.power_dbm
        if record.start_ns:
            assignment.start_time.FromNanoseconds(record.start_ns)
    return assignment
