"""Sums of powers in wide fixed point.

Integer additions commute and cancel exactly, so a sum depends only on the terms now in it: not on
their order, nor on a strong source that has come and gone. A sum is LIMBS integers; limb i counts
units of 2^(42 i - 300) mW. That spans -903 to +1,119 dBm. A term is rounded up, by at most 2^-42 of
itself or one lowest unit, and goes into two limbs. Each limb has room for two million terms, so
nothing is ever carried.
"""

import math

import numpy as np

from admitd.compile.jit import kernel
from admitd.radio.units import Floats, Indices

LIMBS = 16
_LIMB_BITS = 42
_LOWEST_EXPONENT = -300
_UNIT_MW = np.ldexp(1.0, _LOWEST_EXPONENT + _LIMB_BITS * np.arange(LIMBS))
_UNITS_PER_MW = 1 / _UNIT_MW
# The upper of a term's two limbs, by the biased exponent of its float64.
_LIMB_BY_EXPONENT = np.clip((np.arange(2048) - 1023 - _LOWEST_EXPONENT) // _LIMB_BITS, 1, LIMBS - 1)


@kernel
def add_terms(sums: Indices, terms_mw: Floats, accounts: Indices, sign: int) -> None:
    """Adds `sign` times terms_mw[u, v] to sums[v, accounts[u]]. `sums` is (v, accounts, LIMBS)."""
    bits = terms_mw.view(np.int64)
    for row in range(terms_mw.shape[0]):
        account = accounts[row]
        for column in range(terms_mw.shape[1]):
            if terms_mw[row, column] > 0:
                limb = _LIMB_BY_EXPONENT[bits[row, column] >> 52]
                units = terms_mw[row, column] * _UNITS_PER_MW[limb]
                whole = int(units)
                rest = math.ceil((units - whole) * 2.0**_LIMB_BITS)
                sums[column, account, limb] += sign * whole
                sums[column, account, limb - 1] += sign * rest


@kernel
def totals_mw(sums: Indices, account: int) -> Floats:
    """One account of each receiver, as floats."""
    totals = np.zeros(len(sums))
    for row in range(len(sums)):
        for limb in range(LIMBS):
            totals[row] += sums[row, account, limb] * _UNIT_MW[limb]
    return totals
