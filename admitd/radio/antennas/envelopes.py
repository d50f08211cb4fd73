"""The ITU-R envelopes of dishes, in dBi, by the peak gain and the angle off the boresight.

`size` is the dish's diameter in wavelengths.
"""

import math

from admitd.compile.jit import kernel
from admitd.radio.antennas.shapes import F699, F1245

_BACK_LOBES_FROM_DEG = 48.0
_LARGE_SIZE = 100.0


@kernel
def envelope_gain_dbi(shape: int, peak_dbi: float, angle_deg: float) -> float:
    """The gain of a dish whose shape is F699, F1245 or S465."""
    log_size = (peak_dbi - 7.7) / 20
    size = 10.0**log_size
    if shape != F699 and shape != F1245:
        return _s465_dbi(peak_dbi, size, angle_deg)
    first_lobe_dbi = 2 + 15 * log_size
    if angle_deg < 20 / size * math.sqrt(peak_dbi - first_lobe_dbi):
        return float(peak_dbi - 0.0025 * (size * angle_deg) ** 2)
    if shape == F699:
        return _f699_side_lobes_dbi(size, log_size, first_lobe_dbi, angle_deg)
    return _f1245_side_lobes_dbi(size, log_size, first_lobe_dbi, angle_deg)


@kernel
def _f699_side_lobes_dbi(
    size: float, log_size: float, first_lobe_dbi: float, angle_deg: float
) -> float:
    large = size > _LARGE_SIZE
    if angle_deg >= _BACK_LOBES_FROM_DEG:
        return -10.0 if large else 10 - 10 * log_size
    if angle_deg < (15.85 * size**-0.6 if large else 100 / size):
        return first_lobe_dbi
    return (32.0 if large else 52 - 10 * log_size) - 25 * math.log10(angle_deg)


@kernel
def _f1245_side_lobes_dbi(
    size: float, log_size: float, first_lobe_dbi: float, angle_deg: float
) -> float:
    large = size > _LARGE_SIZE
    if angle_deg >= _BACK_LOBES_FROM_DEG:
        return -13.0 if large else -3 - 5 * log_size
    if large and angle_deg < 12.02 * size**-0.6:
        return first_lobe_dbi
    return (29.0 if large else 39 - 5 * log_size) - 25 * math.log10(angle_deg)


@kernel
def _s465_dbi(peak_dbi: float, size: float, angle_deg: float) -> float:
    if angle_deg >= _BACK_LOBES_FROM_DEG:
        return -10.0
    return peak_dbi if angle_deg < _s465_least_deg(size) else 32 - 25 * math.log10(angle_deg)


@kernel
def envelope_steps_deg(shape: int, peak_dbi: float) -> tuple[float, float, float]:
    """The angles at which an envelope may pass from one formula to the next."""
    log_size = (peak_dbi - 7.7) / 20
    size = 10.0**log_size
    if shape != F699 and shape != F1245:
        return 0.0, _s465_least_deg(size), _BACK_LOBES_FROM_DEG
    main_lobe_deg = 20 / size * math.sqrt(peak_dbi - (2 + 15 * log_size))
    plateau_deg = 15.85 * size**-0.6 if size > _LARGE_SIZE else 100 / size
    return main_lobe_deg, plateau_deg if shape == F699 else 12.02 * size**-0.6, _BACK_LOBES_FROM_DEG


@kernel
def _s465_least_deg(size: float) -> float:
    return float(max(2.0, 114 * size**-1.09) if size < 50 else max(1.0, 100 / size))
