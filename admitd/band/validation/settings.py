"""A band's settings: what is valid, and what they mean where they are silent."""

import math
import re

from admitd.band.validation import ranges
from admitd.errors import FailedPreconditionError, InvalidArgumentError
from admitd.radio.propagation import LossLaw, free_space_loss_at_1m_db
from admitd.v1 import admission_pb2 as pb

_NAME = re.compile(r"[a-z0-9._-]{1,63}")
_DEFAULT_IMPAIRED_BUDGET_DB = -20.0


def loss_law(band: pb.Band) -> LossLaw:
    if not band.propagation.HasField("power_law"):
        return LossLaw(band.propagation.fixed_loss_db)
    law = band.propagation.power_law
    centre_hz = (band.frequency.low_hz + band.frequency.high_hz) / 2
    return LossLaw(
        law.reference_loss_db
        if law.HasField("reference_loss_db")
        else free_space_loss_at_1m_db(centre_hz),
        law.exponent,
        law.min_distance_m if law.HasField("min_distance_m") else 1.0,
    )


def impaired_budget_db(band: pb.Band) -> float:
    if band.HasField("impaired_budget_db"):
        return band.impaired_budget_db
    return _DEFAULT_IMPAIRED_BUDGET_DB


def budget_share(reserve: pb.Reserve) -> float:
    return reserve.budget_share if reserve.HasField("budget_share") else 1.0


def stricter_reserve(one: pb.Reserve, other: pb.Reserve) -> pb.Reserve:
    """In each field, the value that keeps more room."""
    return pb.Reserve(
        admission_margin_db=max(one.admission_margin_db, other.admission_margin_db),
        budget_share=min(budget_share(one), budget_share(other)),
    )


def check_reserve(reserve: pb.Reserve, field: str) -> None:
    ranges.MARGIN_DB.check(reserve.admission_margin_db, f"{field}.admission_margin_db")
    ranges.FRACTION.check_above_low(budget_share(reserve), f"{field}.budget_share")


def check_understood(band: pb.Band) -> None:
    """Raises for stored settings that a later version made, as this one would misread them."""
    known = pb.Band()
    known.CopyFrom(band)
    known.DiscardUnknownFields()
    if known.ByteSize() != band.ByteSize() or band.propagation.WhichOneof("model") is None:
        raise FailedPreconditionError(
            f"band {band.name!r} has a propagation model or a setting that this version of admitd"
            " does not know; upgrade it"
        )


def check_name(name: str, field: str) -> None:
    if not _NAME.fullmatch(name):
        raise InvalidArgumentError(f"{field} must be 1 to 63 of a-z, 0-9, '.', '_' and '-'")


def check_settings(band: pb.Band) -> None:
    if not band.HasField("frequency"):
        raise InvalidArgumentError("band.frequency is required")
    check_frequency(band.frequency, "band.frequency")
    _check_propagation(band)
    _check_defaults(band.defaults)
    check_reserve(band.reserve, "band.reserve")
    ranges.RATIO_DB.check(impaired_budget_db(band), "band.impaired_budget_db")


def check_frequency(frequency: pb.FrequencyRange, field: str) -> None:
    ranges.FREQUENCY_HZ.check(frequency.low_hz, f"{field}.low_hz")
    ranges.FREQUENCY_HZ.check(frequency.high_hz, f"{field}.high_hz")
    if frequency.low_hz >= frequency.high_hz:
        raise InvalidArgumentError(f"{field}.low_hz must be below {field}.high_hz")
    if frequency.high_hz < 1:
        raise InvalidArgumentError(f"{field}.high_hz must be at least 1")


def _check_propagation(band: pb.Band) -> None:
    model = band.propagation.WhichOneof("model")
    field = f"band.propagation.{model}"
    if model is None:
        raise InvalidArgumentError("band.propagation needs a power_law or a fixed_loss_db")
    if model == "fixed_loss_db":
        ranges.LOSS_DB.check(band.propagation.fixed_loss_db, field)
        return
    law = loss_law(band)
    ranges.EXPONENT.check_above_low(law.exponent, f"{field}.exponent")
    ranges.REFERENCE_LOSS_DB.check(law.reference_loss_db, f"{field}.reference_loss_db")
    ranges.MIN_DISTANCE_M.check(law.min_distance_m, f"{field}.min_distance_m")
    least_loss_db = law.reference_loss_db + 10 * law.exponent * math.log10(law.min_distance_m)
    ranges.LEAST_LOSS_DB.check(least_loss_db, f"the loss in dB at {field}.min_distance_m")


def _check_defaults(defaults: pb.LinkDefaults) -> None:
    # An unset number reads as 0, which every range here accepts.
    ranges.POWER_DBM.check(defaults.power.base_dbm, "band.defaults.power.base_dbm")
    ranges.FRACTION.check(defaults.power.loss_compensation, "band.defaults.power.loss_compensation")
    ranges.POWER_DBM.check(defaults.power.max_dbm, "band.defaults.power.max_dbm")
    ranges.RATIO_DB.check(defaults.min_sinr_db, "band.defaults.min_sinr_db")
    ranges.POWER_DBM.check(defaults.noise_dbm, "band.defaults.noise_dbm")
    if defaults.HasField("lease"):
        ranges.checked_lease_ns(defaults.lease, "band.defaults.lease")
