"""Finds the clients that a sector could not serve even alone, so that they do not sink the rest."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

from admitd.files.records import CandidateRow
from admitd.files.row_errors import blame
from admitd.files.sectors import sector_of, weight_of
from admitd.notices import working
from admitd.planning.room.finder import RoomFinder, most_dbm
from admitd.planning.room.lower_power import own_power_dbm
from admitd.planning.room.rows import is_malformed
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.client._calls import Calls

Screened = tuple[CandidateRow, pb.Decision | None]
"""A candidate, with its refusal if it is a client that has been left out."""


class _Trial(NamedTuple):
    """One direction of one client on one channel, and the powers at which that works."""

    direction: CandidateRow
    room: pb.Room
    low_dbm: float
    high_dbm: float

    @property
    def works(self) -> bool:
        return self.room.fits and self.low_dbm <= self.high_dbm


@dataclass
class _Sector:
    """A downlink and any way back, with what is known of each client on each channel."""

    directions: list[CandidateRow]
    # By the numbers of a channel and of a client: a trial for each direction.
    trials: dict[tuple[int, int], list[_Trial]] = field(default_factory=dict)

    @property
    def channels(self) -> range:
        return range(len(self.directions[0].candidate.channels) or 1)

    @property
    def clients(self) -> range:
        return range(len(self.directions[0].clients))

    def works(self, channel: int, client: int) -> bool:
        trials = self.trials.get((channel, client))
        return bool(trials and all(trial.works for trial in trials))

    def lacking(self) -> list[int]:
        """The clients that the first channel cannot serve."""
        return [client for client in self.clients if not self.works(0, client)]

    def served(self, channel: int) -> list[int]:
        """The weightiest clients that work on a channel with one power in each direction."""
        clients = [client for client in self.clients if self.works(channel, client)]
        for way in range(len(self.directions)):
            trials = {client: self.trials[channel, client][way] for client in clients}
            choices = (
                [
                    client
                    for client, trial in trials.items()
                    if trial.low_dbm <= dbm <= trial.high_dbm
                ]
                for dbm in sorted({trial.high_dbm for trial in trials.values()})
            )
            clients = max(choices, key=self.worth, default=[])
        return clients

    def worth(self, clients: list[int]) -> tuple[float, int]:
        downlinks = self.directions[0].clients
        return math.fsum(weight_of(downlinks[client].candidate) for client in clients), len(clients)


def screen_clients(calls: "Calls", band: str, rows: Sequence[CandidateRow]) -> list[Screened]:
    """The candidates, with each sector cut down to the clients that its best channel can serve.

    Each client is tried as a link by itself, beside the links on air. Those that are left out
    follow their sector. A sector that can serve none stays whole, for Admit to refuse.
    """
    if not any(len(each.clients) > 1 for each in rows):
        return [(each, None) for each in rows]
    by_row = [list(group) for _, group in groupby(rows, lambda each: each.row.ordinal)]
    sectors = {n: _Sector(each) for n, each in enumerate(by_row) if len(each[0].clients) > 1}
    with working("Trying each client alone"):
        finder, defaults = RoomFinder(calls, band), calls.get_band(band).band.defaults
        # Most clients work on the first channel, and one that does not seldom works on another.
        wanted = ((s, 0, client) for s in sectors.values() for client in s.clients)
        _try(finder, defaults, wanted)
        wanted = (
            (s, ch, client) for s in sectors.values() for client in s.lacking() for ch in s.channels
        )
        _try(finder, defaults, wanted)
        wanted = (
            (s, ch, client)
            for s in sectors.values()
            for ch in _promising(s)
            for client in s.clients
        )
        _try(finder, defaults, wanted)
    return [
        screened
        for number, directions in enumerate(by_row)
        for screened in (
            _cut_down(sectors[number]) if number in sectors else [(d, None) for d in directions]
        )
    ]


def _promising(sector: _Sector) -> list[int]:
    """The channels that may serve more clients than the first."""
    lacking = sector.lacking()
    if len(sector.served(0)) + len(lacking) < len(sector.clients):
        return list(sector.channels)  # Some clients work only at powers that others cannot use.
    return [ch for ch in sector.channels if any(sector.works(ch, client) for client in lacking)]


def _try(
    finder: RoomFinder, defaults: pb.LinkDefaults, wanted: Iterable[tuple[_Sector, int, int]]
) -> None:
    """Adds the trials of these channels and clients that their sectors do not have yet."""
    asked = [
        (sector, channel, client, joined)
        for sector, channel, client in wanted
        if (channel, client) not in sector.trials
        for joined in sector.directions
    ]

    def links() -> Iterator[pb.Link]:
        for _, channel, client, joined in asked:
            link = pb.Link()
            link.CopyFrom(joined.clients[client].candidate.link)
            link.cell = joined.candidate.link.cell
            if joined.candidate.channels:
                link.frequency.CopyFrom(joined.candidate.channels[channel])
            yield link

    for (sector, channel, client, joined), room in zip(
        asked, finder.rooms(links(), len(asked)), strict=True
    ):
        low_dbm, high_dbm = _allowed_dbm(joined.candidate, defaults)
        needed_dbm = room.min_power_dbm if room.HasField("min_power_dbm") else -math.inf
        powers_dbm = max(low_dbm, needed_dbm), min(high_dbm, most_dbm(room))
        trial = _Trial(joined.clients[client], room, *powers_dbm)
        sector.trials.setdefault((channel, client), []).append(trial)


def _allowed_dbm(candidate: pb.Candidate, defaults: pb.LinkDefaults) -> tuple[float, float]:
    """The powers that a link may be granted. Any, if only the daemon can work out its own."""
    own_dbm = own_power_dbm(candidate.link, defaults)
    if own_dbm is None or not (candidate.link.HasField("power_dbm") or defaults.HasField("power")):
        has_cap = defaults.power.HasField("max_dbm")
        return -math.inf, defaults.power.max_dbm if has_cap else math.inf
    return candidate.min_power_dbm if candidate.HasField("min_power_dbm") else own_dbm, own_dbm


def _cut_down(sector: _Sector) -> Iterator[Screened]:
    channel = max(sector.channels, key=lambda channel: sector.worth(sector.served(channel)))
    served, downlink = sector.served(channel), sector.directions[0]
    if len(served) in (0, len(sector.clients)):
        yield from ((each, None) for each in sector.directions)
        return
    clients = [[each.clients[client] for each in sector.directions] for client in served]
    yield from ((each, None) for each in sector_of(downlink.candidate.link.id, clients))
    for client in sorted(set(sector.clients).difference(served)):
        yield _left_out(sector.trials[channel, client], downlink.candidate.link)


def _left_out(trials: Sequence[_Trial], downlink: pb.Link) -> Screened:
    """A client's refusal, for the first of its directions that fails."""
    direction, room, low_dbm, high_dbm = next((t for t in trials if not t.works), trials[-1])
    candidate = pb.Candidate()
    candidate.CopyFrom(direction.candidate)
    candidate.bundle, candidate.link.cell = "", downlink.cell
    link_id = candidate.link.id = trials[0].direction.candidate.link.id
    decision = pb.Decision(
        link_id=link_id, frequency=room.frequency if candidate.channels else None
    )
    way = "its way back" if direction.row.backward else "its downlink"
    if is_malformed(room):
        decision.refusal, decision.detail = pb.REFUSAL_INVALID, blame(direction.row, room.detail)
        return replace(direction, candidate=candidate), decision
    if room.fits and low_dbm <= high_dbm:
        decision.refusal = pb.REFUSAL_OUTCOMPETED
        cause = "no power suits both it and the other clients"
    elif high_dbm == most_dbm(room):
        decision.refusal, decision.blocking_link_id = (
            pb.REFUSAL_HARMS_PROTECTED,
            room.blocking_link_id,
        )
        cause = f"even alone, {way} would harm {room.blocking_link_id!r}"
    else:
        decision.refusal, decision.blocking_link_id = pb.REFUSAL_TOO_WEAK, link_id
        cause = f"even alone, {way} would miss its own limits"
    if high_dbm < low_dbm < math.inf:
        decision.shortfall_db = low_dbm - high_dbm
    decision.detail = f"It is left out of the sector {downlink.id!r}: {cause}."
    return replace(direction, candidate=candidate), decision
