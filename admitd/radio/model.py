"""Everything that decides what one radio receives from another, besides the radios themselves."""

import hashlib
from dataclasses import dataclass, field

import numpy as np

from admitd.radio.antennas import shapes
from admitd.radio.antennas.patterns import Patterns
from admitd.radio.loss.co_siting import CoSiting
from admitd.radio.loss.corrections import Corrections
from admitd.radio.loss.known import KnownLosses
from admitd.radio.loss.path_loss import PathLoss
from admitd.radio.spectrum import Masks
from admitd.radio.units import Records

# What an antenna in three dimensions adds to the time of a pair, where a power law takes 1.
_SOLID_ANTENNA_COST = 15


@dataclass(frozen=True, eq=False)
class Model:
    """A band's physics, as its separate parts. `link_budget.py` puts them together."""

    path_loss: PathLoss
    corrections: Corrections = field(default_factory=Corrections)
    co_siting: CoSiting | None = None
    known: KnownLosses = field(default_factory=KnownLosses)
    patterns: Patterns = field(default_factory=lambda: Patterns({}))
    masks: Masks = field(default_factory=lambda: Masks({}))
    # The standard deviation of true losses, where neither a known loss nor the model has its own.
    stated_spread_db: float = 0.0

    @property
    def spread_db(self) -> float:
        """The widest spread of the band's losses. At 0, a cap_probability changes nothing."""
        return max(self.stated_spread_db, self.path_loss.own_spread_db, self.known.widest_spread_db)

    def fingerprint(self, transmitters: Records, receivers: Records) -> bytes:
        """A digest of all that the sums among these radios depend on, besides the radios.

        Sums and checkpoints made under another fingerprint are void. Patterns and masks that no
        radio uses are left out, so that adding one to a band costs nothing.
        """
        masks, patterns = set(), set()
        for ends in transmitters, receivers:
            masks.update(np.unique(ends["mask"]).tolist())
            measured = ends["shape"] >= shapes.MEASURED_CUTS
            patterns.update(np.unique(ends["pattern"][measured]).tolist())
        parts = [
            repr((self.path_loss, self.corrections, self.co_siting)).encode(),
            self.known.digest,
            *map(self.masks.contents, sorted(masks)),
            *map(self.patterns.contents, sorted(patterns)),
            *([repr(self.stated_spread_db).encode()] if self.stated_spread_db else []),
        ]
        return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).digest()

    def pair_cost(self, transmitters: Records, receivers: Records) -> float:
        """The time that a pair of these radios takes, as a multiple of a plain power law's."""
        solid = np.count_nonzero(transmitters["shape"]) + np.count_nonzero(receivers["shape"])
        return self.path_loss.pair_cost + _SOLID_ANTENNA_COST * solid / max(len(receivers), 1)
