"""The records that a store writes and reads."""

from dataclasses import dataclass
from typing import NamedTuple

from admitd.v1 import admission_pb2 as pb


class Head(NamedTuple):
    """The sequence number, revision and time of a band's latest commit.

    It is kept when the band is deleted, so that a new band of the same name goes on counting.
    """

    # The number of history entries so far. Renewals count here, but not in `revision`.
    sequence: int = 0
    revision: int = 0
    # Never decreases, whatever the clock does.
    time_ns: int = 0


class Entry(NamedTuple):
    """One commit in a band's history. The bytes are serialized messages."""

    band: str
    sequence: int
    revision: int
    time_ns: int
    # The previous entry's time. After a backup is restored, sequence numbers are reused, and this
    # tells the old entries from the new.
    previous_ns: int
    change: bytes
    # The WatchResponse. Empty for the band's deletion, None for a renewal.
    event: bytes | None
    # Empty for an expiry, which no call asked for.
    method: str = ""
    caller: str = ""
    own_grants_only: bool = False
    request: bytes = b""
    response: bytes = b""

    @property
    def head(self) -> Head:
        return Head(self.sequence, self.revision, self.time_ns)

    def follows(self, head: Head) -> bool:
        """Whether this is the very next entry after `head`, in the same history."""
        return (self.sequence - 1, self.previous_ns) == (head.sequence, head.time_ns)


class LinkRow(NamedTuple):
    """A link that a band holds: a serialized StoredLink, and the end of its lease if it has one."""

    record: bytes
    expire_ns: int | None


class EventKey(NamedTuple):
    """An event's position in its band's history. Keys sort from the oldest to the newest."""

    time_ns: int
    revision: int
    # Orders the events of one revision.
    place: int


class EventRow(NamedTuple):
    """A row of the table `events` or `refusals`. Ids are UTF-8 bytes."""

    band: str
    time_ns: int
    revision: int
    place: int
    kind: pb.EventKind.ValueType
    link_id: bytes
    owner: bytes
    blocking_link_id: bytes | None
    # A serialized Event with the fields that have no column.
    details: bytes
    # The StoredLink that the event removed or replaced, from which a past listing is rebuilt.
    # None if there was none. Empty if there was, but a migrated store does not know it.
    earlier_record: bytes | None = None
    earlier_expire_ns: int | None = None

    @property
    def key(self) -> EventKey:
        return EventKey(self.time_ns, self.revision, self.place)

    def message(self) -> pb.Event:
        event = pb.Event.FromString(self.details)
        event.time.FromNanoseconds(self.time_ns)
        event.revision, event.kind = self.revision, self.kind
        event.link_id, event.owner = self.link_id.decode(), self.owner.decode()
        event.blocking_link_id = (self.blocking_link_id or b"").decode()
        return event


class SharedSums(NamedTuple):
    """A band's interference sums after one entry, saved so that replicas need not compute them."""

    # Identifies the build and the kind of processor, on which a sum's last bits depend.
    arithmetic: str
    sums: bytes


class RequestKey(NamedTuple):
    """A request id, with the band and the caller within which it is unique."""

    band: str
    caller: str
    request_id: bytes


class Answer(NamedTuple):
    """The record kept under a request id: a hash of the request, and the response."""

    request_digest: bytes
    response: bytes


@dataclass(frozen=True)
class StoredBand:
    """A consistent snapshot of a band's present state, as the store holds it."""

    head: Head
    # None while the band does not exist.
    settings: bytes | None
    # Serialized StoredLink messages.
    links: list[bytes]
    expiries_ns: list[tuple[str, int]]
    losses: list[tuple[str, str, float, float | None]]
    checkpoint: bytes | None
    # As in `Change`.
    settled_ns: int = 0
    freed_revision: int = 0
