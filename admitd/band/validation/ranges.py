"""The valid range of each numeric field of a request. docs/reference/api.md lists them.

The ranges are far wider than any real radio needs, and keep every received power within the range
of the exact sums.
"""

from typing import Any, NamedTuple

from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp

from admitd.errors import InvalidArgumentError

NS_PER_S = 10**9
MAX_ID_BYTES = 256
_MAX_LEASE_S = 100 * 365 * 86_400
_MAX_SETTLE_S = 3_600
# The start of 2200, which a 64-bit count of nanoseconds still holds.
_LAST_TIME_S = 7_258_118_400


class Range(NamedTuple):
    """The least and the greatest value of a field. Its checks refuse NaN too."""

    low: float
    high: float

    def check(self, value: float, field: str) -> None:
        if not self.low <= value <= self.high:
            raise InvalidArgumentError(
                f"{field} must be from {self.low:g} to {self.high:g}, not {value:.12g}"
            )

    def check_above_low(self, value: float, field: str) -> None:
        if not self.low < value <= self.high:
            raise InvalidArgumentError(
                f"{field} must be above {self.low:g} and at most {self.high:g}, not {value:.12g}"
            )


ABSORPTION_DB_PER_KM = Range(0, 1000)
AREA_RADIUS_M = Range(1e-3, 2e6)
ATTENUATION_DB = Range(0, 300)
AZIMUTH_DEG = Range(-1e6, 1e6)
BEAMWIDTH_DEG = Range(0, 360)
CAP_PROBABILITY = Range(0.5, 0.999)
COORDINATE_M = Range(-1e8, 1e8)
ELEVATION_DEG = Range(-90, 90)
EXPONENT = Range(0, 10)
EXTENT_M = Range(0, 1e9)
FRACTION = Range(0, 1)
FREQUENCY_HZ = Range(0, 1e15)
FRONT_TO_BACK_DB = Range(0, 300)
GAIN_DBI = Range(-100, 100)
HEIGHT_M = Range(-1e5, 1e8)
LATITUDE_DEG = Range(-90, 90)
LEAST_LOSS_DB = Range(-500, 1100)
LONGITUDE_DEG = Range(-180, 180)
LOSS_DB = Range(0, 1000)
MARGIN_DB = Range(0, 200)
MAST_RADIUS_M = Range(0, 10_000)
MIN_DISTANCE_M = Range(1e-12, 1e6)
NOISE_FIGURE_DB = Range(-30, 200)
POWER_DBM = Range(-400, 300)
RATIO_DB = Range(-200, 200)
REFERENCE_LOSS_DB = Range(-200, 500)
SPACING_M = Range(1e-3, 1e7)
SPREAD_DB = Range(0, 50)
SWEEP_DEG = Range(0, 360)
TERRAIN_CENTRE_HZ = Range(20e6, 20e9)
VERTICAL_BEAMWIDTH_DEG = Range(0, 180)
WEIGHT = Range(0, 1e15)

# By the fields of a Terrain message. The model's equations hold within these.
TERRAIN = {
    "step_m": Range(1, 500),
    "refractivity": Range(250, 400),
    "ground_permittivity": Range(2, 100),
    "ground_conductivity_s_per_m": Range(1e-5, 100),
    "interference_reliability": Range(0.001, 0.999),
    "interference_confidence": Range(0.001, 0.999),
    "signal_reliability": Range(0.001, 0.999),
    "signal_confidence": Range(0.001, 0.999),
    "max_shielding_db": Range(0, 1000),
}


def check_choice(value: int, choices: Any, field: str) -> None:
    """Raises for a number that the enum does not have, as a newer client may send."""
    if value not in choices.DESCRIPTOR.values_by_number:
        raise InvalidArgumentError(f"{field} {value} is unknown")


def check_id(value: str, field: str, *, required: bool = True) -> None:
    if required and not value:
        raise InvalidArgumentError(f"{field} is required")
    if len(value.encode()) > MAX_ID_BYTES:
        raise InvalidArgumentError(f"{field} must be at most {MAX_ID_BYTES} bytes")


def shortened_id(value: str) -> str:
    """An id cut to the greatest valid length, so that an answer can safely quote it."""
    return value[:MAX_ID_BYTES].encode()[:MAX_ID_BYTES].decode(errors="ignore")


def checked_lease_ns(lease: Duration, field: str) -> int:
    lease_ns = lease.seconds * NS_PER_S + lease.nanos
    if not (0 <= lease.nanos < NS_PER_S and 0 < lease_ns <= _MAX_LEASE_S * NS_PER_S):
        raise InvalidArgumentError(f"{field} must be positive and at most 100 years")
    return lease_ns


def check_settle(settle: Duration, field: str) -> None:
    settle_ns = settle.seconds * NS_PER_S + settle.nanos
    if not (0 <= settle.nanos < NS_PER_S and 0 <= settle_ns <= _MAX_SETTLE_S * NS_PER_S):
        raise InvalidArgumentError(f"{field} must be from 0 to an hour")


def checked_time_ns(time: Timestamp, field: str) -> int:
    """Checks a timestamp, and returns it in nanoseconds since 1970."""
    if not (0 <= time.nanos < NS_PER_S and 0 <= time.seconds < _LAST_TIME_S):
        raise InvalidArgumentError(f"{field} must be a time from 1970 to 2199")
    return time.seconds * NS_PER_S + time.nanos
