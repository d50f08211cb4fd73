"""What a band may choose about its terrain model."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class TerrainSettings:
    """Everything but the elevation data that a loss over terrain depends on.

    A reliability is the share of the time, and a confidence the share of like paths, in which the
    true loss is below the one given. docs/reference/terrain.md has the ranges.
    """

    frequency_hz: float
    step_m: float = 30.0
    # The model's own numbers, from 1 to 7.
    climate: int = 5
    # At sea level, in N-units.
    refractivity: float = 301.0
    ground_permittivity: float = 25.0
    ground_conductivity_s_per_m: float = 0.02
    horizontal_polarization: bool = False
    interference_reliability: float = 0.5
    interference_confidence: float = 0.5
    signal_reliability: float = 0.5
    signal_confidence: float = 0.5
    max_shielding_db: float = math.inf
