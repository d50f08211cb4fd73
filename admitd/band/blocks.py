"""Splits links into blocks by frequency, so that matrices omit pairs that cannot interfere."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from admitd.radio.units import Indices, Mask, Records

# Up to this many links, one matrix of all pairs is small enough to use as it is.
MANY_LINKS = 1000
# A split must save a quarter of the memory to be worth its slower steps.
_WORTHWHILE_SHARE = 0.75
# Blocks are solved one by one, so many tiny ones are joined into about this many.
_MOST_BLOCKS = 64


@dataclass(frozen=True, eq=False)
class Blocks:
    """Groups of links, usually one for each channel, that cannot hear each other.

    Attributes:
        links: The rows of each block's links.
        protected: The rows of the protected receivers that each block could reach.
        bridged: Whether the last block holds bridges: wide or masked links, which may hear and be
            heard in every block. It lists only the protected receivers that no other block does.
    """

    links: list[Indices]
    protected: list[Indices]
    bridged: bool

    @classmethod
    def of(cls, transmitters: Records, receivers: Records, protected: Records) -> Self:
        """For links given by their two ends, beside the receivers that they must protect."""
        if not len(transmitters):
            return cls([], [], False)
        groups, bridges = _split(transmitters, receivers)
        reached = [_could_hear(protected, transmitters.take(group)) for group in groups]
        if not len(bridges):
            return cls(groups, reached, False)
        rest = np.setdiff1d(
            _could_hear(protected, transmitters.take(bridges)), np.concatenate(reached)
        )
        return cls([*groups, bridges], [*reached, rest], True)

    @property
    def independent(self) -> bool:
        """Whether no block's links compete with another's, not even for a protected link's room."""
        named = np.concatenate(self.protected)
        return not self.bridged and len(np.unique(named)) == len(named)

    @property
    def matrix_bytes(self) -> int:
        """About the memory of the loads among the links."""
        if self.bridged:
            return _matrix_bytes(self.links[:-1], self.links[-1])
        return _matrix_bytes(self.links, np.zeros(0, np.int64))


def _split(transmitters: Records, receivers: Records) -> tuple[list[Indices], Indices]:
    """Splits links into groups that cannot hear each other, and bridges that span groups."""
    everyone = np.arange(len(transmitters))
    # A mask's last step extends to any offset, so a masked link reaches every channel.
    masked = (transmitters["mask"] > 0) | (receivers["mask"] > 0)
    unbridged = [everyone] if masked.any() else _deaf_groups(transmitters, everyone), everyone[:0]
    if len(everyone) <= MANY_LINKS or masked.all():
        return unbridged
    splits = [
        (_deaf_groups(transmitters, everyone[~bridges]), everyone[bridges])
        for bridges in _possible_bridges(transmitters, masked)
    ]
    best = min(splits, key=lambda split: _matrix_bytes(*split))
    return (
        best if _matrix_bytes(*best) < _WORTHWHILE_SHARE * _matrix_bytes(*unbridged) else unbridged
    )


def _possible_bridges(transmitters: Records, masked: Mask) -> list[Mask]:
    """Possible sets of bridges: masked links, and those across edges that 0, 1, 3, 7... span."""
    lows_hz, highs_hz = transmitters["low_hz"], transmitters["high_hz"]
    edges_hz = np.unique(lows_hz[~masked])
    begun = np.searchsorted(np.sort(lows_hz[~masked]), edges_hz)
    spanning = begun - np.searchsorted(np.sort(highs_hz[~masked]), edges_hz, "right")
    choices = []
    for doublings in range(len(masked).bit_length()):
        cuts_hz = edges_hz[spanning < 2**doublings]
        wide = np.searchsorted(cuts_hz, lows_hz, "right") < np.searchsorted(cuts_hz, highs_hz)
        choices.append(masked | wide)
    return choices


def _deaf_groups(transmitters: Records, rows: Indices) -> list[Indices]:
    """Splits unmasked links into groups at every frequency that no link's range spans."""
    order = rows[np.argsort(transmitters["low_hz"][rows], kind="stable")]
    reached_hz = np.maximum.accumulate(transmitters["high_hz"][order])
    gaps = np.flatnonzero(transmitters["low_hz"][order[1:]] >= reached_hz[:-1]) + 1
    if len(gaps) >= _MOST_BLOCKS and len(rows) > MANY_LINKS:
        gaps = gaps[np.unique(gaps * _MOST_BLOCKS // len(rows), return_index=True)[1]]
    return [np.sort(group) for group in np.split(order, gaps)]


def _could_hear(receivers: Records, transmitters: Records) -> Indices:
    """The rows of the receivers that the transmitters' ranges or a mask could reach."""
    low_hz, high_hz = transmitters["low_hz"].min(), transmitters["high_hz"].max()
    overlap = (receivers["low_hz"] < high_hz) & (low_hz < receivers["high_hz"])
    return np.flatnonzero(overlap | (receivers["mask"] > 0) | transmitters["mask"].any())


def _matrix_bytes(groups: list[Indices], bridges: Indices) -> int:
    """All loads in float32, and the float64 copy that a solver makes of one block at a time."""
    squares = [len(links) ** 2 for links in (*groups, bridges)]
    return 4 * (sum(squares) + 2 * len(bridges) * sum(map(len, groups))) + 8 * max(squares)
