"""The problem of links that have alternatives, bundles or ranges of power."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from admitd.solve.arrays import Floats, Indices
from admitd.solve.choices.blocks import BlockLoads
from admitd.solve.problem import not_negative, per_link, summable_weights


@dataclass(frozen=True, eq=False, init=False)
class PowerRanges:
    """How far each of n links may be turned down, and how its room shrinks when it is.

    A link's scale s is its power over its full power, as a linear ratio. At that scale the link
    causes s times its loads. Its room is 1 at full power. Below full power, its room is the least
    of 1 and of `s * signals - floors` over its limits, such as its least SINR.

    For one SINR limit, with R the room at full power in milliwatts, `signals` is the received
    signal in milliwatts over the least SINR and over R, and `floors` is the noise in milliwatts
    over R.

    Each argument becomes the attribute of that name, as a float64 array.

    Args:
        least: (n,). The least scale, from 0 to 1: 0.01 allows a cut of 20 dB, and 1 allows none.
        signals: (n,) or (n, limits). Positive; infinite for a limit that does not apply.
        floors: The same shape as `signals`. Finite, and 0 or more.

    Raises:
        ValueError: An array has the wrong shape, or a number is out of its range.
    """

    least: Floats
    signals: Floats
    floors: Floats

    def __init__(self, least: ArrayLike, signals: ArrayLike, floors: ArrayLike) -> None:
        lowest = not_negative("least", least)
        if lowest.ndim != 1 or lowest.max(initial=0) > 1:
            raise ValueError("least must hold a number from 0 to 1 for each link")
        slopes, offsets = not_negative("signals", signals), not_negative("floors", floors)
        n = len(lowest)
        if slopes.shape != offsets.shape or slopes.ndim not in (1, 2) or len(slopes) != n:
            raise ValueError(f"signals and floors must both have shape ({n},) or ({n}, limits)")
        if not (slopes[lowest < 1] > 0).all() or not np.isfinite(offsets[lowest < 1]).all():
            raise ValueError("signals must be positive, and floors finite")
        object.__setattr__(self, "least", lowest)
        object.__setattr__(self, "signals", slopes)
        object.__setattr__(self, "floors", offsets)


@dataclass(frozen=True, eq=False, init=False)
class ChoiceProblem:
    """Like a `Problem`, but links may go together, stand in for each other, or be turned down.

    A candidate that is offered on several channels is one link on each, all in one group. A set is
    feasible when it holds whole bundles, at most one of each group, and its loads come to at most
    the room of each member and each protected link. As the loads are float32, 2e-7 of each room is
    held back.

    Each argument becomes the attribute of that name.

    Args:
        loads: The loads of the n links at full power. Fill them in first. They are not copied.
        weights: (n,), 0 or more, in any one unit. A bundle weighs as much as its links together.
            Default: ones.
        lengths: (n,), in any one unit, as in `Problem`. Default: ones.
        powers_mw: (n,). Each link's full power in milliwatts, as in `Problem`. Default: ones.
        bundles: (n,) integer labels. Links with one label are chosen all together or not at all,
            and may lie in different blocks. A link with a negative label, the default, is a bundle
            by itself.
        groups: (n,) integer labels. Of the bundles with one label at most one is chosen. A negative
            label, the default, means no group. A bundle's links must have the same label.
        ranges: How far each link may be turned down. Default: every power is fixed.

    Raises:
        ValueError: An array has the wrong shape, or holds a number that is out of its range.
    """

    loads: BlockLoads
    weights: Floats
    lengths: Floats
    powers_mw: Floats
    bundles: Indices
    groups: Indices
    ranges: PowerRanges | None

    def __init__(
        self,
        loads: BlockLoads,
        weights: ArrayLike | None = None,
        lengths: ArrayLike | None = None,
        powers_mw: ArrayLike | None = None,
        *,
        bundles: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        ranges: PowerRanges | None = None,
    ) -> None:
        n = loads.link_count
        if not loads.storage.min() >= 0:  # The minimum is NaN if any element is.
            raise ValueError("loads must not be negative or NaN")
        if any(block.loads.diagonal().any() for block in loads.blocks):
            raise ValueError("loads must have a zero diagonal")
        if ranges is not None and len(ranges.least) != n:
            raise ValueError(f"ranges must be for {n} links, not {len(ranges.least)}")
        object.__setattr__(self, "loads", loads)
        object.__setattr__(self, "weights", summable_weights(weights, n))
        object.__setattr__(self, "lengths", per_link("lengths", lengths, n))
        object.__setattr__(self, "powers_mw", per_link("powers_mw", powers_mw, n))
        object.__setattr__(self, "bundles", _labels("bundles", bundles, n))
        object.__setattr__(self, "groups", _labels("groups", groups, n))
        object.__setattr__(self, "ranges", ranges)
        bundled = np.flatnonzero(self.bundles >= 0)
        bundled = bundled[np.argsort(self.bundles[bundled])]
        if np.any((np.diff(self.bundles[bundled]) == 0) & (np.diff(self.groups[bundled]) != 0)):
            raise ValueError("the links of a bundle must have the same group")


def _labels(name: str, values: ArrayLike | None, n: int) -> Indices:
    array = np.full(n, -1) if values is None else np.asarray(values)
    if array.shape != (n,) or (n and array.dtype.kind not in "iu"):
        raise ValueError(f"{name} must hold an integer for each of the {n} links")
    return np.maximum(array.astype(np.int64), -1)
