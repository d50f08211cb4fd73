"""Channel plans, which give the frequencies that channel numbers stand for."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from admitd.files.values.numbers import normalised
from admitd.v1 import admission_pb2 as pb

Span = tuple[float, float]
"""A range's low and high edge in Hz. They are equal if only a channel's centre is known."""

# The dash of `Ch-2` joins, and that of `-2` or `Ch -2` is a sign.
_NUMBERED = re.compile(
    r"(?:(?:ch(?:annel)?|kanal|canal|[cek])(?:-| - )?)?[ .]*(-?)0*([0-9]+)(?:[.,]0)?"
)


@dataclass(frozen=True)
class ChannelPlan:
    """The frequency ranges of channel numbers. A Wi-Fi number may have a range in two bands."""

    name: str
    channels: Mapping[str, Sequence[Span]]

    def has(self, channel: str) -> bool:
        return channel_key(channel) in self.channels

    def span(self, channel: str, band: Callable[[], pb.Band]) -> Span:
        """A channel's edges. Raises ValueError."""
        if not (spans := self.channels.get(channel_key(channel))):
            raise ValueError(f"{channel!r} is not a channel of {self.name}")
        if len(spans) > 1:
            edges = band().frequency
            spans = [
                (low, high) for low, high in spans if low < edges.high_hz and edges.low_hz < high
            ]
        if len(spans) != 1:
            raise ValueError(
                f"{channel!r} is a channel of two Wi-Fi bands; choose the plan wifi-2.4, wifi-5 or "
                "wifi-6"
            )
        return spans[0]

    def widened(self, span: Span, width_hz: float) -> Span:
        """A channel's range at `width_hz`: centred on it, or the bonded block that holds it."""
        low_hz, high_hz = span
        if low_hz == high_hz or width_hz < 1.5 * (high_hz - low_hz):
            return (low_hz + high_hz - width_hz) / 2, (low_hz + high_hz + width_hz) / 2
        blocks = [
            (low, high)
            for spans in self.channels.values()
            for low, high in spans
            if high - low == width_hz and low <= low_hz and high_hz <= high
        ]
        if len(blocks) != 1:
            raise ValueError(
                f"{self.name} does not say where this channel lies when it is "
                f"{width_hz / 1e6:g} MHz wide; give its frequency"
            )
        return blocks[0]


def channel_key(channel: str) -> str:
    """Normalises a channel's name, so that `21`, `021`, `Ch 21` and `E21` are equal."""
    numbered = _NUMBERED.fullmatch(normalised(channel).casefold())
    return numbered[1] + numbered[2] if numbered else channel.casefold()


def built_in_plan(name: str) -> ChannelPlan | None:
    key = name.lower().replace("wi-fi", "wifi").removesuffix("ghz")
    if key not in _PLANS:
        return None
    channels: dict[str, list[Span]] = {}
    for number, center_mhz, width_mhz in _PLANS[key]:
        span = (center_mhz - width_mhz / 2) * 1e6, (center_mhz + width_mhz / 2) * 1e6
        channels.setdefault(str(number), []).append(span)
    return ChannelPlan(key, channels)


_Channels = list[tuple[int, float, float]]
"""Each channel's number, and its centre and width in MHz."""


def _tv(first: int, last: int, low_mhz: float, width_mhz: float) -> _Channels:
    numbers = range(first, last + 1)
    return [(n, low_mhz + (n - first + 0.5) * width_mhz, width_mhz) for n in numbers]


def _wifi(base_mhz: float, numbers: Iterable[int], width_mhz: float = 20) -> _Channels:
    return [(number, base_mhz + 5 * number, width_mhz) for number in numbers]


def _bonded(base_mhz: float, first: int, last: int) -> _Channels:
    """A run of 20 MHz channels, and the bonded blocks of 2, 4 and 8, numbered by their centres."""
    return [
        channel
        for n in (1, 2, 4, 8)
        for channel in _wifi(base_mhz, range(first + 2 * n - 2, last - 2 * n + 3, 4 * n), 20 * n)
    ]


_WIFI_2 = [*_wifi(2407, range(1, 14)), (14, 2484, 20)]
_WIFI_5 = [
    *_wifi(5000, [32, *range(68, 100, 4)]),
    *(_bonded(5000, 36, 64) + _bonded(5000, 100, 144) + _bonded(5000, 149, 177)),
]
_WIFI_6 = [(2, 5935, 20), *_bonded(5950, 1, 233), *_wifi(5950, range(31, 192, 32), 320)]
_PLANS: dict[str, _Channels] = {
    "wifi": _WIFI_2 + _WIFI_5 + _WIFI_6,
    "wifi-2.4": _WIFI_2,
    "wifi-5": _WIFI_5,
    "wifi-6": _WIFI_6,
    "tv-us": _tv(2, 4, 54, 6) + _tv(5, 6, 76, 6) + _tv(7, 13, 174, 6) + _tv(14, 69, 470, 6),
    "tv-eu": _tv(2, 4, 47, 7) + _tv(5, 12, 174, 7) + _tv(21, 69, 470, 8),
}
PLAN_NAMES = tuple(_PLANS)
