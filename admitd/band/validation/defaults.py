"""Fills in what a link leaves to its band."""

from collections.abc import Sequence

from admitd.band.state.radios import link_ends
from admitd.band.validation import ranges
from admitd.radio.propagation import Model, own_paths
from admitd.v1 import admission_pb2 as pb


def fill_defaults(links: Sequence[pb.Link], band: pb.Band, model: Model) -> None:
    """Completes valid links in place. Follow it with `check_power`."""
    defaults = band.defaults
    for link in links:
        link.DiscardUnknownFields()
        if not link.HasField("frequency"):
            link.frequency.CopyFrom(band.frequency)
        if link.HasField("transmitter") and link.HasField("receiver"):
            if not link.HasField("min_sinr_db"):
                link.min_sinr_db = defaults.min_sinr_db
            if not link.HasField("noise_dbm"):
                link.noise_dbm = defaults.noise_dbm
    unpowered = [
        link for link in links if link.HasField("transmitter") and not link.HasField("power_dbm")
    ]
    _apply_power_rule(unpowered, defaults.power, model)


def check_power(link: pb.Link) -> None:
    """A valid rule can still give an absurd power to an absurdly long link."""
    ranges.POWER_DBM.check(link.power_dbm, "power_dbm, as the band's rule gives it,")


def _apply_power_rule(links: Sequence[pb.Link], rule: pb.PowerRule, model: Model) -> None:
    losses_db = [0.0] * len(links)
    if links and rule.loss_compensation > 0:
        losses_db = own_paths(model, *link_ends(links))[0].tolist()
    max_dbm = rule.max_dbm if rule.HasField("max_dbm") else float("inf")
    for link, loss_db in zip(links, losses_db, strict=True):
        link.power_dbm = min(rule.base_dbm + rule.loss_compensation * loss_db, max_dbm)
