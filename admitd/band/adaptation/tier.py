"""A band as the links of one priority see it: as if the grants of lower priority were gone."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from admitd.band.adaptation.neighbours import closeness
from admitd.band.state.band_state import BandState
from admitd.band.state.links import Links
from admitd.radio.tiles import Check, carry_on
from admitd.radio.units import Floats, Indices


@dataclass(frozen=True, eq=False)
class Tier:
    """The `whole` band, and the `state` that is left of it without the rows `lower_rows`."""

    whole: BandState
    state: BandState
    lower_rows: Indices

    @classmethod
    def of(cls, whole: BandState, priority: int = 0, check: Check = carry_on) -> Self:
        """Leaves out the grants below `priority`. The default of 0 leaves out none."""
        lower_rows = np.flatnonzero(whole.links.priority < priority)
        return cls(whole, whole.without(lower_rows, check), lower_rows)

    @property
    def outranks_any(self) -> bool:
        return bool(len(self.lower_rows))

    def harm(self, links: Links, check: Check) -> Floats:
        """For each of `links`, from 0 to 1, how much lower-priority weight it conflicts with."""
        if not self.outranks_any:
            return np.zeros(len(links))
        lower = self.whole.links.take(self.lower_rows)
        # The small addition makes a grant of weight 0 count too.
        weights = lower.weight + 1e-3 * (lower.weight.max() or 1)
        in_the_way = closeness(links, lower, self.whole, check, weights)
        return np.divide(in_the_way, in_the_way.max(initial=0) or 1)
