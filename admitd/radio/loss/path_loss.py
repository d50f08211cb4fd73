"""What a path-loss model must do. A new model is one subclass, in a file beside this one."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from admitd.radio.fading import Fading
from admitd.radio.units import Floats, Mask, Records

_LIGHT_SPEED_M_PER_S = 299_792_458.0
# Stands for the horizons of pairs whose antennas all count along the straight line.
NO_HORIZONS = np.empty((0, 0, 0))


class FreeSpace(NamedTuple):
    """A model's rule for radios that are near each other."""

    within_m: float
    loss_at_1m_db: float


class PathLoss(ABC):
    """A model of the loss between radios, as a frozen dataclass.

    Its repr goes into the fingerprint of the sums, and so must show all that a loss depends on.
    """

    # The time that one pair takes, as a multiple of a power law's.
    pair_cost: ClassVar[float] = 1.0
    # About how far its own losses vary over time, as a standard deviation in dB.
    own_spread_db: ClassVar[float] = 0.0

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

    @property
    def distance_law(self) -> tuple[float, float]:
        """The exponent of the loss within a patch of an area, and the least distance in metres."""
        return 2.0, 1.0

    @property
    def needs_positions(self) -> bool:
        return self.distance_law[0] > 0

    def free_space_nearby(self) -> FreeSpace | None:
        """For a model that knows the ground, its rule where the ground no longer counts."""
        return None

    def variation(
        self, transmitters: Records, receivers: Records, heard: Mask, probable: Mask
    ) -> Fading | None:
        """How the `heard` pairs vary at the `probable` receivers, if the model says so itself.

        The factors multiply what `interference_db` lets through. The row is -1 for other pairs.
        """
        return None

    def heights_m(self, coordinates: Floats, from_ground: Mask) -> tuple[Floats, Floats] | None:
        """Radios' heights above the sea and above the ground, if the model knows the ground.

        `coordinates` has rows of latitude, longitude, and a height that is measured from the
        ground where `from_ground`, and otherwise from the sea.
        """
        return None


def free_space_loss_at_1m_db(frequency_hz: float) -> float:
    return 20 * math.log10(4 * math.pi * frequency_hz / _LIGHT_SPEED_M_PER_S)
