"""Warnings about settings, incumbents and losses that are valid, but probably mistakes."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from admitd.band.state.band_state import BandState
from admitd.band.state.physics import centre_hz
from admitd.band.validation.low_losses import low_loss_warnings
from admitd.band.validation.settings import budget_share, lacks_horizon_setting
from admitd.radio.antennas.dishes import beamwidth_deg, is_dish
from admitd.radio.ends import as_rows, radio_code
from admitd.radio.loss.known import LossEntry
from admitd.v1 import admission_pb2 as pb

_MOST_WARNINGS = 100
# Warn if the loss at a band's edge differs from that at its centre by more than this.
_MOST_EDGE_ERROR_DB = 1.0
# A pattern this far down on its boresight is most likely turned or read wrongly.
_MOST_BORESIGHT_LOSS_DB = 3.0
# Heights are compared with a sample of this many links on air, as reading all would be slow.
_HEIGHT_SAMPLE = 200
_NO_SPREAD = (
    "the band has no spread_db, so it is protected only at median losses, except on known paths"
    " with a spread of their own."
)
_RECEIVER_FIELDS = "max_interference_dbm", "min_sinr_db", "noise_dbm", "noise_figure_db"


def settings_warnings(band: pb.Band, before: BandState) -> list[str]:
    """The warnings of a PutBand that applies `band` to the state `before`."""
    warnings = chain(
        _about_reserve(band),
        _about_loss(band),
        _about_horizons(band, before),
        _about_lost_spread(band, before),
        _about_masks(band, before),
        _about_patterns(band),
        _about_dishes(band),
    )
    return list(islice(warnings, _MOST_WARNINGS))


def incumbent_warnings(links: Sequence[pb.Link], after: BandState) -> list[str]:
    """The warnings of an UpdateIncumbents. `links` are as sent, without the band's defaults."""
    warnings = (
        f"put[{index}], {link.id!r}, {doubt}"
        for index, link in enumerate(links)
        for doubt in _about_incumbent(link)
    )
    radio_ids = {radio.id for link in links for radio in _radios(link)}
    low_losses = _about_known_losses(after.losses.entries_of(radio_ids), after)
    about_all = _about_heights(links, after), _about_medians(links, after.settings)
    return list(islice(chain(*about_all, warnings, low_losses), _MOST_WARNINGS))


def loss_warnings(entries: Sequence[LossEntry], state: BandState) -> list[str]:
    """The warnings of an UpdatePathLosses."""
    return list(islice(_about_known_losses(entries, state), _MOST_WARNINGS))


def _about_known_losses(entries: Iterable[LossEntry], state: BandState) -> Iterator[str]:
    """Warns of losses far below free space, between radios on air that have positions."""
    stated = ((one, other, loss_db) for one, other, loss_db, _ in entries if loss_db is not None)
    if not len(state.links) or not (losses := list(stated)):
        return
    names = {radio_code(name): name for name in {name for loss in losses for name in loss[:2]}}
    positions_m: dict[str, list[float]] = {}
    for places in state.links.transmitters.places, state.links.receivers.places:
        ends = places.ends[places.patches["radius_m"] == 0] if places.details else places.ends
        named = ends[np.isin(ends["radio"], list(names)) & ~np.isnan(ends["position_m"]["x"])]
        points_m = as_rows(named["position_m"]).tolist()
        positions_m |= dict(
            zip(map(names.__getitem__, named["radio"].tolist()), points_m, strict=True)
        )
    yield from low_loss_warnings(losses, positions_m, state.settings)


