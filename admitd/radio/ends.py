"""The ends of links, as arrays of records that the kernels read."""

import hashlib

import numpy as np

from admitd.radio.units import Floats, Mask, Records

_VECTOR = np.dtype([("x", np.float64), ("y", np.float64), ("z", np.float64)])
END = np.dtype(
    [
        # Equal at the two ends of one link, which do not interfere with each other.
        ("link", np.int64),
        ("radio", np.int64),
        # NaN without a position.
        ("position_m", _VECTOR),
        # Horizontal unit vectors along the boresight and to its right.
        ("forward", _VECTOR),
        ("right", _VECTOR),
        ("gain_dbi", np.float64),
        # 0 for an omnidirectional antenna.
        ("rolloff_db_per_rad2", np.float64),
        ("front_to_back_db", np.float64),
        # An end that a link lacks has an empty range, and so neither sends nor receives.
        ("low_hz", np.float64),
        ("high_hz", np.float64),
        ("power_dbm", np.float64),
    ],
    align=True,
)

ANONYMOUS = 0


def radio_code(radio_id: str) -> int:
    """A number that stands for a radio's id. A hash needs no table, and so has no history."""
    if not radio_id:
        return ANONYMOUS
    digest = hashlib.blake2b(radio_id.encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


def as_vectors(rows: Floats) -> Records:
    """From (n, 3) to what an END's vector fields hold."""
    return np.ascontiguousarray(rows).view(_VECTOR)[:, 0]


def is_present(ends: Records) -> Mask:
    return np.asarray(ends["high_hz"] > ends["low_hz"])
