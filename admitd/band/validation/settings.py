"""Checks a band's settings, and gives the defaults of those that are unset."""

import math
import re

from admitd.band.state.physics import centre_hz, power_law
from admitd.band.validation import ranges
from admitd.band.validation.policies import check_policies
from admitd.band.validation.tables import check_mask_name, check_tables
from admitd.errors import FailedPreconditionError, InvalidArgumentError
from admitd.v1 import admission_pb2 as pb

_NAME = re.compile(r"[a-z0-9._-]{1,63}")
_DEFAULT_IMPAIRED_BUDGET_DB = -20.0
_DEFAULT_SETTLE_NS, _DEFAULT_MOVE_COST = 2 * ranges.NS_PER_S, 0.1


def impaired_budget_db(band: pb.Band) -> float:
    if band.HasField("impaired_budget_db"):
        return band.impaired_budget_db
    return _DEFAULT_IMPAIRED_BUDGET_DB


def min_duty_cycle(band: pb.Band) -> float:
    return band.min_duty_cycle if band.HasField("min_duty_cycle") else 1.0


def lacks_horizon_setting(band: pb.Band) -> bool:
    """Whether it is on terrain with `gain_toward_horizon` unset, as 0.2.0 stored such bands."""
    propagation = band.propagation
    return propagation.HasField("terrain") and not propagation.terrain.HasField(
        "gain_toward_horizon"
    )


def settle_ns(band: pb.Band) -> int:
    """The time allowed for the holders of grants to learn of a change."""
    adaptation = band.adaptation
    return (
        adaptation.settle.ToNanoseconds() if adaptation.HasField("settle") else _DEFAULT_SETTLE_NS
    )


def move_cost(band: pb.Band) -> float:
    """The cost of moving a link to another channel, as a share of the link's weight."""
    adaptation = band.adaptation
    return adaptation.move_cost if adaptation.HasField("move_cost") else _DEFAULT_MOVE_COST


def has_reserve(band: pb.Band) -> bool:
    reserve = band.reserve
    keeps_own_room = reserve.admission_margin_db > 0 or reserve.HasField("min_room_dbm")
    return keeps_own_room or budget_share(reserve) < 1


def budget_share(reserve: pb.Reserve) -> float:
    return reserve.budget_share if reserve.HasField("budget_share") else 1.0


def stricter_reserve(one: pb.Reserve, other: pb.Reserve) -> pb.Reserve:
    """Combines two reserves, taking in each field the value that keeps more room."""
    rooms_dbm = [each.min_room_dbm for each in (one, other) if each.HasField("min_room_dbm")]
    return pb.Reserve(
        min_room_dbm=max(rooms_dbm, default=None),
        admission_margin_db=max(one.admission_margin_db, other.admission_margin_db),
        budget_share=min(budget_share(one), budget_share(other)),
    )


def check_reserve(reserve: pb.Reserve, field: str) -> None:
    ranges.MARGIN_DB.check(reserve.admission_margin_db, f"{field}.admission_margin_db")
    ranges.FRACTION.check_above_low(budget_share(reserve), f"{field}.budget_share")
    ranges.POWER_DBM.check(reserve.min_room_dbm, f"{field}.min_room_dbm")


def states_noise(message: pb.Link | pb.LinkDefaults) -> bool:
    return message.HasField("noise_dbm") or message.HasField("noise_figure_db")


def check_noise_figure(message: pb.Link | pb.LinkDefaults, prefix: str) -> None:
    ranges.NOISE_FIGURE_DB.check(message.noise_figure_db, f"{prefix}noise_figure_db")
    if message.HasField("noise_figure_db") and message.HasField("noise_dbm"):
        raise InvalidArgumentError(f"{prefix}noise_figure_db cannot go with noise_dbm")


def check_understood(band: pb.Band) -> None:
    """Raises if a later version stored settings that this version would misread."""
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
    check_tables(band)
    _check_defaults(band)
    check_reserve(band.reserve, "band.reserve")
    ranges.RATIO_DB.check(impaired_budget_db(band), "band.impaired_budget_db")
    ranges.FRACTION.check_above_low(min_duty_cycle(band), "band.min_duty_cycle")
    ranges.check_settle(band.adaptation.settle, "band.adaptation.settle")
    ranges.FRACTION.check(move_cost(band), "band.adaptation.move_cost")
    check_policies(band)


