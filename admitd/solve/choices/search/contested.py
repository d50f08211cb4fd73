"""Finds the bundles that compete for room, leaving out those that will find a free channel."""

import numpy as np

from admitd.solve.arrays import Indices
from admitd.solve.choices.affectance import affectances
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.tuning import TUNING

# Setting aside ends with a round that finds no more than this share of the bundles.
_FEW = 0.02


def contested(context: ChoiceContext, bundles: Indices) -> Indices:
    """`bundles`, in order, without those of the groups that have channels to spare.

    Suppose that every group picked one of its bundles at random. A group has channels to spare if
    more than one of its bundles would then be free of interference, on average. Setting a group
    aside frees room for the others, so this is repeated.
    """
    layout, group, full = context.layout, context.bundles.group, np.ones(len(context.lowest))
    while len(bundles) and not context.halt:
        chances = np.zeros(len(group))
        chances[bundles] = 1 / np.bincount(group[bundles])[group[bundles]]
        if chances[bundles].min() == 1:
            break
        at_columns = np.zeros(len(layout.twin))
        at_columns[layout.column] = of_links = chances[context.bundles.of_link]
        heard, caused = affectances(layout, full, of_links, at_columns)
        if (scarcity := np.maximum(heard - 1, 0) * (layout.protected_at >= 0)).any():
            prices = at_columns + TUNING.scarcity_cost * scarcity
            _, caused = affectances(layout, full, of_links, prices)
        free = 1 - context.per_bundle(np.maximum(heard[layout.column], caused))[bundles]
        spared = np.bincount(group[bundles], np.maximum(free, 0))[group[bundles]] > 1
        bundles = bundles[~spared]
        if spared.mean() <= _FEW:
            break
    return bundles
