"""Checks a band's named antenna patterns and masks."""

from collections.abc import Collection, Sequence
from itertools import pairwise

from admitd.band.validation import ranges
from admitd.errors import InvalidArgumentError
from admitd.v1 import admission_pb2 as pb

# Under the 4 MiB that a gRPC client takes by default, with room for the rest of an answer.
MAX_SETTINGS_BYTES = 3 * 2**20
_MAX_NAMES = 1_000
_MAX_STEPS = 64
_MAX_POINTS = 10_000
# The message about an unknown name is kept short, as an answer may repeat it for each channel.
_NAMES_SHOWN, _LETTERS_SHOWN = 10, 120


def check_tables(band: pb.Band) -> None:
    """Raises for a malformed pattern or mask, or for more of them than a message can carry."""
    if band.ByteSize() > MAX_SETTINGS_BYTES:
        raise InvalidArgumentError(
            f"band must be at most {MAX_SETTINGS_BYTES} bytes with its antenna_patterns and masks,"
            f" not {band.ByteSize()}"
        )
    for name in _checked_names(band.antenna_patterns, "band.antenna_patterns"):
        _check_pattern(band.antenna_patterns[name], f"band.antenna_patterns[{name!r}]")
    for name in _checked_names(band.masks, "band.masks"):
        _check_steps(band.masks[name].steps, f"band.masks[{name!r}].steps")


def check_mask_name(name: str, band: pb.Band, field: str) -> None:
    if name and name not in band.masks:
        raise _not_among(name, band.masks, field, "masks")


def check_pattern_name(name: str, band: pb.Band, field: str) -> None:
    if name and name not in band.antenna_patterns:
        raise _not_among(name, band.antenna_patterns, field, "antenna patterns")


def _not_among(name: str, names: Collection[str], field: str, what: str) -> InvalidArgumentError:
    shown = ", ".join(map(repr, sorted(names)[:_NAMES_SHOWN])) or "it has none"
    more = ", ..." if len(names) > _NAMES_SHOWN else ""
    if len(shown) > _LETTERS_SHOWN:
        shown, more = shown[:_LETTERS_SHOWN], "..."
    return InvalidArgumentError(
        f"{field} names {name[:_LETTERS_SHOWN]!r}, which is not among the band's {what}"
        f" ({shown}{more})"
    )


def _checked_names(names: Collection[str], field: str) -> list[str]:
    if len(names) > _MAX_NAMES:
        raise InvalidArgumentError(f"{field} must hold at most {_MAX_NAMES}, not {len(names)}")
    if not all(0 < len(name.encode()) <= ranges.MAX_ID_BYTES for name in names):
        raise InvalidArgumentError(f"{field} must have names of 1 to {ranges.MAX_ID_BYTES} bytes")
    return sorted(names)


def _check_pattern(pattern: pb.AntennaPattern, field: str) -> None:
    cuts = {given.name: cut for given, cut in pattern.ListFields()}
    if set(cuts) not in ({"off_axis"}, {"horizontal"}, {"horizontal", "vertical"}):
        raise InvalidArgumentError(
            f"{field} must have off_axis alone, or horizontal with or without vertical"
        )
    for kind, cut in cuts.items():
        _check_cut(cut, f"{field}.{kind}", wraps=kind != "off_axis")


def _check_cut(cut: pb.Cut, field: str, *, wraps: bool) -> None:
    angles_deg = list(cut.angles_deg)
    if not 0 < len(angles_deg) <= _MAX_POINTS:
        raise InvalidArgumentError(f"{field}.angles_deg must hold 1 to {_MAX_POINTS} angles")
    if len(cut.attenuations_db) != len(angles_deg):
        raise InvalidArgumentError(f"{field}.attenuations_db must hold one value for each angle")
    first, last = angles_deg[0], angles_deg[-1]
    spans = first >= 0 and last < 360 if wraps else (first, last) == (0, 180)
    if not (spans and _rises(angles_deg)):
        span = "within 0 to under 360" if wraps else "from 0 to 180, both included"
        raise InvalidArgumentError(f"{field}.angles_deg must rise {span}")
    for attenuation_db in cut.attenuations_db:
        ranges.ATTENUATION_DB.check(attenuation_db, f"{field}.attenuations_db")


def _check_steps(steps: Sequence[pb.MaskStep], field: str) -> None:
    if not 0 < len(steps) <= _MAX_STEPS:
        raise InvalidArgumentError(f"{field} must hold 1 to {_MAX_STEPS} steps")
    for index, step in enumerate(steps):
        ranges.FREQUENCY_HZ.check(step.offset_hz, f"{field}[{index}].offset_hz")
        ranges.ATTENUATION_DB.check(step.attenuation_db, f"{field}[{index}].attenuation_db")
    if steps[0].offset_hz != 0 or not _rises([step.offset_hz for step in steps]):
        raise InvalidArgumentError(f"{field} must have an offset_hz that rises from 0")


def _rises(values: Sequence[float]) -> bool:
    return all(one < other for one, other in pairwise(values))
