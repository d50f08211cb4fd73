"""The plain problem: links that each have one channel and one power."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from admitd.solve.arrays import Floats


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """n links that compete for room, beside k protected links that stay on air whatever is chosen.

    A receiver's room is the interference that it can still bear. A load is the interference from
    one link over that room: a linear ratio, 0 or more, and perhaps infinite. A set is feasible when
    its loads, added in index order in float64, come to at most 1 on each of its members and on each
    protected link.

    Each argument becomes the attribute of that name, as a float64 array. A writable C-contiguous
    float64 array is not copied.

    Args:
        loads: (n, n). `loads[u, v]` is the load of link u on link v. The diagonal is 0.
        protected_loads: (n, k). `protected_loads[u, w]` is the load of link u on protected link w.
            Default: k = 0.
        weights: (n,), 0 or more, in any one unit. The worth of admitting each link. Default: ones.
        lengths: (n,), in any one unit. The distance from each link's transmitter to its receiver,
            by which some algorithms order or class links. Default: ones.
        powers_mw: (n,). Each link's power in milliwatts, by which POOLED_LP classes links. It does
            not change the loads. Default: ones.

    Raises:
        ValueError: An array has the wrong shape, or holds a negative number or NaN.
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
    """The weights of `n` links, checked not to be negative and to have a finite sum."""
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
    """The argument `name` as an array that kernels can read. Refuses negatives and NaN."""
    # The kernels would be compiled anew for any other layout, and for a read-only array.
    array = np.require(np.asarray(values), np.float64, ("C", "A", "W"))
    if array.size and not array.min() >= 0:  # The minimum is NaN if any element is.
        raise ValueError(f"{name} must not be negative or NaN")
    return array
