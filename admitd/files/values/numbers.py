"""Numbers as people write them: either decimal mark, grouped digits, a unit after them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from admitd.files.formats.grid import Exact

_NUMBER = re.compile(
    r"([+-]?) ?([0-9.,](?:[0-9.,]|[ '](?=[0-9]{3}))*)([eE][+-]?[0-9]{1,4})? *((?:[^0-9.,].*)?)"
)
_BEYOND_DOUBT = re.compile(r"-?[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN = re.compile(r"[0-9]+[.,]?[0-9]*|[.,][0-9]+")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]*)?")
_LOOK_ALIKES = str.maketrans("\u2212\u2010\u2011\u2012\u2013\u2014\u2019", "------'")


@dataclass(frozen=True)
class Convention:
    """How a file writes numbers: its possible decimal marks, and its thousands mark if known."""

    decimal_marks: frozenset[str] = frozenset(".")
    thousands_mark: str = ""

    @classmethod
    def stated(cls, decimal_mark: str) -> "Convention":
        return cls(frozenset(decimal_mark), "," if decimal_mark == "." else ".")

    @classmethod
    def observed(cls, cells: Iterable[str], usual_mark: str) -> "Convention":
        """Infers the convention from cells such as `1,5`, which can be read in only one way."""
        seen: set[str] = set()
        for cell in cells:
            if ("." in cell and "." not in seen) or ("," in cell and "," not in seen):
                seen.update(_sure_decimal_mark(cell))
        if len(seen) == 1 and usual_mark in ("", *seen):
            return cls.stated(*seen)
        if len(seen) == 1:
            return cls(frozenset(seen))
        return cls(frozenset(usual_mark or ("" if seen else ".")))


def normalised(text: str) -> str:
    """Text with plain digits, dashes and apostrophes in place of typeset ones."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text).translate(_LOOK_ALIKES)


def sign_of(text: str) -> int:
    """1 or -1 for a cell that is just a sign, such as `+`, `minus` or `DUP-`. Or else 0."""
    word = re.sub(r"dup(lex)?|rpt|shift|\s", "", normalised(text).lower())
    if word in ("+", "plus", "pos", "positive", "up"):
        return 1
    return -1 if word in ("-", "minus", "neg", "negative", "down") else 0


def parse_number(text: str, convention: Convention, *, small: bool) -> tuple[Decimal, str]:
    """The value and any unit after it. A `small` quantity, such as dB, never has thousands."""
    if _BEYOND_DOUBT.fullmatch(text):
        return Decimal(text), ""
    match = _NUMBER.fullmatch(normalised(text))
    if not match:
        raise ValueError(f"{text!r} is not a number")
    sign, digits, exponent, unit = match.groups("")
    if _EITHER_WAY.fullmatch(digits) and not (small or exponent or isinstance(text, Exact)):
        mark = digits[-4]
        if mark == convention.thousands_mark:
            digits = digits.replace(mark, "")
        elif mark not in convention.decimal_marks:
            raise ValueError(
                f"{text!r} may be {digits.replace(',', '.')} or {digits.replace(mark, '')}; "
                "say which mark is decimal with --decimal"
            )
    elif not _PLAIN.fullmatch(digits):
        if not (grouped := _GROUPED.fullmatch(digits)):
            raise ValueError(f"{text!r} is not a number")
        digits = digits.replace(grouped[1], "")
    return Decimal(sign + digits.replace(",", ".") + exponent), unit.strip()


def _sure_decimal_mark(cell: str) -> str:
    if isinstance(cell, Exact) or ("." not in cell and "," not in cell):
        return ""
    match = _NUMBER.fullmatch(normalised(cell))
    if not match or _EITHER_WAY.fullmatch(match[2]):
        return ""
    if _PLAIN.fullmatch(match[2]):
        return match[2].strip("0123456789")
    grouped = _GROUPED.fullmatch(match[2])
    return (grouped[2] or "") if grouped else ""
