"""Finds the refused links of a file that would be admitted at a lower power."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING

from admitd.errors import CallError
from admitd.files.records import CandidateRow
from admitd.notices import working
from admitd.planning.room.finder import RoomFinder, most_dbm, on_channels
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.client._calls import Calls

# This is only advice, so it stops after this many links on a channel, or this long.
_MOST_TRIALS, _LONGEST_S = 4000, 5.0


@dataclass
class LowerPowers:
    """Where refused links would fit if they were quieter."""

    # By the link's place among the decisions.
    rooms: dict[int, pb.Room] = field(default_factory=dict)
    # How many more refused links were not tried.
    untried: int = 0


@dataclass(frozen=True)
class _Refused:
    """A refused candidate, on each of the channels that are worth a try."""

    place: int
    links: list[pb.Link]
    # None if it follows from the link's loss, which only the daemon knows.
    power_dbm: float | None
    # Whether a link other than itself refused it.
    is_too_loud: bool


def find_lower_powers(
    calls: "Calls",
    band: str,
    decided: Sequence[tuple[CandidateRow, pb.Decision]],
    *,
    dry_run: bool = False,
) -> LowerPowers:
    """Finds the power at which each refused link would fit, trying the heaviest links first.

    This is only advice, so it returns nothing if the daemon fails or has no FindRoom.
    """
    found = LowerPowers()
    # After a dry run the winners are not on air, so FindRoom cannot speak for their rivals.
    causes = {pb.REFUSAL_HARMS_PROTECTED, *([] if dry_run else [pb.REFUSAL_OUTCOMPETED])}
    if not any(decision.refusal in causes for _, decision in decided):
        return found
    try:
        with working("Trying lower powers"):
            units = _units(decided, causes, calls.get_band(band).band.defaults)
            _try(RoomFinder(calls, band), units, found)
    except CallError:
        found.untried = 0
    return found


def _try(finder: RoomFinder, units: Sequence[Sequence[_Refused]], found: LowerPowers) -> None:
    links = [link for unit in units for member in unit for link in member.links][:_MOST_TRIALS]
    rooms, deadline_s = finder.rooms(links, len(links)), time.monotonic() + _LONGEST_S
    found.untried = sum(map(len, units))
    for unit in units:
        by_member = [list(islice(rooms, len(member.links))) for member in unit]
        if len(by_member[-1]) < len(unit[-1].links):
            return
        found.untried -= len(unit)
        choices = [each for each in zip(*by_member, strict=True) if _fits_lower(unit, each)]
        best = max(choices, key=lambda each: min(map(most_dbm, each)), default=())
        for member, room in zip(unit, best, strict=False):
            if _is_lower(member, room):
                found.rooms[member.place] = room
        if time.monotonic() > deadline_s:
            return


def _fits_lower(unit: Sequence[_Refused], rooms: Sequence[pb.Room]) -> bool:
    """Whether a bundle fits with no member above its own power, and at least one below it."""
    pairs = list(zip(unit, rooms, strict=True))
    needs_more = (
        room.HasField("min_power_dbm") and room.min_power_dbm > member.power_dbm
        for member, room in pairs
        if member.power_dbm is not None
    )
    fit = all(room.fits for room in rooms) and not any(needs_more)
    return fit and any(_is_lower(*pair) for pair in pairs)


def _is_lower(member: _Refused, room: pb.Room) -> bool:
    if member.power_dbm is None:
        return member.is_too_loud and room.HasField("max_power_dbm")
    return most_dbm(room) < member.power_dbm


def _units(
    decided: Sequence[tuple[CandidateRow, pb.Decision]],
    causes: set[pb.Refusal.ValueType],
    defaults: pb.LinkDefaults,
) -> list[list[_Refused]]:
    """The bundles and single links that were refused for one of `causes`, the heaviest first."""
    candidates = [offered.candidate for offered, _ in decided]
    decisions = [decision for _, decision in decided]
    served = {c.choice_group for c, d in zip(candidates, decisions, strict=True) if d.admitted}
    bundles = defaultdict(list)
    for place, candidate in enumerate(candidates):
        if not (candidate.choice_group and candidate.choice_group in served):
            bundles[candidate.bundle or place].append(place)
    wanted = [
        places
        for places in bundles.values()
        if any(decisions[place].refusal in causes for place in places)
        and all(decisions[p].refusal in (*causes, pb.REFUSAL_PARTNER_REFUSED) for p in places)
    ]
    weights = [each.weight if each.HasField("weight") else 1 for each in candidates]
    wanted.sort(key=lambda places: -sum(weights[place] for place in places))
    units = (
        list(_members([(p, candidates[p], decisions[p]) for p in places], defaults))
        for places in wanted
    )
    return [unit for unit in units if len(unit[0].links) > 1 or any(m.is_too_loud for m in unit)]


def _members(
    refused: Sequence[tuple[int, pb.Candidate, pb.Decision]], defaults: pb.LinkDefaults
) -> Iterator[_Refused]:
    powers_dbm = [own_power_dbm(candidate.link, defaults) for _, candidate, _ in refused]
    for (place, candidate, decision), power_dbm in zip(refused, powers_dbm, strict=True):
        channels: Sequence[pb.FrequencyRange] = candidate.channels
        if channels and None in powers_dbm:
            channels = [decision.frequency]  # Only there does the refusal show it to be too loud.
        is_too_loud = decision.refusal != pb.REFUSAL_PARTNER_REFUSED and (
            decision.blocking_link_id != decision.link_id
        )
        yield _Refused(place, on_channels(candidate.link, channels), power_dbm, is_too_loud)


def own_power_dbm(link: pb.Link, defaults: pb.LinkDefaults) -> float | None:
    """A link's power or the band's default. None if that follows the link's loss."""
    if link.HasField("power_dbm"):
        return link.power_dbm
    rule = defaults.power
    cap_dbm = rule.max_dbm if rule.HasField("max_dbm") else math.inf
    return None if rule.loss_compensation else min(rule.base_dbm, cap_dbm)
