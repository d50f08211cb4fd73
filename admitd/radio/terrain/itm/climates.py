"""The model's seven radio climates: how far the loss in each strays from its reference value."""

from typing import NamedTuple


class Curve(NamedTuple):
    """A fit, in dB, to one of the model's empirical curves against the effective distance."""

    c1: float
    c2: float
    x1_m: float
    x2_m: float
    x3_m: float


class FrequencyFactor(NamedTuple):
    """A fit to the way in which a spread changes with the frequency."""

    b1: float = 1.0
    b2: float = 0.0
    b3: float = 0.0


class Climate(NamedTuple):
    """NTIA's constants for one climate. Fading adds loss, and enhancement takes it away."""

    median: Curve
    fading: Curve
    enhancement: Curve
    # z_D and C_D of table 5.1.
    ducting_deviate: float
    ducting_factor: float
    fading_factor: FrequencyFactor = FrequencyFactor()
    enhancement_factor: FrequencyFactor = FrequencyFactor()


CLIMATES = {
    # Equatorial
    1: Climate(
        median=Curve(-9.67, 12.7, 144.9e3, 190.3e3, 133.8e3),
        fading=Curve(2.13, 159.5, 762.2e3, 123.6e3, 94.5e3),
        enhancement=Curve(2.11, 102.3, 636.9e3, 134.8e3, 95.6e3),
        ducting_deviate=1.282,
        ducting_factor=1.224,
    ),
    # Continental subtropical
    2: Climate(
        median=Curve(-0.62, 9.19, 228.9e3, 205.2e3, 143.6e3),
        fading=Curve(2.66, 7.67, 100.4e3, 172.5e3, 136.4e3),
        enhancement=Curve(6.87, 15.53, 138.7e3, 143.7e3, 98.6e3),
        ducting_deviate=2.161,
        ducting_factor=0.801,
        enhancement_factor=FrequencyFactor(0.93, 0.31, 2.0),
    ),
    # Maritime subtropical
    3: Climate(
        median=Curve(1.26, 15.5, 262.6e3, 185.2e3, 99.8e3),
        fading=Curve(6.11, 6.65, 138.2e3, 242.2e3, 178.6e3),
        enhancement=Curve(10.08, 9.6, 165.3e3, 225.7e3, 129.7e3),
        ducting_deviate=1.282,
        ducting_factor=1.38,
    ),
    # Desert
    4: Climate(
        median=Curve(-9.21, 9.05, 84.1e3, 101.1e3, 98.6e3),
        fading=Curve(1.98, 13.11, 139.1e3, 132.7e3, 193.5e3),
        enhancement=Curve(3.68, 159.3, 464.4e3, 93.1e3, 94.2e3),
        ducting_deviate=20.0,
        ducting_factor=1.0,
        enhancement_factor=FrequencyFactor(0.93, 0.19, 1.79),
    ),
    # Continental temperate
    5: Climate(
        median=Curve(-0.62, 9.19, 228.9e3, 205.2e3, 143.6e3),
        fading=Curve(2.68, 7.16, 93.7e3, 186.8e3, 133.5e3),
        enhancement=Curve(4.75, 8.12, 93.2e3, 135.9e3, 113.4e3),
        ducting_deviate=1.282,
        ducting_factor=1.224,
        fading_factor=FrequencyFactor(0.92, 0.25, 1.77),
        enhancement_factor=FrequencyFactor(0.93, 0.31, 2.0),
    ),
    # Maritime temperate, over land
    6: Climate(
        median=Curve(-0.39, 2.86, 141.7e3, 315.9e3, 167.4e3),
        fading=Curve(6.86, 10.38, 187.8e3, 169.6e3, 108.9e3),
        enhancement=Curve(8.58, 13.97, 216.0e3, 152.0e3, 122.7e3),
        ducting_deviate=1.282,
        ducting_factor=1.518,
    ),
    # Maritime temperate, over sea
    7: Climate(
        median=Curve(3.15, 857.9, 2222.0e3, 164.8e3, 116.3e3),
        fading=Curve(8.51, 169.8, 609.8e3, 119.9e3, 106.6e3),
        enhancement=Curve(8.43, 8.19, 136.2e3, 188.5e3, 122.9e3),
        ducting_deviate=1.282,
        ducting_factor=1.518,
    ),
}
