"""A call's context: its caller, deadline and cancellation."""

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
    # Extra fields for the call's log line.
    facts: dict[str, Any] = field(default_factory=dict)
    # Replay sets these two from the request log: the revision that the call was decided against,
    # and the recorded answer of a search whose result depended on timing.
    recorded_base_revision: int | None = None
    recorded_search: pb.AdmitResponse | pb.ReplanResponse | None = None
    # In a replay, the log line's format. Defaults that later formats introduced are not applied.
    format: int = FORMAT
    # True for the daemon's own calls: restoring, and the starts and ends of a schedule.
    unasked: bool = False
    # A precondition on the band's state for such a call. If it fails, the call is ABORTED.
    only_if: Callable[[BandState], bool] | None = None
    # A library user's own algorithm, in place of an Admit's search. No RPC can set it.
    own_search: Callable[[Batch], Choice] | None = None

    @property
    def owner(self) -> str | None:
        """The owner whose grants the call may change, or None if it may change all."""
        return self.caller if self.own_grants_only else None

    @property
    def remaining_s(self) -> float:
        return self.deadline_s - time.monotonic()

    def check(self, needed_s: float = 0.0) -> None:
        """Raises if the call is cancelled, or has no more than `needed_s` before its deadline."""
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
