"""What a listing shows of a band's links, without the bulk of its state."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from admitd.band.state.assignments import assignment_of, is_adaptive
from admitd.band.state.band_state import BandState
from admitd.band.state.links import NEVER_NS
from admitd.radio.units import Floats, Indices, Mask, Objects
from admitd.records.v1.records_pb2 import StoredLink
from admitd.v1 import admission_pb2 as pb

# By whether a link is an incumbent, and whether it is off the air.
_ROLES = {
    (True, False): pb.ROLE_INCUMBENT,
    (False, False): pb.ROLE_SECONDARY,
    (False, True): pb.ROLE_WAITING,
    (True, True): pb.ROLE_SCHEDULED,
}
OFF_AIR_ROLES = pb.ROLE_WAITING, pb.ROLE_SCHEDULED


@dataclass(frozen=True, eq=False)
class Listing:
    """The columns that ListLinks shows, for every link of one revision, in id order."""

    ids: Objects
    stored: Objects
    incumbent: Mask
    sinr_db: Floats
    budget_used: Floats
    impaired: Mask
    expire_ns: Indices

    @classmethod
    def of(cls, state: BandState) -> Self:
        links = state.links
        return cls(
            links.ids,
            links.stored,
            links.incumbent,
            state.sinr_db,
            state.used_ratio,
            links.with_any(state.budgets.impaired),
            state.expire_ns,
        )

    @classmethod
    def off_air(cls, state: BandState) -> Self:
        """The waiting and the scheduled links, which have no figures of physics."""
        table = state.off_air
        return cls.without_physics(table.ids, table.stored, table.incumbent, table.expire_ns)

    @classmethod
    def without_physics(
        cls, ids: Objects, stored: Objects, incumbent: Mask, expire_ns: Indices
    ) -> Self:
        figures = np.full(len(ids), np.nan), np.zeros(len(ids)), np.zeros(len(ids), bool)
        return cls(ids, stored, incumbent, *figures, expire_ns)

    def __len__(self) -> int:
        return len(self.ids)

    def is_grant_of(self, row: int, owner: str) -> bool:
        return not self.incumbent[row] and StoredLink.FromString(self.stored[row]).owner == owner

    def status(self, row: int, now_ns: int) -> pb.LinkStatus:
        record = StoredLink.FromString(self.stored[row])
        status = pb.LinkStatus(
            link=record.link,
            role=_ROLES[record.incumbent, record.off_air],
            sinr_db=None if math.isnan(self.sinr_db[row]) else self.sinr_db[row],
            budget_used=self.budget_used[row],
            impaired=bool(self.impaired[row]),
            weight=record.weight,
            owner=record.owner,
            granted_revision=record.granted_revision,
            bundle=record.bundle,
            priority=record.priority,
        )
        if self.expire_ns[row] != NEVER_NS:
            status.expire_time.FromNanoseconds(int(self.expire_ns[row]))
        if record.start_ns > (0 if record.incumbent else now_ns):
            status.start_time.FromNanoseconds(record.start_ns)
        if record.end_ns:
            status.end_time.FromNanoseconds(record.end_ns)
        if is_adaptive(record):
            status.assignment.CopyFrom(assignment_of(record))
            status.candidate.CopyFrom(record.adaptive.candidate)
            status.full_power_dbm = record.adaptive.full_powers_dbm[record.adaptive.place]
        return status
