"""How an algorithm states its LP and its second selection."""

from dataclasses import dataclass
from typing import NamedTuple

from admitd.solve.arrays import Floats, Indices


class Interference(NamedTuple):
    """The rows that each link u has, all limited to C. Here a(u, v) = min(1, loads[u, v]).

    Attributes:
        outgoing: Whether it has the row: sum over v of a(u, v) x_v.
        incoming: Whether it has the row: sum over v of a(v, u) x_v.
        lengths: The sums take only the v that are at least as long as u. Equal lengths: all v.
        keep_within: The second selection keeps a drawn link whose rows are within so many C.
    """

    outgoing: bool
    incoming: bool
    lengths: Floats
    keep_within: float


class Protection(NamedTuple):
    """A row for each column w of `loads`: sum over v of loads[v, w] x_v <= `limit`.

    A draw that takes one of them over `draw_limit` is thrown away.
    """

    loads: Floats
    limit: float
    draw_limit: float


@dataclass(frozen=True)
class Program:
    """Maximise the weight of `links` over 0 <= x <= 1, under both kinds of rows."""

    links: Indices
    interference: Interference
    protection: Protection
