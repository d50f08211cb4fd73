"""Latitudes and longitudes: decimal degrees, or degrees, minutes and seconds."""

import re
from decimal import Decimal

from admitd.files.numbers import normalised

_PART = r"([0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)"
_MARKS = str.maketrans("\u00ba\u02da\u2032\u2018\u00b4`\u2033\u201d\u201c", "°°''''\"\"\"")
_ANGLE = re.compile(
    rf"""(?P<before>[NSEWnsew])? \s* (?P<sign>[+-])? \s* {_PART}
    (?: (?:\s*(?:°|deg|d|:|-)\s*|\s+) {_PART}
        (?: (?:\s*(?:'|m|:|-)\s*|\s+) {_PART} \s* (?:"|'')? | \s* ['m]? )
      | \s* (?:°|deg|d)? )
    \s* (?P<after>[NSEWnsew])?""",
    re.VERBOSE,
)


def parse_degrees(text: str, hemispheres: str) -> Decimal:
    """A latitude or longitude in degrees. `hemispheres` is "NS" or "EW", the positive one first."""
    plain = normalised(text.translate(_MARKS))
    if re.fullmatch(r"[+-]?[0-9]+([.,][0-9]*)?([eE][+-]?[0-9]{1,4})?", plain):
        return Decimal(plain.replace(",", "."))
    # After minutes marked `m`, a small `s` is seconds and not south.
    match = _ANGLE.fullmatch(re.sub(r"(m\s*[0-9.,]+\s*)s", r'\1"', plain))
    if not match:
        raise ValueError(f"{text!r} is not an angle such as 40.446 or 40°26'46\"N")
    before, sign, *numbers, after = match.groups("")
    letter = (before + after).upper()
    if letter not in ("", *hemispheres):
        raise ValueError(f"{text!r} should be {hemispheres[0]} or {hemispheres[1]}")
    if letter and sign:
        raise ValueError(f"{text!r} has both a sign and a hemisphere")
    parts = [Decimal(number.replace(",", ".")) for number in numbers if number]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise ValueError(
            f"{text!r} needs minutes and seconds under 60, and no fraction before them"
        )
    degrees = sum((part / 60**place for place, part in enumerate(parts)), Decimal(0))
    return -degrees if sign == "-" or letter == hemispheres[1] else degrees
