"""The power law, and the fixed loss that is its special case."""

from dataclasses import dataclass

import numpy as np

from admitd.compile.jit import kernel
from admitd.radio import elementary
from admitd.radio.ends import partners, squared_distance_m2
from admitd.radio.loss.path_loss import PathLoss
from admitd.radio.units import NEPERS_PER_DB, Floats, Records


@dataclass(frozen=True)
class PowerLaw(PathLoss):
    """loss_db = reference_loss_db + 10 * exponent * log10(max(distance_m, min_distance_m)).

    Exponent 0 is a fixed loss, which needs no positions.
    """

    reference_loss_db: float
    exponent: float = 0.0
    min_distance_m: float = 1.0

    def interference_db(self, transmitters: Records, receivers: Records, shares: Floats) -> Floats:
        return self._filled(np.empty_like(shares), transmitters, receivers, own=False)

    def signal_db(self, transmitters: Records, receivers: Records) -> Floats:
        return self._filled(np.empty((len(transmitters), 1)), transmitters, receivers, own=True)

    def rule(self, transmitter: Records, receiver: Records, *, own: bool) -> str:
        return f"power law, exponent {self.exponent:g}" if self.exponent else "fixed loss"

    @property
    def length_exponent(self) -> float:
        return self.exponent or super().length_exponent

    @property
    def distance_law(self) -> tuple[float, float]:
        return float(self.exponent), float(self.min_distance_m)

    def _filled(
        self, loss_db: Floats, transmitters: Records, receivers: Records, *, own: bool
    ) -> Floats:
        law = float(self.reference_loss_db), float(self.exponent), float(self.min_distance_m)
        _fill_losses(law, transmitters, receivers, own, loss_db)
        return loss_db


@kernel
def _fill_losses(
    law: tuple[float, float, float],
    transmitters: Records,
    receivers: Records,
    own: bool,
    loss_db: Floats,
) -> None:
    """A row takes two passes, so that the one with the logarithm runs on vector units."""
    reference_loss_db, exponent, min_distance_m = law
    least_m2, slope_db = min_distance_m**2, exponent * (0.5 / NEPERS_PER_DB)
    for row in range(len(transmitters)):
        tx, others, out = transmitters[row], partners(receivers, row, own), loss_db[row]
        for column in range(len(out)):
            out[column] = squared_distance_m2(tx, others[column])
        for column in range(len(out)):
            # This way round, the NaN of a missing position becomes the least distance too.
            squared_m2 = out[column] if out[column] > least_m2 else least_m2
            out[column] = reference_loss_db + slope_db * elementary.log(squared_m2)
