"""The `--keep-room` flag: a reserve that suits most bands."""

from typing import Annotated

import typer

from admitd.v1 import admission_pb2 as pb

KeepRoom = Annotated[
    bool,
    typer.Option(
        "--keep-room", help="Leave room for later links: a margin of 1 dB, and a share of 0.5."
    ),
]


def general_reserve() -> pb.Reserve:
    """What `--keep-room` stands for."""
    return pb.Reserve(admission_margin_db=1, budget_share=0.5)
