"""Chooses which links and outside receivers make up a window, from the loads alone."""

import numpy as np

from admitd.compile.jit import kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.kernels import largest
from admitd.solve.plain.repair import shift


@kernel
def grow_region(
    loads: Floats,
    protected_loads: Floats,
    breadth: Floats,
    neglect: Floats,
    chosen: Mask,
    sums: Floats,
    receivers: Indices,
    size: int,
) -> tuple[int, int]:
    """Fills `receivers` with up to `size` neighbouring links, then with the outsiders most at risk.

    The region starts at the link with the highest `neglect`, which has been in fewest windows. In a
    few rounds it adds the links with the most load from the region, divided by their `breadth`.
    Links of neglect 0 may not move, and are not taken. Returns the number of links, and the number
    of links and outsiders together.
    """
    n = len(loads)
    reach, scores = np.zeros(len(sums)), np.zeros(len(sums))
    inside = np.zeros(n, np.bool_)
    count = 0
    for share in (size, 32, 8, 3, 1):
        for link in range(n):
            closeness = reach[link] / (breadth[link] + 1e-9) + 1e-4 * neglect[link]
            scores[link] = closeness if neglect[link] > 0 and not inside[link] else 0.0
        found = largest(scores[:n], max(size // share - count, 0), receivers[count:])
        for link in receivers[count : count + found]:
            inside[link] = True
            shift(loads, protected_loads, reach, link, 1.0)
        count += found
    for receiver in range(len(sums)):
        outsider = receiver >= n or (chosen[receiver] and not inside[receiver])
        room = 1 - sums[receiver]
        at_risk = outsider and reach[receiver] > room
        scores[receiver] = reach[receiver] / max(room, 1e-4) if at_risk else 0.0
    return count, count + largest(scores, len(receivers) - count, receivers[count:])
