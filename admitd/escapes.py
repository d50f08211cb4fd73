"""Writes the characters that XML forbids, or that a reader would trim, as XLSX does: `_x0020_`."""

import re

INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
"""Zero-width characters that come with pasted text. Readers trim them from a cell like spaces."""

ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_NEEDS_ESCAPE = re.compile(
    "[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})"
    rf"|\A[\s{INVISIBLE}]|[\s{INVISIBLE}]\Z"
)


def escaped(text: str, also: str = "") -> str:
    """Escapes the characters that XML or trimming would lose, and any in `also`."""
    text = _NEEDS_ESCAPE.sub(lambda found: _code(found[0]), text)
    return text.translate({ord(character): _code(character) for character in also})


def unescaped(text: str) -> str:
    """Reverses `escaped`. A lone half of a surrogate pair becomes U+FFFD."""
    text = ESCAPE.sub(lambda code: chr(int(code[1], 16)), text)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _code(character: str) -> str:
    return f"_x{ord(character):04x}_"
