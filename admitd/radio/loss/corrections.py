"""What is added to a model's loss for the transmitter's frequency, and for absorption by air."""

import math
from dataclasses import dataclass

from admitd.compile.jit import kernel
from admitd.radio.ends import partners, squared_distance_m2
from admitd.radio.units import Floats, Records


@dataclass(frozen=True)
class Corrections:
    """Adds 20 log10(the transmitter's centre / centre_hz), and a loss for each km of the path.

    Attributes:
        centre_hz: Where the model's loss holds. 0: it holds at every frequency.
        absorption_db_per_km: Along the straight line.
    """

    centre_hz: float = 0.0
    absorption_db_per_km: float = 0.0

    def add_to(self, loss_db: Floats, transmitters: Records, receivers: Records, own: bool) -> None:
        if self.centre_hz or self.absorption_db_per_km:
            _add(self.centre_hz, self.absorption_db_per_km, transmitters, receivers, own, loss_db)

    def names(self) -> list[str]:
        """Those that apply, for people."""
        scaled = ["scaled with frequency"] if self.centre_hz else []
        return scaled + (["with absorption"] if self.absorption_db_per_km else [])


@kernel
def _add(
    centre_hz: float,
    absorption_db_per_km: float,
    transmitters: Records,
    receivers: Records,
    own: bool,
    loss_db: Floats,
) -> None:
    for row in range(len(transmitters)):
        tx, others = transmitters[row], partners(receivers, row, own)
        sent_hz = (tx["low_hz"] + tx["high_hz"]) / 2
        scaling_db = 20 * math.log10(sent_hz / centre_hz) if centre_hz and sent_hz else 0.0
        for column in range(len(others)):
            squared_m2 = squared_distance_m2(tx, others[column])
            distance_km = math.sqrt(squared_m2) / 1000 if squared_m2 > 0 else 0.0
            loss_db[row, column] += scaling_db + absorption_db_per_km * distance_km
