"""Latitudes and longitudes: decimal degrees, or degrees, minutes and seconds in any form."""

import math
import re
from decimal import Decimal

from admitd.files.values.numbers import normalised

SIDES = {"NS": ("north", "south"), "EW": ("east", "west")}
REVERSED = "reversed"
"""Marks a column of coordinates in which south or west is positive."""

_PART = r"([0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)"
_MARKS = str.maketrans("\u00ba\u02da\u2032\u2018\u00b4`\u2033\u201d\u201c", "°°''''\"\"\"")
_ANGLE = re.compile(
    rf"""(?P<before>[NSEWnsew])? \s* (?P<sign>[+-])? \s* {_PART}
    (?: (?:\s*(?:°|(?i:deg|d)|[*:-])\s*|\s+) {_PART}
        (?: (?:\s*(?:['mM:-]|(?i:min))\s*|\s+) {_PART} \s* (?:"|'')? | \s* ['mM]? )
      | \s* (?:°|(?i:deg|d))? )
    \s* (?P<after>[NSEWnsew])?""",
    re.VERBOSE,
)
_USUAL = re.compile(r"-?[0-9]{1,3}(?:\.[0-9]+)?")
_DECIMAL = re.compile(r"[+-]?[0-9]+([.,][0-9]*)?([eE][+-]?[0-9]{1,4})?")
# `51N07'30''` and the ITU's `002E0315`, whose letter stands for the degree sign.
_LETTER_INSIDE = re.compile(
    r"([0-9]{1,3}) ?([NSEW]) ?([0-9]{2})(?:['\s]*([0-9]{1,2}(?:[.,][0-9]+)?))?['\"]*"
)
_PACKED = re.compile(r"([NSEW+-]?) ?([0-9]+)([.,][0-9]+)? ?([NSEW]?)")
_WORDS = re.compile(r"(?i)\b(?:north|south|east|west|nord|sud|süd|ost|est|ouest|norte|sur|oeste)\b")
_LETTERS = {"ost": "E", "ouest": "W", "oeste": "W"}
_DEGREES_IN = {"radians": Decimal(math.degrees(1)), "arcseconds": 1 / Decimal(3600)}


def hemisphere_letter(text: str) -> str:
    """N, S, E, W or O if the cell is just such a letter or word. Otherwise an empty string."""
    if _WORDS.fullmatch(text):
        return _LETTERS.get(text.lower(), text[0].upper())
    return text.upper() if text.upper() in ("N", "S", "E", "W", "O") else ""


def parse_degrees(
    text: str, hemispheres: str, form: str = "degrees", side: str | None = None
) -> float:
    """A latitude or longitude in degrees. `hemispheres` is "NS" or "EW", the positive one first.

    `form` is the name of the unit that a bare number is in. `side` is one of SIDES or REVERSED,
    and holds where the text names no hemisphere.
    """
    degrees, has_letter = _as_written(text, hemispheres, form)
    if has_letter or side not in (REVERSED, SIDES[hemispheres][1]):
        return degrees
    return 0 - (degrees if side == REVERSED else abs(degrees))  # Never -0.0.


def _as_written(text: str, hemispheres: str, form: str) -> tuple[float, bool]:
    """The degrees, and whether the text names their hemisphere."""
    if form == "degrees" and _USUAL.fullmatch(text):
        return float(text), False
    plain = _WORDS.sub(lambda word: hemisphere_letter(word[0]), normalised(text.translate(_MARKS)))
    plain = _spaced(text, plain, hemispheres, form)
    if _DECIMAL.fullmatch(plain):
        return float(Decimal(plain.replace(",", ".")) * _DEGREES_IN.get(form, 1)), False
    degrees, has_letter = _sexagesimal(text, plain, hemispheres)
    return float(degrees), has_letter


def _spaced(text: str, plain: str, hemispheres: str, form: str) -> str:
    """Puts spaces between degrees, minutes and seconds that are packed together."""
    # `54E01` could be a number with an exponent, but is no coordinate as one.
    if inside := _LETTER_INSIDE.fullmatch(plain):
        degrees, letter, minutes, seconds = inside.groups("")
        return f"{degrees} {minutes} {seconds} {letter}"
    if form in _DEGREES_IN or not (packed := _PACKED.fullmatch(plain.upper())):
        return plain
    before, digits, fraction, after = packed.groups("")
    if form not in ("dms", "dm"):
        if len(digits) <= 3:
            return plain
        form = _packed_form(digits, hemispheres) if (before + after).strip("+-") else ""
        if not form:
            raise ValueError(
                f"{text!r} is too long for degrees. If it is packed as DDMMSS or DDMM, "
                "give the column the unit dms or dm with --unit"
            )
    elif form == "dms" and len(digits) <= 3 and len(fraction) > 3:
        raise ValueError(f"{text!r} is not packed as DDMMSS")
    digits = digits.zfill(5 if form == "dms" else 3)
    parts = (digits[:-4], digits[-4:-2]) if form == "dms" else (digits[:-2],)
    return f"{before}{' '.join(parts)} {digits[-2:]}{fraction}{after}"


def _packed_form(digits: str, hemispheres: str) -> str:
    """Guesses `dm` or `dms` from the count of digits. Empty for a five-digit longitude in doubt."""
    if len(digits) == 4 or (len(digits) == 5 and hemispheres == "EW" and digits[0] == "0"):
        return "dm"
    return "" if len(digits) == 5 and hemispheres == "EW" else "dms"


def _sexagesimal(text: str, plain: str, hemispheres: str) -> tuple[Decimal, bool]:
    # After minutes marked `m`, a small `s` is seconds and not south.
    plain = re.sub(r"((?:m|min)\s*[0-9.,]+\s*)s(?:ec)?", r'\1"', plain)
    if capital := re.search(r"M\s*[0-9.,]+\s*(S)", plain):
        seconds = plain[: capital.start(1)] + '"' + plain[capital.end() :]
        if hemispheres == "NS" and not re.search("(?i)[ns]", seconds):
            raise ValueError(f"{text!r} ends in an S that may be seconds or south; add N or S")
        plain = seconds
    match = _ANGLE.fullmatch(plain)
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
    return -degrees if sign == "-" or letter == hemispheres[1] else degrees, bool(letter)
