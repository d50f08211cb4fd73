"""What a listing shows of a band's links, without the bulk of its state."""

import math
from dataclasses import dataclass
from typing import Self

from admitd.band.state.band_state import NEVER_NS, BandState
from admitd.radio.units import Floats, Indices, Mask, Objects
from admitd.records.v1.records_pb2 import StoredLink
from admitd.v1 import admission_pb2 as pb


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
        links, budgets = state.links, state.budgets
        return cls(
            links.ids,
            links.stored,
            links.incumbent,
            budgets.sinr_db(links.signal_dbm),
            budgets.used_ratio,
            budgets.impaired,
            state.expire_ns,
        )

    def __len__(self) -> int:
        return len(self.ids)

    def is_grant_of(self, row: int, owner: str) -> bool:
        return not self.incumbent[row] and StoredLink.FromString(self.stored[row]).owner == owner

    def status(self, row: int) -> pb.LinkStatus:
        record = StoredLink.FromString(self.stored[row])
        status = pb.LinkStatus(
            link=record.link,
            role=pb.ROLE_INCUMBENT if record.incumbent else pb.ROLE_SECONDARY,
            sinr_db=None if math.isnan(self.sinr_db[row]) else self.sinr_db[row],
            budget_used=self.budget_used[row],
            impaired=bool(self.impaired[row]),
            weight=record.weight,
            owner=record.owner,
            granted_revision=record.granted_revision,
            bundle=record.bundle,
        )
        if self.expire_ns[row] != NEVER_NS:
            status.expire_time.FromNanoseconds(int(self.expire_ns[row]))
        return status
