"""Warnings for people about settings and incumbents that are valid, but probably not meant."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np

from admitd.band.state.band_state import BandState
from admitd.band.state.physics import centre_hz
from admitd.band.validation.settings import budget_share
from admitd.v1 import admission_pb2 as pb

_MOST_WARNINGS = 100
# How wrong the loss at a band's centre may be at its edge.
_MOST_EDGE_ERROR_DB = 1.0
# A pattern this far down on its boresight is most likely turned or read wrongly.
_MOST_BORESIGHT_LOSS_DB = 3.0
_RECEIVER_FIELDS = "max_interference_dbm", "min_sinr_db", "noise_dbm"


def settings_warnings(band: pb.Band, before: BandState) -> list[str]:
    """For the answer to a PutBand that gives these settings to the state `before`."""
    warnings = chain(
        _about_reserve(band), _about_loss(band), _about_masks(band, before), _about_patterns(band)
    )
    return list(islice(warnings, _MOST_WARNINGS))


def incumbent_warnings(links: Sequence[pb.Link]) -> list[str]:
    """For UpdateIncumbents' answer. The links are as they were sent, without defaults."""
    warnings = (
        f"put[{index}], {link.id!r}, {doubt}"
        for index, link in enumerate(links)
        for doubt in _about_incumbent(link)
    )
    return list(islice(warnings, _MOST_WARNINGS))


def _about_reserve(band: pb.Band) -> Iterator[str]:
    reserve = band.reserve
    keeps_own_room = reserve.admission_margin_db or reserve.HasField("min_room_dbm")
    if not keeps_own_room and budget_share(reserve) == 1:
        yield (
            "The band has no reserve, so one batch may fill it until it refuses even distant links."
            " Set one if more links will come later: a margin of 1 dB with a budget share of 0.5"
            " suits most bands, and is what --keep-room sets."
        )


def _about_loss(band: pb.Band) -> Iterator[str]:
    propagation = band.propagation
    if propagation.HasField("fixed_loss_db"):
        if propagation.scale_with_frequency or propagation.absorption_db_per_km:
            yield "scale_with_frequency and absorption_db_per_km do nothing to a fixed loss."
        return
    # In dB, the lower edge is always the farther one.
    error_db = 20 * math.log10(centre_hz(band) / max(band.frequency.low_hz, 1))
    if error_db > _MOST_EDGE_ERROR_DB and not propagation.scale_with_frequency:
        yield (
            f"The band is so wide that the loss at its centre is {error_db:.1f} dB too much at its"
            " lower edge, where interference is undercounted. Set scale_with_frequency."
        )


def _about_masks(band: pb.Band, before: BandState) -> Iterator[str]:
    for field in "emission_mask", "receiver_mask":
        default = getattr(band.defaults, field)
        if len(before.links) and default not in ("", getattr(before.settings.defaults, field)):
            yield f"The default {field} is for new links. Those on air keep their own."


def _about_patterns(band: pb.Band) -> Iterator[str]:
    for name, pattern in sorted(band.antenna_patterns.items()):
        cut = pattern.off_axis if pattern.HasField("off_axis") else pattern.horizontal
        boresight_db = np.interp(0, cut.angles_deg, cut.attenuations_db, period=360)
        if boresight_db - min(cut.attenuations_db) > _MOST_BORESIGHT_LOSS_DB:
            peak_deg = cut.angles_deg[int(np.argmin(cut.attenuations_db))]
            yield (
                f"The pattern {name!r} has its peak at {peak_deg:g} degrees, and is"
                f" {boresight_db:.1f} dB down on its boresight. Is it turned?"
            )


def _about_incumbent(link: pb.Link) -> Iterator[str]:
    if link.HasField("receiver"):
        return
    if limits := [field for field in _RECEIVER_FIELDS if link.HasField(field)]:  # type: ignore[arg-type]
        yield f"has {' and '.join(limits)} but no receiver, so nothing of it is protected."
