"""Asks FindRoom about any number of links, in calls of a size that the daemon answers."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from admitd.errors import DeadlineExceededError, ResourceExhaustedError
from admitd.notices import show_progress
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.client._calls import Calls

# One link may take microseconds or, on terrain, a second. So calls grow while they are quick.
_FIRST_SIZE, _MOST_SIZE, _GROWTH, _QUICK_S = 16, 20_000, 4, 0.5


class RoomFinder:
    """The FindRoom calls of one command, on one band."""

    def __init__(self, calls: "Calls", band: str) -> None:
        self._calls, self._band = calls, band
        self._size, self._most = _FIRST_SIZE, _MOST_SIZE
        # The band's revisions that the answers so far came from.
        self.revisions: set[int] = set()

    def rooms(self, links: Iterable[pb.Link], total: int) -> Iterator[pb.Room]:
        """Yields the room of each of `total` links. Calls are made only as results are consumed."""
        links, done = iter(links), 0
        while page := list(islice(links, self._size)):
            yield from self._ask(page)
            done += len(page)
            show_progress(done, total)

    def _ask(self, links: Sequence[pb.Link]) -> Iterator[pb.Room]:
        began_s = time.monotonic()
        try:
            response = self._calls.find_room(self._band, links)
        except (ResourceExhaustedError, DeadlineExceededError) as error:
            is_late = isinstance(error, DeadlineExceededError)
            # A daemon that cannot answer a first small call in time is not helped by a smaller.
            if len(links) <= (_FIRST_SIZE if is_late else 1):
                raise
            self._size = self._most = size = len(links) // 2
            for start in range(0, len(links), size):
                yield from self._ask(links[start : start + size])
            return
        if time.monotonic() - began_s < _QUICK_S:
            self._size = min(self._size * _GROWTH, self._most)
        self.revisions.add(response.revision)
        yield from response.rooms


def on_channels(link: pb.Link, channels: Sequence[pb.FrequencyRange]) -> list[pb.Link]:
    """A copy of the link on each channel, or just the link if `channels` is empty."""
    copies = []
    for channel in channels:
        copies.append(copy := pb.Link())
        copy.CopyFrom(link)
        copy.frequency.CopyFrom(channel)
    return copies or [link]


def most_dbm(room: pb.Room) -> float:
    """The highest power that a room allows; infinite if no link on air would hear it."""
    return room.max_power_dbm if room.HasField("max_power_dbm") else math.inf


def powers_dbm(room: pb.Room) -> tuple[float | None, float | None]:
    """A room's lowest and highest power, rounded inward so that both would be admitted."""
    least, most = (
        getattr(room, end) if room.HasField(end) else None
        for end in ("min_power_dbm", "max_power_dbm")
    )
    for scale in 10, 1000:
        low = None if least is None else math.ceil(least * scale) / scale
        high = None if most is None else math.floor(most * scale) / scale
        if not room.fits or low is None or high is None or low <= high:
            return low, high
    return least, most
