"""The model's inputs that are the same for every path of a band (section 1.1)."""

import cmath
from statistics import NormalDist
from typing import NamedTuple

from admitd.radio.terrain.itm.climates import CLIMATES, Climate
from admitd.radio.terrain.settings import TerrainSettings


class Conditions(NamedTuple):
    """A band's settings as the equations use them."""

    frequency_hz: float
    # k, in radians a metre.
    wave_number: float
    sea_level_refractivity: float
    # Z_g.
    ground_impedance: complex
    climate: Climate
    # z_T and z_S: the standard normal deviates of the reliability and the confidence.
    time_deviate: float
    situation_deviate: float


def conditions_of(settings: TerrainSettings, *, signal: bool) -> Conditions:
    """With the quantiles for a link's own path if `signal`, and else those between links."""
    wave_number = settings.frequency_hz / 47.7e6  # (1.1)
    permittivity = complex(  # (1.5)
        settings.ground_permittivity, 376.62 * settings.ground_conductivity_s_per_m / wave_number
    )
    impedance = cmath.sqrt(permittivity - 1)  # (1.4)
    reliability, confidence = (
        (settings.signal_reliability, settings.signal_confidence)
        if signal
        else (settings.interference_reliability, settings.interference_confidence)
    )
    return Conditions(
        float(settings.frequency_hz),
        wave_number,
        float(settings.refractivity),
        impedance if settings.horizontal_polarization else impedance / permittivity,
        CLIMATES[settings.climate],
        -NormalDist().inv_cdf(reliability),
        -NormalDist().inv_cdf(confidence),
    )
