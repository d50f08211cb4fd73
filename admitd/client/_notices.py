"""What a lease keeper tells its user about a link, besides when to start."""

from dataclasses import dataclass
from enum import StrEnum


class StopReason(StrEnum):
    """Why a `LeaseKeeper` tells a link to fall silent."""

    REVOKED = "revoked"
    """The daemon no longer has the grant. A `Notice` says how it ended."""
    LAPSED = "lapsed"
    """The lease is about to end, and no renewal got through."""
    RELEASED = "released"
    """The keeper was told to release it, or was closed."""
    REPLACED = "replaced"
    """It was exchanged for other grants, which start next."""
    WAITING = "waiting"
    """An adaptive link must wait for room. The keeper keeps its place."""
    MOVING = "moving"
    """An adaptive link has a new assignment, and is silent until that starts."""


class Setback(StrEnum):
    """What the daemon did to a link against its holder's wish."""

    TURNED_DOWN = "turned down"
    MOVED = "moved"
    """To another of its channels."""
    WAITING = "waiting"
    """It was taken off the air until there is room, or has found none yet."""
    REVOKED = "revoked"
    """It ended, for another link's sake."""
    RELEASED = "released"
    """It ended, because an operator or another program released it."""
    EXPIRED = "expired"
    """It ended with its lease."""


@dataclass(frozen=True)
class Notice:
    """A setback for one link, and the link for whose sake it came, which may be the same.

    `blocking_link_id` is empty if there is no such link, or if the news of a revocation came only
    with a renewal.
    """

    link_id: str
    setback: Setback
    blocking_link_id: str = ""
