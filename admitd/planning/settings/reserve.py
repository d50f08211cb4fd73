"""The `--keep-room` flag: a reserve that suits most bands."""

from typing import Annotated

from admitd.planning.options import About
from admitd.v1 import admission_pb2 as pb

_MARGIN_DB, _SHARE = 1.0, 0.5

KeepRoom = Annotated[
    bool,
    About("Leave room for later links: --admission-margin-db 1 and --budget-share 0.5."),
]


def general_reserve(or_stricter: pb.Reserve | None = None) -> pb.Reserve:
    """The reserve that `--keep-room` sets, with any field of `or_stricter` that keeps more room."""
    reserve = pb.Reserve()
    if or_stricter is not None:
        reserve.CopyFrom(or_stricter)
    reserve.admission_margin_db = max(reserve.admission_margin_db, _MARGIN_DB)
    reserve.budget_share = min(reserve.budget_share or 1.0, _SHARE)
    return reserve
