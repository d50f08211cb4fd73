"""Fills in the unset fields of new links from their band, and those of a band at PutBand."""

from collections.abc import Sequence

from admitd.band.state.extents import ends_of, own_paths_of
from admitd.band.validation import ranges
from admitd.band.validation.earlier_rules import follows_0_2
from admitd.band.validation.ground import ground_faults, own_path_faults
from admitd.band.validation.settings import lacks_horizon_setting, states_noise
from admitd.errors import InvalidArgumentError
from admitd.radio.model import Model
from admitd.records.v1.records_pb2 import StoredLink
from admitd.v1 import admission_pb2 as pb


def complete(links: Sequence[pb.Link], band: pb.Band, model: Model) -> dict[int, str]:
    """Fills in, in place, the defaults of links that have passed `check_link`.

    Returns, by index, the faults that can be found only once the defaults are known. Each message
    starts with its field.
    """
    for link in links:
        _fill_in(link, band)
    faults = ground_faults(links, band, model)
    unpowered = {
        index: link
        for index, link in enumerate(links)
        if link.HasField("transmitter") and not link.HasField("power_dbm") and index not in faults
    }
    _apply_power_rule(list(unpowered.values()), band.defaults.power, model)
    for index, link in unpowered.items():
        try:
            # A valid rule can still give an absurd power to an absurdly long link.
            ranges.POWER_DBM.check(link.power_dbm, "power_dbm, as the band's rule gives it,")
        except InvalidArgumentError as error:
            faults[index] = str(error)
    return faults if follows_0_2() else own_path_faults(links, band, model) | faults


def complete_band(band: pb.Band) -> None:
    """Sets `gain_toward_horizon` if it is unset, since a stored band without it means false."""
    if lacks_horizon_setting(band) and not follows_0_2():
        band.propagation.terrain.gain_toward_horizon = True


def on_channels(record: StoredLink, channels: Sequence[pb.FrequencyRange]) -> list[StoredLink]:
    """A copy of the link on each channel, or the link itself if there are none.

    The link must have passed `check_link`, which bounds the size of each copy.
    """
    if not channels:
        return [record]
    record.DiscardUnknownFields()
    copies = [StoredLink() for _ in channels]
    for copy, channel in zip(copies, channels, strict=True):
        copy.CopyFrom(record)
        copy.link.frequency.low_hz, copy.link.frequency.high_hz = channel.low_hz, channel.high_hz
    return copies


def _fill_in(link: pb.Link, band: pb.Band) -> None:
    defaults = band.defaults
    sends, receives = link.HasField("transmitter"), link.HasField("receiver")
    link.DiscardUnknownFields()
    if not link.HasField("frequency"):
        link.frequency.CopyFrom(band.frequency)
    if sends and receives:
        if not link.HasField("min_sinr_db"):
            link.min_sinr_db = defaults.min_sinr_db
        if not states_noise(link):
            if defaults.HasField("noise_figure_db"):
                link.noise_figure_db = defaults.noise_figure_db
            else:
                link.noise_dbm = defaults.noise_dbm
    if sends and defaults.emission_mask:
        link.emission_mask = link.emission_mask or defaults.emission_mask
    if receives and defaults.receiver_mask:
        link.receiver_mask = link.receiver_mask or defaults.receiver_mask
    if defaults.height_reference:
        _fill_in_heights(link, defaults.height_reference)


def _fill_in_heights(link: pb.Link, reference: pb.HeightReference.ValueType) -> None:
    for radio in link.transmitter, link.receiver, *link.more_transmitters, *link.more_receivers:
        if radio.HasField("geo") and not radio.geo.height_reference:
            radio.geo.height_reference = reference


def _apply_power_rule(links: Sequence[pb.Link], rule: pb.PowerRule, model: Model) -> None:
    losses_db = [0.0] * len(links)
    if links and rule.loss_compensation > 0:
        losses_db = own_paths_of(model, *ends_of(links, model)).loss_db.tolist()
    max_dbm = rule.max_dbm if rule.HasField("max_dbm") else float("inf")
    for link, loss_db in zip(links, losses_db, strict=True):
        link.power_dbm = min(rule.base_dbm + rule.loss_compensation * loss_db, max_dbm)
