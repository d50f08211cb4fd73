"""Classes of links whose weights, lengths or powers are within a factor of two."""

import numpy as np

from admitd.solve.arrays import Floats, Indices


def doubling_classes(links: Indices, values: Floats) -> list[Indices]:
    """Splits `links`, keeping their order, at 2, 4, 8, ... times the least positive value."""
    own = values[links]
    least = own[own > 0].min(initial=1e300)
    classes = np.floor(np.log2(np.clip(own, least, 1e300)) - np.log2(least) + 1e-12)
    return [links[classes == number] for number in np.unique(classes)]