def check_frequency(frequency: pb.FrequencyRange, field: str) -> None:
    ranges.FREQUENCY_HZ.check(frequency.low_hz, f"{field}.low_hz")
    ranges.FREQUENCY_HZ.check(frequency.high_hz, f"{field}.high_hz")
    if frequency.low_hz >= frequency.high_hz:
        raise InvalidArgumentError(f"{field}.low_hz must be below {field}.high_hz")
    if frequency.high_hz < 1:
        raise InvalidArgumentError(f"{field}.high_hz must be at least 1")


def _check_propagation(band: pb.Band) -> None:
    propagation, field = band.propagation, "band.propagation"
    match propagation.WhichOneof("model"):
        case "power_law":
            _check_power_law(band, f"{field}.power_law")
        case "fixed_loss_db":
            ranges.LOSS_DB.check(propagation.fixed_loss_db, f"{field}.fixed_loss_db")
        case "terrain":
            _check_terrain(band, f"{field}.terrain")
        case _:
            raise InvalidArgumentError(f"{field} needs a power_law, a fixed_loss_db or a terrain")
    absorption_db_per_km, co_siting = propagation.absorption_db_per_km, propagation.co_siting
    ranges.ABSORPTION_DB_PER_KM.check(absorption_db_per_km, f"{field}.absorption_db_per_km")
    ranges.MAST_RADIUS_M.check(co_siting.radius_m, f"{field}.co_siting.radius_m")
    ranges.LOSS_DB.check(co_siting.isolation_db, f"{field}.co_siting.isolation_db")
    ranges.SPREAD_DB.check(propagation.spread_db, f"{field}.spread_db")


def _check_power_law(band: pb.Band, field: str) -> None:
    law = power_law(band)
    ranges.EXPONENT.check_above_low(law.exponent, f"{field}.exponent")
    ranges.REFERENCE_LOSS_DB.check(law.reference_loss_db, f"{field}.reference_loss_db")
    ranges.MIN_DISTANCE_M.check(law.min_distance_m, f"{field}.min_distance_m")
    least_loss_db = law.reference_loss_db + 10 * law.exponent * math.log10(law.min_distance_m)
    ranges.LEAST_LOSS_DB.check(least_loss_db, f"the loss in dB at {field}.min_distance_m")


def _check_terrain(band: pb.Band, field: str) -> None:
    terrain = band.propagation.terrain
    for given, value in terrain.ListFields():
        if given.name in ranges.TERRAIN:
            ranges.TERRAIN[given.name].check(value, f"{field}.{given.name}")
    ranges.check_choice(terrain.climate, pb.Climate, f"{field}.climate")
    ranges.check_id(terrain.dataset, f"{field}.dataset")
    ranges.check_id(terrain.dataset_digest, f"{field}.dataset_digest", required=False)
    low_hz, high_hz = ranges.TERRAIN_CENTRE_HZ
    if not low_hz <= centre_hz(band) <= high_hz:
        raise InvalidArgumentError(
            "band.frequency must have its centre from 20 MHz to 20 GHz for terrain,"
            f" not at {centre_hz(band) / 1e6:.12g} MHz"
        )


def _check_defaults(band: pb.Band) -> None:
    defaults = band.defaults
    ranges.check_choice(
        defaults.height_reference, pb.HeightReference, "band.defaults.height_reference"
    )
    check_mask_name(defaults.emission_mask, band, "band.defaults.emission_mask")
    check_mask_name(defaults.receiver_mask, band, "band.defaults.receiver_mask")
    # An unset number reads as 0, which every range here accepts.
    ranges.POWER_DBM.check(defaults.power.base_dbm, "band.defaults.power.base_dbm")
    ranges.FRACTION.check(defaults.power.loss_compensation, "band.defaults.power.loss_compensation")
    ranges.POWER_DBM.check(defaults.power.max_dbm, "band.defaults.power.max_dbm")
    ranges.RATIO_DB.check(defaults.min_sinr_db, "band.defaults.min_sinr_db")
    ranges.POWER_DBM.check(defaults.noise_dbm, "band.defaults.noise_dbm")
    check_noise_figure(defaults, "band.defaults.")
    if defaults.HasField("lease"):
        ranges.checked_lease_ns(defaults.lease, "band.defaults.lease")
