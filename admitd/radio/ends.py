"""Transmitters and receivers, the two ends of links, as arrays of records that kernels read."""

import hashlib

import numpy as np

from admitd.compile.jit import inline_kernel
from admitd.radio.units import Floats, Mask, Records

VECTOR = np.dtype([("x", np.float64), ("y", np.float64), ("z", np.float64)])

END = np.dtype(
    [
        # Ends with the same number do not interfere: those of one link, or of one cell's links.
        ("cell", np.int64),
        ("radio", np.int64),
        # An end that a link lacks has an empty range, and so neither sends nor receives.
        ("low_hz", np.float64),
        ("high_hz", np.float64),
        ("power_dbm", np.float64),
        ("duty_cycle", np.float64),
        ("gain_dbi", np.float64),
        # NaN without a position.
        ("position_m", VECTOR),
        # The emission mask or the receiver mask, by its number in the band's masks.
        ("mask", np.int16),
        # Its pattern's number in the band's patterns, if its shape is a measured one.
        ("pattern", np.int16),
        # One of the shapes in `antennas/shapes.py`.
        ("shape", np.int8),
        # Whether the boresight's azimuth is known.
        ("aimed", np.bool_),
        # Of the horizontal and the vertical beamwidth. Each is 0 where there is none.
        ("rolloff_db_per_rad2", np.float64),
        ("vertical_rolloff_db_per_rad2", np.float64),
        ("front_to_back_db", np.float64),
        # Horizontal unit vectors along the boresight and to its right.
        ("forward", VECTOR),
        ("right", VECTOR),
        ("elevation_rad", np.float64),
        # Only on terrain: latitude and longitude in degrees, and metres above the ground.
        ("place", VECTOR),
        # The loss through its building's walls, and a number for that building. Both 0 outdoors.
        ("indoor_db", np.float64),
        ("building", np.int64),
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
    return np.ascontiguousarray(rows).view(VECTOR)[:, 0]


def as_rows(vectors: Records) -> Floats:
    """From one of END's vector fields to (n, 3)."""
    return np.ascontiguousarray(vectors).view(np.float64).reshape(-1, 3)


def is_present(ends: Records) -> Mask:
    """Which of the records stand for a radio, and not for an end that its link lacks."""
    return np.asarray(ends["high_hz"] > ends["low_hz"])


@inline_kernel
def partners(receivers: Records, row: int, own: bool) -> Records:
    """The receivers that go with the transmitter in `row`: all of them, or only its own.

    This lets one kernel fill a (transmitters, receivers) tile or a (links, 1) column of own paths.
    """
    return receivers[row : row + 1] if own else receivers


@inline_kernel
def squared_distance_m2(end: np.void, other: np.void) -> float:
    """Along the straight line. NaN if either has no position."""
    a, b = end["position_m"], other["position_m"]
    return float((a["x"] - b["x"]) ** 2 + (a["y"] - b["y"]) ** 2 + (a["z"] - b["z"]) ** 2)


@inline_kernel
def horizontal_offset_m(end: np.void, other: np.void) -> tuple[float, float]:
    """How far `other` is ahead of `end`, and to its right."""
    here, there = end["position_m"], other["position_m"]
    dx_m, dy_m, dz_m = there["x"] - here["x"], there["y"] - here["y"], there["z"] - here["z"]
    forward, right = end["forward"], end["right"]
    return (
        forward["x"] * dx_m + forward["y"] * dy_m + forward["z"] * dz_m,
        right["x"] * dx_m + right["y"] * dy_m + right["z"] * dz_m,
    )


@inline_kernel
def upward(end: np.void) -> tuple[float, float, float]:
    """The unit vector toward the zenith of `end`."""
    forward, right = end["forward"], end["right"]
    return (
        right["y"] * forward["z"] - right["z"] * forward["y"],
        right["z"] * forward["x"] - right["x"] * forward["z"],
        right["x"] * forward["y"] - right["y"] * forward["x"],
    )
