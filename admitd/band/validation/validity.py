"""Whether a link is valid in a band. Each message starts with the path of the field at fault."""

from admitd.band.validation import ranges
from admitd.band.validation.extents import check_area, check_further_fields
from admitd.band.validation.settings import (
    check_frequency,
    check_noise_figure,
    min_duty_cycle,
    states_noise,
)
from admitd.band.validation.tables import check_mask_name, check_pattern_name
from admitd.errors import InvalidArgumentError
from admitd.v1 import admission_pb2 as pb

_LEAST_DISH_GAIN_DBI = 20


def check_link(link: pb.Link, band: pb.Band, *, incumbent: bool) -> None:
    """Raises if the link is malformed, or lacks a value that the band has no default for."""
    ranges.check_id(link.id, "id")
    sends, receives = link.HasField("transmitter"), link.HasField("receiver")
    if not sends and not (incumbent and receives):
        raise InvalidArgumentError(
            "transmitter or receiver is required" if incumbent else "transmitter is required"
        )
    model = band.propagation.WhichOneof("model")
    tx_kind = sends and _check_radio(link.transmitter, "transmitter", band, model)
    rx_kind = receives and _check_radio(link.receiver, "receiver", band, model)
    if tx_kind and rx_kind and tx_kind != rx_kind:
        raise InvalidArgumentError("receiver has another kind of position than the transmitter")
    # An unset number reads as 0, which every range here accepts.
    ranges.POWER_DBM.check(link.power_dbm, "power_dbm")
    ranges.RATIO_DB.check(link.min_sinr_db, "min_sinr_db")
    ranges.POWER_DBM.check(link.noise_dbm, "noise_dbm")
    if link.HasField("noise_figure_db"):
        check_noise_figure(link, "")
    ranges.POWER_DBM.check(link.max_interference_dbm, "max_interference_dbm")
    if link.more_receivers or link.more_transmitters or link.HasField("cap_probability"):
        check_further_fields(link, incumbent=incumbent)
        _check_further_radios(link, band, model)
    if link.HasField("frequency"):
        check_range(link.frequency, band, "frequency", incumbent=incumbent)
    if link.cell:
        ranges.check_id(link.cell, "cell")
    if link.HasField("duty_cycle"):
        _check_duty_cycle(link.duty_cycle, band, incumbent=incumbent)
    check_mask_name(link.emission_mask, band, "emission_mask")
    check_mask_name(link.receiver_mask, band, "receiver_mask")
    _check_complete(link, band.defaults, sends=sends, receives=receives)


def position_kind(link: pb.Link) -> str | None:
    """The link's kind of position, "local" or "geo", or None if its radios have none."""
    return link.transmitter.WhichOneof("position") or link.receiver.WhichOneof("position")


def check_position_kind(link: pb.Link, band_kind: str | None) -> str | None:
    """Raises if `link` has another kind of position than the band. Returns the band's new kind."""
    kind = position_kind(link)
    if kind and band_kind and kind != band_kind:
        end = "transmitter" if link.transmitter.WhichOneof("position") else "receiver"
        raise InvalidArgumentError(
            f"{end}.{kind} is the wrong kind of position: the band's links have {band_kind} ones"
        )
    return band_kind or kind


def _check_further_radios(link: pb.Link, band: pb.Band, model: str | None) -> None:
    for field in "more_receivers", "more_transmitters":
        for index, radio in enumerate(getattr(link, field)):
            kind = _check_radio(radio, f"{field}[{index}]", band, model)
            if kind and kind != position_kind(link):
                raise InvalidArgumentError(
                    f"{field}[{index}] has another kind of position than the link's first radios"
                )


def _check_radio(radio: pb.Radio, end: str, band: pb.Band, model: str | None) -> str | None:
    """Checks a radio, and returns its kind of position. `model` names the band's loss model."""
    kind = radio.WhichOneof("position")
    if model == "power_law" and kind is None:
        raise InvalidArgumentError(f"{end} needs a position, local or geo, under a power law")
    if model == "terrain" and kind != "geo":
        raise InvalidArgumentError(f"{end} needs a geo position on terrain")
    if model == "fixed_loss_db" and not radio.id:
        raise InvalidArgumentError(f"{end}.id is required under a fixed loss")
    try:
        _check_place(radio, kind)
        if radio.HasField("antenna"):
            _check_antenna(radio.antenna, band)
        if radio.HasField("indoors"):
            ranges.LOSS_DB.check(radio.indoors.loss_db, "indoors.loss_db")
            ranges.check_id(radio.indoors.building, "indoors.building", required=False)
        if radio.HasField("area"):
            check_area(radio, kind)
    except InvalidArgumentError as error:
        raise InvalidArgumentError(f"{end}.{error}") from None
    return kind


