"""Reads and writes the frequency ranges and durations that flags take."""

import re
from decimal import Decimal

from admitd.files.input_error import InputError

HERTZ = {"hz": Decimal(1), "khz": Decimal(10**3), "mhz": Decimal(10**6), "ghz": Decimal(10**9)}

_SECONDS = {
    name: seconds
    for names, seconds in (
        ("ms", 0.001),
        ("s sec secs second seconds", 1),
        ("m min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
        ("d day days", 86400),
    )
    for name in names.split()
}
_LONGEST_S = 100 * 365 * 86400
_NUMBER = r"([0-9]+\.?[0-9]*|\.[0-9]+)"
_FREQUENCY = rf"{_NUMBER}(e\+?[0-9]{{1,2}})?\s*([kmg]?hz)"
_RANGE = re.compile(rf"{_FREQUENCY}?\s*(?:-|\u2013|\.\.|:|to)\s*{_FREQUENCY}")


def parse_range_hz(text: str, flag: str) -> tuple[float, float]:
    """The edges of a range such as `3550-3700MHz` or `3550MHz-3.7GHz`."""
    match = _RANGE.fullmatch(text.strip().lower())
    if not match:
        raise InputError(f"{flag}: {text!r} is not a range such as 3550-3700MHz or 3550MHz-3.7GHz")
    low, low_exponent, low_unit, high, high_exponent, high_unit = match.groups("")
    low_hz = float(Decimal(low + low_exponent) * HERTZ[low_unit or high_unit])
    high_hz = float(Decimal(high + high_exponent) * HERTZ[high_unit])
    if low_hz >= high_hz:
        raise InputError(f"{flag}: {text!r} must run from the lower frequency to the higher")
    return low_hz, high_hz


def parse_duration_s(text: str, flag: str, *, allow_zero: bool = False) -> float:
    """The seconds in a duration such as `90s`, `5m` or `1h30m`."""
    term, plain = rf"{_NUMBER}\s*([a-z]+)\s*", text.strip().lower()
    terms = re.findall(term, plain)
    if not re.fullmatch(f"(?:{term})+", plain) or any(unit not in _SECONDS for _, unit in terms):
        raise InputError(f"{flag}: {text!r} is not a duration such as 90s, 5m or 1h30m")
    seconds = sum(float(count) * _SECONDS[unit] for count, unit in terms)
    if seconds > _LONGEST_S or (seconds < 0.001 and not allow_zero):
        raise InputError(f"{flag}: {text!r} must be from 1ms to 100 years")
    return seconds


def optional_duration_s(text: str | None, flag: str) -> float | None:
    return None if text is None else parse_duration_s(text, flag)


def format_range(low_hz: float, high_hz: float) -> str:
    return f"{low_hz / 1e6:.12g}-{high_hz / 1e6:.12g}MHz"


def format_duration(seconds: float) -> str:
    """A duration as a flag takes it, in the largest unit that divides it."""
    for unit in "dhm":
        if seconds and seconds % _SECONDS[unit] == 0:
            return f"{seconds / _SECONDS[unit]:.12g}{unit}"
    return f"{seconds:.12g}s"
