"""What a new decision may do to the links that a band holds."""

from dataclasses import dataclass

from admitd.solve import Effort


@dataclass(frozen=True)
class Freedom:
    """Turning a link down or up, and putting a waiting link on air, are always allowed."""

    # Whether a link on air may change channel, and whether it may be made to wait.
    may_move: bool
    may_suspend: bool
    # The share of its weight that a move costs a link.
    move_cost: float
    # True when a change has overspent some budget. The band's reserve is then given up where it
    # would keep a link off the air, and a link that need not change is not even turned up.
    gives_way: bool = False
    effort: Effort = Effort.NORMAL
    seed: int = 0
