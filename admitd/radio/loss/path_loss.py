"""What a path-loss model must do. A new model is one subclass, in a file beside this one."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from admitd.radio.units import Floats, Mask, Records

_LIGHT_SPEED_M_PER_S = 299_792_458.0
# Stands for the horizons of pairs whose antennas all count along the straight line.
NO_HORIZONS = np.empty((0, 0, 0))


class PathLoss(ABC):
    """A model of the loss between radios, as a frozen dataclass.

    Its repr goes into the fingerprint of the sums, and so must show all that a loss depends on.
    """

    # The time that one pair takes, as a multiple of a power law's.
    pair_cost: ClassVar[float] = 1.0

    @abstractmethod
    def interference_db(self, transmitters: Records, receivers: Records, shares: Floats) -> Floats:
        """The loss of each pair, as (transmitters, receivers). Where `shares` is 0, any number.

        A pair must get the same bits in whatever company, or the sums would not cancel.
        """

    def interference_and_horizons(
        self, transmitters: Records, receivers: Records, shares: Floats
    ) -> tuple[Floats, Floats]:
        """`interference_db`, and the elevations by which paths over hills leave and arrive.

        Those are NO_HORIZONS, or radians as (2, transmitters, receivers), NaN for a straight path.
        """
        return self.interference_db(transmitters, receivers, shares), NO_HORIZONS

    @abstractmethod
    def signal_db(self, transmitters: Records, receivers: Records) -> Floats:
        """The loss on each link's own path, as (links, 1). Any number for a link with one end."""

    @abstractmethod
    def rule(self, transmitter: Records, receiver: Records, *, own: bool) -> str:
        """What gave the loss between two single radios, for people."""

    @property
    def length_exponent(self) -> float:
        """The exponent by which a link's own loss stands for a length, for the solvers."""
        return 2.0

    def heights_m(self, coordinates: Floats, from_ground: Mask) -> tuple[Floats, Floats] | None:
        """Radios' heights above the sea and above the ground, if the model knows the ground.

        `coordinates` has rows of latitude, longitude, and a height that is measured from the
        ground where `from_ground`, and otherwise from the sea.
        """
        return None


def free_space_loss_at_1m_db(frequency_hz: float) -> float:
    return 20 * math.log10(4 * math.pi * frequency_hz / _LIGHT_SPEED_M_PER_S)
