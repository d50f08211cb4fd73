"""Compares names that people meant to be the same: groups, bundles, cells and radio ids."""

import unicodedata

from admitd.files.values.numbers import normalised
from admitd.notices import note
from admitd.wording import some

# The Cyrillic and Greek letters that print as Latin ones.
_TWINS = str.maketrans(
    "\u0410\u0412\u0415\u041a\u041c\u041d\u041e\u0420\u0421\u0422\u0425\u0406\u0408\u0405"
    "\u0430\u0435\u043e\u0440\u0441\u0443\u0445\u0456\u0458\u0455"
    "\u0391\u0392\u0395\u0396\u0397\u0399\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a5\u03a7\u03bf",
    "ABEKMHOPCTXIJSaeopcyxijsABEZHIKMNOPTYXo",
)


def look(name: str) -> str:
    """Normalises a name, so that names which look the same in print are equal."""
    if not name.isascii():
        parts = unicodedata.normalize("NFD", normalised(name)).translate(_TWINS)
        name = "".join(char for char in parts if unicodedata.category(char) != "Cf")
    return " ".join(name.split())


def rough(name: str) -> str:
    """Like `look`, but also ignores case, punctuation and leading zeros."""
    return "".join(filter(str.isalnum, look(name).casefold())).lstrip("0") or name


class Spellings:
    """Maps all spellings of a name that look alike to the first one seen."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}
        self._merged: dict[str, None] = {}

    def usual(self, name: str) -> str:
        first = self._first.setdefault(look(name), name) if name else ""
        if first != name:
            self._merged[first] = None
        return first

    def report(self, file: str, header: str) -> None:
        """Names the spellings that were merged, and those that differ only in case."""
        if self._merged:
            names = some([repr(name) for name in self._merged])
            note(f"{file}: in {header}, look-alike spellings of {names} are taken as one.")
        by_case: dict[str, list[str]] = {}
        for key, name in self._first.items():
            by_case.setdefault(key.casefold(), []).append(repr(name))
        if near := [" and ".join(names[:5]) for names in by_case.values() if len(names) > 1]:
            note(f"Warning: {file}: in {header}, {some(near)} differ only in case, so are not one.")
