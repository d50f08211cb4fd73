"""log and exp in plain arithmetic, good to about 1e-14.

Every pair of radios takes one of each. The C library's cannot be vectorised by Numba, and differ
from machine to machine; these run about twice as fast and give the same bits everywhere.
"""

import math

import numpy as np

from admitd.compile.jit import kernel

_LN_2 = math.log(2)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
# Adding this leaves the nearest whole number in the low bits of a float.
_ROUNDER = 1.5 * 2**_MANTISSA_BITS
_LOWEST_EXP = -700.0
# Coefficients, the lowest power first: of 2 atanh(s) / s in s^2, and of exp.
_ATANH_SERIES = tuple(2 / (2 * power + 1) for power in range(12))
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12))


@kernel
def log(x: float) -> float:
    """For positive, normal x: log(m 2^e) = e log 2 + 2 atanh((m - 1) / (m + 1)), with m near 1."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    return float(np.int32(exponent) * _LN_2 + s * _polynomial(_ATANH_SERIES, s * s))


@kernel
def exp(x: float) -> float:
    """For x up to 700: exp(k log 2 + r) = 2^k exp(r), with r near 0. Never below 1e-304."""
    x = max(x, _LOWEST_EXP)
    rounded = x * (1 / _LN_2) + _ROUNDER
    power_bits = (np.float64(rounded).view(np.int64) + _EXPONENT_BIAS) << _MANTISSA_BITS
    rest = x - (rounded - _ROUNDER) * _LN_2
    return float(np.int64(power_bits).view(np.float64) * _polynomial(_EXP_SERIES, rest))


@kernel
def _polynomial(c: tuple[float, ...], x: float) -> float:
    """Of 12 coefficients, by Estrin's scheme, whose products do not wait for each other."""
    x2 = x * x
    x4 = x2 * x2
    low = c[0] + c[1] * x + (c[2] + c[3] * x) * x2
    middle = c[4] + c[5] * x + (c[6] + c[7] * x) * x2
    high = c[8] + c[9] * x + (c[10] + c[11] * x) * x2
    return low + (middle + high * x4) * x4