def _check_place(radio: pb.Radio, kind: str | None) -> None:
    ranges.check_id(radio.id, "id", required=False)
    if kind == "local":
        local = radio.local
        ranges.COORDINATE_M.check(local.x_m, "local.x_m")
        ranges.COORDINATE_M.check(local.y_m, "local.y_m")
        ranges.COORDINATE_M.check(local.z_m, "local.z_m")
    elif kind == "geo":
        geo = radio.geo
        ranges.LATITUDE_DEG.check(geo.latitude_deg, "geo.latitude_deg")
        ranges.LONGITUDE_DEG.check(geo.longitude_deg, "geo.longitude_deg")
        ranges.HEIGHT_M.check(geo.height_m, "geo.height_m")
        ranges.check_choice(geo.height_reference, pb.HeightReference, "geo.height_reference")


def _check_antenna(antenna: pb.Antenna, band: pb.Band) -> None:
    ranges.GAIN_DBI.check(antenna.gain_dbi, "antenna.gain_dbi")
    ranges.BEAMWIDTH_DEG.check(antenna.beamwidth_deg, "antenna.beamwidth_deg")
    ranges.AZIMUTH_DEG.check(antenna.azimuth_deg, "antenna.azimuth_deg")
    ranges.FRONT_TO_BACK_DB.check(antenna.front_to_back_db, "antenna.front_to_back_db")
    vertical_deg = antenna.vertical_beamwidth_deg
    ranges.VERTICAL_BEAMWIDTH_DEG.check(vertical_deg, "antenna.vertical_beamwidth_deg")
    ranges.ELEVATION_DEG.check(antenna.elevation_deg, "antenna.elevation_deg")
    ranges.SWEEP_DEG.check(antenna.sweep_deg, "antenna.sweep_deg")
    if not (antenna.pattern or antenna.envelope):
        return
    if (antenna.pattern and antenna.envelope) or antenna.beamwidth_deg or vertical_deg:
        raise InvalidArgumentError(
            f"antenna.{'pattern' if antenna.pattern else 'envelope'} must stand alone: an antenna"
            " has at most one of a pattern, an envelope, and beamwidths"
        )
    check_pattern_name(antenna.pattern, band, "antenna.pattern")
    ranges.check_choice(antenna.envelope, pb.Envelope, "antenna.envelope")
    if antenna.envelope and antenna.gain_dbi < _LEAST_DISH_GAIN_DBI:
        raise InvalidArgumentError(
            f"antenna.gain_dbi must be at least {_LEAST_DISH_GAIN_DBI} for a dish's envelope,"
            f" not {antenna.gain_dbi:.12g}"
        )


def check_range(
    frequency: pb.FrequencyRange, band: pb.Band, field: str, *, incumbent: bool
) -> None:
    """Raises unless a link of that role may use the range in this band."""
    check_frequency(frequency, field)
    low_hz, high_hz = band.frequency.low_hz, band.frequency.high_hz
    if not incumbent:
        rule, fits = "be inside", low_hz <= frequency.low_hz and frequency.high_hz <= high_hz
    elif band.masks:
        rule = "come within an octave of"
        fits = low_hz / 2 <= frequency.high_hz and frequency.low_hz <= 2 * high_hz
    else:
        rule, fits = "overlap", low_hz < frequency.high_hz and frequency.low_hz < high_hz
    if not fits:
        raise InvalidArgumentError(
            f"{field} must {rule} the band, {low_hz / 1e6:.12g} to {high_hz / 1e6:.12g} MHz,"
            f" not {frequency.low_hz / 1e6:.12g} to {frequency.high_hz / 1e6:.12g} MHz"
        )


def _check_duty_cycle(duty_cycle: float, band: pb.Band, *, incumbent: bool) -> None:
    ranges.FRACTION.check_above_low(duty_cycle, "duty_cycle")
    if not incumbent and duty_cycle < min_duty_cycle(band):
        raise InvalidArgumentError(
            f"duty_cycle must be at least the band's min_duty_cycle, {min_duty_cycle(band):.12g},"
            f" not {duty_cycle:.12g}"
        )


def _check_complete(
    link: pb.Link, defaults: pb.LinkDefaults, *, sends: bool, receives: bool
) -> None:
    if not sends:
        if not link.HasField("max_interference_dbm"):
            raise InvalidArgumentError("max_interference_dbm is required without a transmitter")
        return
    if not link.HasField("power_dbm"):
        if not defaults.HasField("power"):
            raise InvalidArgumentError("power_dbm is required, as the band has no default")
        if defaults.power.loss_compensation > 0 and not receives:
            raise InvalidArgumentError(
                "power_dbm is required without a receiver, as the band's rule compensates for loss"
            )
    if receives and not (link.HasField("min_sinr_db") or defaults.HasField("min_sinr_db")):
        raise InvalidArgumentError("min_sinr_db is required, as the band has no default")
    if receives and not (states_noise(link) or states_noise(defaults)):
        raise InvalidArgumentError(
            "noise_dbm is required, or noise_figure_db, as the band has no default"
        )
