"""Loads among links that fall into blocks, such as channels, which do not hear each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from admitd.solve.arrays import Indices, Singles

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
    """

    links: Indices
    protected: Indices
    loads: Singles
    protected_loads: Singles


class BlockLoads:
    """The float32 loads of a `ChoiceProblem`. They start at 0, and are filled in in place.

    Args:
        links: For each block, the indices of its links. Each link is in exactly one block.
        protected: For each block, the indices of the protected links that it loads.

    Attributes:
        blocks: The blocks, in that order.
        link_count: The links of all blocks.
        storage: The memory of all the matrices: each block's loads, then its protected loads.
    """

    def __init__(self, links: Sequence[ArrayLike], protected: Sequence[ArrayLike]) -> None:
        if len(links) != len(protected):
            raise ValueError("links and protected must each have one entry for each block")
        members = [_distinct_indices("links", indices) for indices in links]
        victims = [_distinct_indices("protected", indices) for indices in protected]
        everyone = np.sort(np.concatenate([np.zeros(0, np.int64), *members]))
        if not np.array_equal(everyone, np.arange(len(everyone))):
            raise ValueError("each link from 0 to n - 1 must be in exactly one block")
        pairs = list(zip(members, victims, strict=True))
        self.link_count = len(everyone)
        size = sum(len(own) * (len(own) + len(others)) for own, others in pairs)
        self.storage: Singles = np.zeros(size + LANES, np.float32)
        blocks, free = [], self.storage
        for own, others in pairs:
            m, k = len(own), len(others)
            square, oblong, free = np.split(free, [m * m, m * (m + k)])
            blocks.append(Block(own, others, square.reshape(m, m), oblong.reshape(m, k)))
        self.blocks = tuple(blocks)

    @classmethod
    def whole(cls, loads: ArrayLike, protected_loads: ArrayLike | None = None) -> Self:
        """One block, with a copy of matrices that are shaped as `Problem`'s are."""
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


def _distinct_indices(name: str, values: ArrayLike) -> Indices:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and (array.dtype.kind not in "iu" or array.min() < 0)):
        raise ValueError(f"{name} must hold a list of indices for each block")
    if len(np.unique(array)) < len(array):
        raise ValueError(f"{name} must not name an index twice in one block")
    return array.astype(np.int64)
