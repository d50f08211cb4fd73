"""Loads among links that fall into blocks, such as channels, which do not hear each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from admitd.solve.arrays import Indices, Mask, Singles

# Kernels read a row in whole runs of this many loads, and so a little past its end.
LANES = 32


@dataclass(frozen=True, eq=False)
class Block:
    """m links that may hear each other, and the k protected links that they load.

    Attributes:
        links: (m,). The links' indices in the problem.
        protected: (k,). The protected links' indices. Other blocks may name the same ones.
        loads: (m, m), as in `Problem`, with each link at full power.
        protected_loads: (m, k), likewise.
        across_loads: (m, h), the loads on the h bridges. The bridges' own block has here its loads
            on all other blocks, which `BlockLoads.set_bridge_loads` writes.
    """

    links: Indices
    protected: Indices
    loads: Singles
    protected_loads: Singles
    across_loads: Singles


class BlockLoads:
    """The float32 loads of a `ChoiceProblem`, kept as one matrix for each block of links.

    A block is a set of links, such as those on one channel, that interfere with no link of another
    block. Loads are linear ratios, as in `Problem`. They start at 0: fill in each block's matrices
    in place, as in `loads.blocks[0].loads[:] = matrix`.

    Args:
        links: For each block, the indices of its links. Each link from 0 to n - 1 is in exactly one
            block.
        protected: For each block, the indices of the protected links that it loads. Several blocks
            may list the same protected link, which then bears the sum of their loads.
        bridged: Whether the last block holds bridges: links that may interfere with every block, as
            band-wide links do. Each bridge costs one row and one column, and the other blocks stay
            apart. The last block then lists only the protected links that no other block lists.

    Attributes:
        blocks: A `Block` for each entry of `links`. With m links and k protected links, it has
            `loads` (m, m) and `protected_loads` (m, k), and with h bridges `across_loads` (m, h).
        link_count: n, the number of links in all blocks.
        bridged: As given.
        storage: The memory of all the matrices, block by block in the order of `Block`'s fields.
        edges: (blocks, 3). The solver numbers all receivers in one line, padded to multiples of
            LANES. These are the numbers at which each block's links begin, at which its protected
            links begin, and at which those end.

    Raises:
        ValueError: The indices break one of these rules.
    """

    def __init__(
        self, links: Sequence[ArrayLike], protected: Sequence[ArrayLike], *, bridged: bool = False
    ) -> None:
        if len(links) != len(protected):
            raise ValueError("links and protected must each have one entry for each block")
        members = [_distinct_indices("links", indices) for indices in links]
        victims = [_distinct_indices("protected", indices) for indices in protected]
        everyone = np.sort(np.concatenate([np.zeros(0, np.int64), *members]))
        if not np.array_equal(everyone, np.arange(len(everyone))):
            raise ValueError("each link from 0 to n - 1 must be in exactly one block")
        if bridged and (len(members) < 2 or _named_before(victims, len(victims) - 1).any()):
            raise ValueError("bridges must follow other blocks, and name none of their protected")
        pairs = list(zip(members, victims, strict=True))
        self.link_count, self.bridged = len(everyone), bridged
        sizes = np.array([(len(own), len(others)) for own, others in pairs], np.int64).reshape(
            -1, 2
        )
        borders = np.concatenate([[0], np.cumsum(-(-sizes // LANES) * LANES)])
        self.edges: Indices = np.column_stack([borders[:-1:2], borders[1::2], borders[2::2]])
        widths = np.column_stack([sizes, np.zeros(len(sizes), np.int64)])
        if bridged:
            widths[:-1, 2], widths[-1, 2] = sizes[-1, 0], self.edges[-1, 0]
        self.storage: Singles = np.zeros(sizes[:, 0] @ widths.sum(axis=1) + LANES, np.float32)
        blocks, free = [], self.storage
        for (own, others), (m, k, h) in zip(pairs, widths.tolist(), strict=True):
            square, oblong, across, free = np.split(free, [m * m, m * (m + k), m * (m + k + h)])
            blocks.append(
                Block(own, others, square.reshape(m, m), oblong.reshape(m, k), across.reshape(m, h))
            )
        self.blocks = tuple(blocks)

    def set_bridge_loads(self, index: int, loads: ArrayLike, protected_loads: ArrayLike) -> None:
        """Writes the loads of the h bridges on one other block.

        Args:
            index: The block's place in `blocks`. It has m links and k protected links.
            loads: (h, m). The bridges' loads on the block's links.
            protected_loads: (h, k). The bridges' loads on the block's protected links.
        """
        block, across = self.blocks[index], self.blocks[-1].across_loads
        first, middle, _ = self.edges[index]
        # A protected link that several blocks name is charged once, in the first of them.
        charged = _named_before([each.protected for each in self.blocks], index)
        with np.errstate(over="ignore"):
            across[:, first : first + len(block.links)] = loads
            across[:, middle : middle + len(charged)] = np.where(charged, 0, protected_loads)

    @classmethod
    def whole(cls, loads: ArrayLike, protected_loads: ArrayLike | None = None) -> Self:
        """Makes the loads of n links that are all in one block.

        Args:
            loads: (n, n), as in `Problem`. It is copied.
            protected_loads: (n, k), as in `Problem`. It is copied. Default: k = 0.
        """
        square = np.asarray(loads)
        if square.ndim != 2 or square.shape[0] != square.shape[1]:
            raise ValueError(f"loads must have shape (n, n), not {square.shape}")
        n = len(square)
        oblong = np.zeros((n, 0)) if protected_loads is None else np.asarray(protected_loads)
        if oblong.ndim != 2 or len(oblong) != n:
            raise ValueError(f"protected_loads must have shape ({n}, k), not {oblong.shape}")
        whole = cls([np.arange(n)], [np.arange(oblong.shape[1])])
        with np.errstate(over="ignore"):
            whole.blocks[0].loads[:] = square
            whole.blocks[0].protected_loads[:] = oblong
        return whole


def _named_before(protected: Sequence[Indices], index: int) -> Mask:
    """A mask of the protected links of block `index` that an earlier block lists too."""
    return np.isin(protected[index], np.concatenate([np.zeros(0, np.int64), *protected[:index]]))


def _distinct_indices(name: str, values: ArrayLike) -> Indices:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and (array.dtype.kind not in "iu" or array.min() < 0)):
        raise ValueError(f"{name} must hold a list of indices for each block")
    if len(np.unique(array)) < len(array):
        raise ValueError(f"{name} must not name an index twice in one block")
    return array.astype(np.int64)
