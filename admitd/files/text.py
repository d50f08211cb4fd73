"""Decodes a file's bytes, in whichever encoding it was saved."""

import codecs
import json
import re
from typing import Any

from admitd.files.input_error import InputError
from admitd.notices import note

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """A file's text. A byte-order mark decides, then `encoding`, then the look of the bytes."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    chosen = marked or encoding or _guess(data)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(f"--encoding: {chosen!r} is not a known text encoding") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(chosen, "replace").count("\n") + 1
        raise InputError(
            f"{name}, line {line}: byte 0x{data[error.start]:02x} is not {chosen}. "
            "Save the file as UTF-8, or name its encoding with --encoding"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{name} is not text. Save it as CSV, XLSX, GeoJSON or KML")
    if chosen == "windows-1252" and not encoding:
        sample = _first_foreign_word(text)
        note(f"{name}: read as Windows-1252, as in '{sample}'. If that is wrong, use --encoding.")
    return text


def parse_json(text: str, name: str, **parsers: Any) -> Any:
    """A JSON document, or an InputError that says where it is broken."""
    try:
        return json.loads(text, **parsers)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{name}, {place}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: the JSON is nested too deeply or has a huge number") from None


def _first_foreign_word(text: str) -> str:
    letter = re.search(r"[^\0-\x7f]", text)
    around = text[max(letter.start() - 30, 0) : letter.end() + 30] if letter else ""
    return "".join(re.findall(r"[\w-]*[^\0-\x7f][\w-]*", around)[:1])


def _guess(data: bytes) -> str:
    start = data[:1000]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    if start[0::2].count(0) > len(start) / 4:
        return "utf-16-be"
    # One good UTF-8 letter beside stray bytes is a damaged file, not another code page.
    if data.isascii() or not data.decode("utf-8", "ignore").isascii():
        return "utf-8"
    return "windows-1252"
