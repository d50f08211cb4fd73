"""What is known of a call besides its request."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from admitd.band.admission.batch import Batch
from admitd.band.admission.search import Choice
from admitd.band.state.band_state import BandState
from admitd.errors import CancelledError, DeadlineExceededError
from admitd.server.formats import FORMAT
from admitd.v1 import admission_pb2 as pb


@dataclass
class Call:
    """One RPC in progress: who is calling, until when, and whether they have given up."""

    caller: str = ""
    # A manager may change only its own grants, and a feed only its own incumbents.
    own_grants_only: bool = False
    # On the monotonic clock.
    deadline_s: float = math.inf
    cancelled: bool = False
    # For the call's log line.
    facts: dict[str, Any] = field(default_factory=dict)
    # Replay sets these two from a daemon's own log: the revision that the call was decided
    # against, and decisions that depended on timing.
    recorded_base_revision: int | None = None
    recorded_search: pb.AdmitResponse | pb.ReplanResponse | None = None
    # In a replay, the format of the line. A default that came after it stays unset.
    format: int = FORMAT
    # True for the daemon's own calls: restoring, and the starts and ends of a schedule.
    unasked: bool = False
    # What the band must still be like for such a call to go ahead. Otherwise it is ABORTED.
    only_if: Callable[[BandState], bool] | None = None
    # A library user's own algorithm, in place of an Admit's search. No RPC can set it.
    own_search: Callable[[Batch], Choice] | None = None

    @property
    def owner(self) -> str | None:
        """Whose grants the call may touch; None for anybody's."""
        return self.caller if self.own_grants_only else None

    @property
    def remaining_s(self) -> float:
        return self.deadline_s - time.monotonic()

    def check(self, needed_s: float = 0.0) -> None:
        """Raises if nobody would be waiting for an answer `needed_s` from now."""
        if self.remaining_s <= needed_s:
            raise DeadlineExceededError("no time was left to answer; nothing changed")
        if self.cancelled:
            raise CancelledError("the call was cancelled; nothing changed")


@dataclass
class SharedCall(Call):
    """Stands for several calls that one thread serves. Its check fails if any of theirs does."""

    members: Sequence[Call] = ()

    def check(self, needed_s: float = 0.0) -> None:
        super().check(needed_s)
        for member in self.members:
            member.check(needed_s)


@dataclass
class OwnCall(Call):
    """A call that the daemon makes by itself. It is cancelled when the daemon stops."""

    unasked: bool = True
    stopping: threading.Event = field(default_factory=threading.Event)

    def check(self, needed_s: float = 0.0) -> None:
        self.cancelled = self.stopping.is_set()
        super().check(needed_s)
