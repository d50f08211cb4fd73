"""What the solvers see of a batch."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from admitd.solve.arrays import Floats


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """Links that compete for room, as shares of each receiver's room.

    A set is feasible when its loads, added in index order in float64, come to at most 1 on each
    of its members and on each protected link. Writable C-contiguous float64 arrays are not copied.

    Attributes:
        loads: (n, n). `loads[u, v]` is the share of v's room that u takes; the diagonal is 0.
        protected_loads: (n, k). `protected_loads[u, w]` is the share that u takes of the room of
            w, a link that is on air whatever is chosen. Default: k = 0.
        weights: (n,), not negative. Default: ones.
        lengths: (n,), for the algorithms that order or class links by length. Default: ones.
        powers_mw: (n,), for the pooled LP's power classes. Default: ones.
    """

    loads: Floats
    protected_loads: Floats
    weights: Floats
    lengths: Floats
    powers_mw: Floats

    def __init__(
        self,
        loads: ArrayLike,
        protected_loads: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        lengths: ArrayLike | None = None,
        powers_mw: ArrayLike | None = None,
    ) -> None:
        square = not_negative("loads", loads)
        if square.ndim != 2 or square.shape[0] != square.shape[1]:
            raise ValueError(f"loads must have shape (n, n), not {square.shape}")
        if square.diagonal().any():
            raise ValueError("loads must have a zero diagonal")
        n = len(square)
        protected = not_negative(
            "protected_loads", np.zeros((n, 0)) if protected_loads is None else protected_loads
        )
        if protected.ndim != 2 or len(protected) != n:
            raise ValueError(f"protected_loads must have shape ({n}, k), not {protected.shape}")
        object.__setattr__(self, "loads", square)
        object.__setattr__(self, "protected_loads", protected)
        object.__setattr__(self, "weights", summable_weights(weights, n))
        object.__setattr__(self, "lengths", per_link("lengths", lengths, n))
        object.__setattr__(self, "powers_mw", per_link("powers_mw", powers_mw, n))


def summable_weights(values: ArrayLike | None, n: int) -> Floats:
    """The checked weights of `n` links."""
    weights = per_link("weights", values, n)
    with np.errstate(over="ignore"):
        if not np.isfinite(weights.sum()):
            raise ValueError("weights must have a finite sum")
    return weights


def per_link(name: str, values: ArrayLike | None, n: int) -> Floats:
    """The argument `name`, checked to hold a number for each of `n` links. Default: ones."""
    if values is None:
        return np.ones(n)
    array = not_negative(name, values)
    if array.shape != (n,):
        raise ValueError(f"{name} must have shape ({n},), not {array.shape}")
    return array


def not_negative(name: str, values: ArrayLike) -> Floats:
    """The argument `name` as an array that kernels can read, checked for its sign."""
    # The kernels would be compiled anew for any other layout, and for a read-only array.
    array = np.require(np.asarray(values), np.float64, ("C", "A", "W"))
    if array.size and not array.min() >= 0:  # The minimum is NaN if any element is.
        raise ValueError(f"{name} must not be negative or NaN")
    return array
