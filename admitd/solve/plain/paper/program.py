"""The description of an algorithm's LP, and of the checks on a set that is drawn from it."""

from dataclasses import dataclass
from typing import NamedTuple

from admitd.solve.arrays import Floats, Indices


class Interference(NamedTuple):
    """The LP's rows among the candidates: one or two for each link u, each limited to C.

    Attributes:
        outgoing: Whether it has the row: sum over v of a(u, v) x_v.
        incoming: Whether it has the row: sum over v of a(v, u) x_v.
        lengths: The sums take only the v that are at least as long as u. Equal lengths: all v.
        keep_within: The second selection keeps a drawn link whose rows are at most this times C.
    """

    outgoing: bool
    incoming: bool
    lengths: Floats
    keep_within: float


class Protection(NamedTuple):
    """The LP's rows for the protected links: sum over v of loads[v, w] x_v <= `limit`, for each w.

    Attributes:
        loads: (n, rows). A column for each protected link, or one for them all.
        limit: The limit of each row in the LP.
        draw_limit: A draw that takes a row over this fails its check, and is made again.
        after_selection: Whether that check counts only the links that the second selection keeps.
    """

    loads: Floats
    limit: float
    draw_limit: float
    after_selection: bool = False


@dataclass(frozen=True)
class Program:
    """An LP: maximise the weight of `links` over 0 <= x <= 1, under both kinds of rows."""

    links: Indices
    interference: Interference
    protection: Protection
