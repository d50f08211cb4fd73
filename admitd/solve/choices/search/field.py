"""The bundles that compete in the annealing, and which of them are on air."""

from typing import NamedTuple

import numpy as np

from admitd.compile.jit import inner_kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.choices.bundles import Bundles, links_of
from admitd.solve.choices.search.walk import (
    Walk,
)
from admitd.solve.kernels import Dice

NOBODY = -1
# One move sends at most so many bundles off air, and turns up so many others.
MOST_LEAVING, MOST_BOOSTED = 6, 2
# A group whose holder is overloaded, or in another's way, tries other channels for so many sweeps.
PRESSED_SWEEPS = 3


class Field(NamedTuple):
    """The bundles' state in the search, for m bundles, n links, b blocks and c columns.

    Attributes:
        bundles: Their links and groups.
        values: (m,). Their weights, scaled to about 1.
        pinned: (m,). The bundles that leave the air only for another of their group.
        holders: (m,). The bundle on air in each group, or NOBODY.
        pressed: (m,). Above 0 for a group whose holder was lately overloaded or in the way.
        rests: (m,). The sweeps for which each bundle is left alone.
        lows: (n,). The least scale that the search gives each link.
        highs: (n,). The greatest scale that the search gives each link.
        members: (c,). From each block's first column on, its links that are on air.
        member_counts: (b,). The number of links on air in each block.
        total: (1,). The value of the bundles on air.
        leaving: The bundles that the staged move sends off air.
        dice: The random state.
    """

    bundles: Bundles
    values: Floats
    pinned: Mask
    holders: Indices
    pressed: Indices
    rests: Indices
    lows: Floats
    highs: Floats
    members: Indices
    member_counts: Indices
    total: Floats
    leaving: Indices
    dice: Dice


class Climate(NamedTuple):
    """The temperature, and the other values that a `Schedule` gives, during one sweep."""

    temperature: float
    onset: np.float32
    leniency: float
    pull: float
    passing_on: float
    relief: float


@inner_kernel
def note_on_air(walk: Walk, field: Field, bundle: int) -> None:
    """Records in `field` that a bundle has come on air."""
    field.holders[field.bundles.group[bundle]] = bundle
    field.total[0] += field.values[bundle]
    for link in links_of(field.bundles, bundle):
        block = walk.layout.block[link]
        field.members[walk.layout.edges[block, 0] + field.member_counts[block]] = link
        field.member_counts[block] += 1


@inner_kernel
def note_off_air(walk: Walk, field: Field, bundle: int) -> None:
    """Records in `field` that a bundle has gone off air."""
    field.holders[field.bundles.group[bundle]] = NOBODY
    field.total[0] -= field.values[bundle]
    for link in links_of(field.bundles, bundle):
        block = walk.layout.block[link]
        place = first = walk.layout.edges[block, 0]
        while field.members[place] != link:
            place += 1
        field.member_counts[block] -= 1
        field.members[place] = field.members[first + field.member_counts[block]]