def _about_heights(links: Sequence[pb.Link], state: BandState) -> Iterator[str]:
    """Warns once if heights above the ground and above sea level are mixed without terrain."""
    if state.settings.propagation.HasField("terrain"):
        return
    default = state.settings.defaults.height_reference

    def references(link: pb.Link) -> set[pb.HeightReference.ValueType]:
        radios = _radios(link)
        return {r.geo.height_reference or default for r in radios if r.HasField("geo")} - {0}

    if not (own := set().union(*map(references, links))):
        return
    rows = range(0, len(state.links), len(state.links) // _HEIGHT_SAMPLE + 1)
    if len(own.union(*(references(state.links.record(row).link) for row in rows))) > 1:
        index = next(index for index, link in enumerate(links) if references(link))
        yield (
            f"put[{index}], {links[index].id!r}, is in a band with heights both above the ground"
            " and above sea level, and no terrain to relate them. All are taken from one level, so"
            " it may not be protected."
        )


def _radios(link: pb.Link) -> tuple[pb.Radio, ...]:
    return link.transmitter, link.receiver, *link.more_transmitters, *link.more_receivers


def _has_spread(band: pb.Band) -> bool:
    return band.propagation.spread_db > 0 or band.propagation.HasField("terrain")


def _about_medians(links: Sequence[pb.Link], band: pb.Band) -> Iterator[str]:
    """Warns of caps that hold only for median losses: once for each of the two causes."""
    terrain = band.propagation.terrain
    is_cautious = (
        terrain.HasField("interference_reliability") and terrain.interference_reliability < 0.5
    )
    capped = [
        (index, link)
        for index, link in enumerate(links)
        if link.HasField("max_interference_dbm") and link.HasField("receiver")
    ]
    without_probability = [each for each in capped if not (each[1].cap_probability or is_cautious)]
    without_spread = [each for each in capped if each[1].cap_probability and not _has_spread(band)]
    remedy = "cap_probability" if _has_spread(band) else "cap_probability, and the band's spread_db"
    for named, doubt in (
        (without_probability, f"is protected only at median losses. Set {remedy}."),
        (without_spread, f"has a cap_probability, but {_NO_SPREAD}"),
    ):
        if named:
            (index, link), others = named[0], len(named) - 1
            alike = f" So it is with {others} more." if others else ""
            yield f"put[{index}], {link.id!r}, {doubt}{alike}"


def _about_lost_spread(band: pb.Band, before: BandState) -> Iterator[str]:
    if _has_spread(band) or not _has_spread(before.settings):
        return
    links, off_air = before.links, before.off_air
    link_ids = links.ids[links.with_any(links.receivers.places.is_probable)].tolist()
    scheduled = (off_air.record(row).link for row in np.flatnonzero(off_air.incumbent).tolist())
    if link_ids := link_ids + [link.id for link in scheduled if link.cap_probability]:
        yield f"The incumbent {link_ids[0]!r} has a cap_probability, but now {_NO_SPREAD}"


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


def _about_horizons(band: pb.Band, before: BandState) -> Iterator[str]:
    if lacks_horizon_setting(before.settings) and band.propagation.terrain.gain_toward_horizon:
        yield (
            "The band was stored without gain_toward_horizon, which this turns on. Antennas that"
            " point over a hill then count with more gain, and grants may be revoked."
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


def _about_dishes(band: pb.Band) -> Iterator[str]:
    for name, pattern in sorted(band.antenna_patterns.items()):
        if pattern.HasField("vertical"):
            across_deg, up_deg = (
                beamwidth_deg(list(zip(cut.angles_deg, cut.attenuations_db, strict=True)))
                for cut in (pattern.horizontal, pattern.vertical)
            )
            if is_dish(across_deg, up_deg):
                yield (
                    f"The pattern {name!r} has two narrow cuts, {across_deg:.1f} and {up_deg:.1f}"
                    " degrees wide, as a round dish has. They are added together, which can hide"
                    " tens of dB beside the beam. Give a dish one off_axis cut."
                )


def _about_incumbent(link: pb.Link) -> Iterator[str]:
    if link.HasField("receiver"):
        return
    if limits := [field for field in _RECEIVER_FIELDS if link.HasField(field)]:  # type: ignore[arg-type]
        yield f"has {' and '.join(limits)} but no receiver, so nothing of it is protected."
