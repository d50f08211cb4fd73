"""The changes that a new decision may make to a band's links."""

from dataclasses import dataclass

from admitd.solve import Effort


@dataclass(frozen=True)
class Freedom:
    """The changes allowed besides changing a power and putting a waiting link on air."""

    # Whether a link on air may change channel, and whether it may be made to wait.
    may_move: bool
    may_suspend: bool
    # The cost of a move, as a share of the link's weight.
    move_cost: float
    # True when a change has overspent some budget. The band's reserve is then ignored where it
    # would keep a link off air, and no link is turned up unless it has to change anyway.
    gives_way: bool = False
    effort: Effort = Effort.NORMAL
    seed: int = 0
