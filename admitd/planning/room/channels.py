"""The flags that say on which channels `room` tries each link."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

from admitd.files.input_error import InputError
from admitd.files.links.channel_plans import ChannelPlan, Span
from admitd.files.links.link import duplex_spacing_hz
from admitd.files.links.spectrum import numbers_in
from admitd.files.quantities import parse_range_hz
from admitd.files.records import CandidateRow
from admitd.planning.options import About
from admitd.v1 import admission_pb2 as pb

_MOST_CHANNELS = 1000


@dataclass(frozen=True)
class ChannelOptions:
    """The channels to try. By default: a row's `channels`, any channel plan's, or its own range."""

    channels: Annotated[
        list[str] | None,
        About(
            "The channels to try: 3550-3560MHz,3560-3570MHz. With --channel-plan: 36,40 or 21-30.",
            "LIST",
            alias="channel",
        ),
    ] = None
    channel_width_mhz: Annotated[
        float | None, About("Try every channel of this width across the band.", "NUMBER")
    ] = None

    def __post_init__(self) -> None:
        if self.channels and self.channel_width_mhz is not None:
            raise InputError("give either --channels or --channel-width-mhz, not both")

    def of_rows(
        self, rows: Sequence[CandidateRow], band: pb.Band, plan: ChannelPlan | None
    ) -> list[Sequence[pb.FrequencyRange]]:
        """The channels to try each row on. An empty list means the row's own range."""
        given = self._listed(band, plan) or self._cut(band)
        chosen: list[Sequence[pb.FrequencyRange]] = []
        for each in rows:
            if each.problem:
                chosen.append([])
                continue
            spans, own = given, each.candidate.channels
            # Only the two directions of a two-way row have a spacing.
            spacing_hz = (each.candidate.bundle and duplex_spacing_hz(each.row)) or 0.0
            if plan and not (given or own):
                spans = _of_plan(plan, band, each.candidate.link, spacing_hz)
            shift_hz = spacing_hz if each.row.backward else 0.0
            shifted = [(low_hz + shift_hz, high_hz + shift_hz) for low_hz, high_hz in spans]
            chosen.append([pb.FrequencyRange(low_hz=a, high_hz=b) for a, b in shifted] or own)
        return chosen

    def _listed(self, band: pb.Band, plan: ChannelPlan | None) -> list[Span]:
        spans = []
        for item in filter(None, re.split("[,;]", ",".join(self.channels or ()))):
            if plan and (numbers := numbers_in(item.strip(), plan, lambda: band)):
                spans += [_numbered(number, plan, band) for number in numbers]
            elif item.strip().removeprefix("-").isdigit():
                cause = f"is not a channel of {plan.name}" if plan else "needs --channel-plan"
                raise InputError(f"--channels: {item} {cause}")
            else:
                spans.append(parse_range_hz(item, "--channels"))
        return list(dict.fromkeys(spans))

    def _cut(self, band: pb.Band) -> list[Span]:
        if self.channel_width_mhz is None:
            return []
        low_hz, width_hz = band.frequency.low_hz, self.channel_width_mhz * 1e6
        fitting = (band.frequency.high_hz - low_hz) / width_hz + 1e-9 if width_hz > 0 else 0
        if not 1 <= fitting < _MOST_CHANNELS + 1:
            raise InputError(
                f"--channel-width-mhz must cut the band into 1 to {_MOST_CHANNELS:,} channels"
            )
        edges_hz = [low_hz + place * width_hz for place in range(math.floor(fitting) + 1)]
        return list(pairwise(min(edge_hz, band.frequency.high_hz) for edge_hz in edges_hz))


def _numbered(number: str, plan: ChannelPlan, band: pb.Band) -> Span:
    try:
        low_hz, high_hz = plan.span(number, lambda: band)
    except ValueError as error:
        raise InputError(f"--channels: {error}") from None
    if low_hz == high_hz:
        raise InputError(f"--channels: {plan.name} gives channel {number} no width")
    return low_hz, high_hz


def _of_plan(plan: ChannelPlan, band: pb.Band, link: pb.Link, spacing_hz: float) -> list[Span]:
    """The plan's channels inside the band that have the link's width, or else the narrowest.

    With a duplex spacing, the reverse direction must be inside the band too.
    """
    own_hz = link.frequency.high_hz - link.frequency.low_hz
    spans = [
        (low_hz - own_hz / 2, high_hz + own_hz / 2) if low_hz == high_hz else (low_hz, high_hz)
        for each in plan.channels.values()
        for low_hz, high_hz in each
    ]
    least_hz = band.frequency.low_hz - min(spacing_hz, 0)
    most_hz = band.frequency.high_hz - max(spacing_hz, 0)
    by_width = defaultdict(list)
    for low_hz, high_hz in sorted(set(spans)):
        if least_hz <= low_hz < high_hz <= most_hz:
            by_width[round(high_hz - low_hz)].append((low_hz, high_hz))
    if not by_width:
        raise InputError(f"no whole channel of {plan.name} lies in the band")
    return by_width.get(round(own_hz)) or by_width[min(by_width)]
