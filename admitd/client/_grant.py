"""A lease keeper's record of one grant, and what the daemon's messages mean for it."""

import math
import time
from dataclasses import dataclass, field

from admitd.adjustments import Adjustment, adjustment_between
from admitd.client._notices import Setback
from admitd.v1 import admission_pb2 as pb

_SETBACKS: dict[Adjustment | None, Setback] = {
    Adjustment.SUSPENDED: Setback.WAITING,
    Adjustment.MOVED: Setback.MOVED,
    Adjustment.TURNED_DOWN: Setback.TURNED_DOWN,
}


def now_s() -> float:
    """A clock that never steps and, where the system has one, runs on while it is suspended."""
    if hasattr(time, "CLOCK_BOOTTIME"):
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


@dataclass
class Grant:
    """A grant or a waiting link that a keeper follows. Its times are on the clock of `now_s`."""

    link_id: str
    # The revision of its Admit.
    revision: int
    # What it was granted. None for an inherited grant, until it has been looked up.
    decision: pb.Decision | None = None
    # The latest assignment of an adaptive link.
    assignment: pb.Assignment | None = None
    # What its radio was last told to send; None while it is silent.
    sending: pb.Decision | None = None
    stop_at_s: float = -math.inf
    # When to ask the daemon whether it may start, ahead of the regular renewal.
    ask_at_s: float = math.inf
    # The band's revision at its last renewal; 0 until one has confirmed the grant.
    confirmed_revision: int = 0
    # The revisions that both released and granted its id: adjustments, or a `replace`.
    regranted_at: set[int] = field(default_factory=set)
    # It took the place of a grant that the keeper had.
    inherited: bool = False
    # Set once a renewal has found it gone. Until `forget_at_s`, the Watch may still tell whether
    # it was replaced, or who the blocking link was.
    ending: Setback | None = None
    forget_at_s: float = math.inf

    @property
    def gone(self) -> bool:
        return self.ending is not None

    @property
    def held(self) -> bool:
        """Whether it is the keeper's to renew and to give back."""
        return bool(self.confirmed_revision or self.inherited) and not self.gone

    @property
    def waiting(self) -> bool:
        return self.assignment is not None and not self.assignment.on_air

    @property
    def may_be_adaptive(self) -> bool:
        """An Admit's answer does not say whether a grant is adaptive. Its first renewal does."""
        return self.assignment is not None or not self.confirmed_revision

    def target(self) -> pb.Decision | None:
        """What the link is to send once its start has come; None if it waits, or is not known."""
        assignment, decision = self.assignment, self.decision
        if assignment is None:
            return decision
        if not assignment.on_air:
            return None
        if decision and decision.admitted and assignment.revision == self.revision:
            return decision
        return pb.Decision(
            link_id=self.link_id,
            admitted=True,
            frequency=assignment.frequency,
            power_dbm=assignment.power_dbm,
            blocking_link_id=assignment.blocking_link_id,
        )


def setback_between(before: pb.Assignment | None, after: pb.Assignment) -> Setback | None:
    """What a link loses by a new assignment, if anything."""
    if before is None:
        return None if after.on_air else Setback.WAITING
    return _SETBACKS.get(adjustment_between(before, after))


def heirs_in(change: pb.WatchResponse, ours: set[str]) -> list[str]:
    """The ids that a revision granted in exchange for `ours`, as an Admit's `replace` does.

    Nothing says which new id stands for which old one, so new ids count only if each id that
    vanished was ours.
    """
    if takes_ids(change):
        return []
    released = {*change.released, *change.stopped_waiting}
    vanished = released.difference(change.granted)
    renamed = bool(vanished) and vanished <= ours
    return [i for i in change.granted if i in ours or (renamed and i not in released)]


def takes_ids(change: pb.WatchResponse) -> bool:
    """Whether a revision brought incumbents, which end the waiting links whose ids they take."""
    return bool(change.incumbents_put or change.incumbents_scheduled)


def decision_of(status: pb.LinkStatus) -> pb.Decision:
    """A listed grant, as the decision that its holder's `on_start` gets."""
    return pb.Decision(
        link_id=status.link.id,
        admitted=status.role == pb.ROLE_SECONDARY,
        power_dbm=status.link.power_dbm,
        sinr_db=status.sinr_db if status.HasField("sinr_db") else None,
        frequency=status.link.frequency,
    )
