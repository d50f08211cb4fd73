"""Finds the minutes, seconds and hemisphere of a coordinate that is split over several columns."""

import re
from collections.abc import Mapping, Sequence

from admitd.files.formats.grid import Line, Unreadable
from admitd.files.values.degrees import hemisphere_letter
from admitd.files.values.header_units import words_of

_PARTS = {
    "degrees": "degrees degree deg degs d dd grad grados degrés graus °",
    "minutes": "minutes minute min mins m mm minuten minutos",
    "seconds": "seconds second sec secs ss sek sekunden secondes segundos seg",
    "hemisphere": "hemisphere hemi hem h direction dir ns ew we n e w ref reference cardinal card "
    "indicator ind richtung sign suffix / or",
}
PART_WORDS = {word: part for part, words in _PARTS.items() for word in words.split()}
_AXES = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}
_GLUED = re.compile(
    r"(.*(?:lat|long?|itude))(degrees|minutes|seconds|deg|min|sec|dir|hem|ns|ew|[dms])"
)
_WHOLE = re.compile(r"[-+\u2212]?[0-9]{1,3}(?:[.,]0*)?\s*°?")
_SIXTIETHS = re.compile(r"[0-5]?[0-9](?:[.,][0-9]*)?\s*['\"\u2032\u2033]*")


class Neighbours:
    """Searches a table's unread columns for parts of coordinates, by header and first rows."""

    def __init__(self, captions: Sequence[str], sample: Sequence[Line], taken: set[int]) -> None:
        self._labels = [_label(caption) for caption in captions]
        self._sample = sample
        self._free = set(range(len(captions))) - taken

    def parts(self, indexes: Mapping[str, int]) -> dict[str, list[int]]:
        """The columns of minutes, seconds and hemisphere that go with a position's degrees.

        `indexes` and the result are keyed by "NS" and "EW". If the headers do not settle it,
        latitude and longitude must have the same kinds of neighbouring column.
        """
        named = {axis: self._named(index, axis) for axis, index in indexes.items()}
        shapes = {axis: self._unnamed(index, axis) for axis, index in indexes.items()}
        agree = len(shapes) == 2 and shapes["NS"] == shapes["EW"]
        for axis, index in indexes.items():
            if agree and len(shapes[axis]) > len(named[axis]):
                named[axis] = [index + offset for offset in shapes[axis]]
        return named

    def stray_hemisphere(self, index: int, axis: str) -> int | None:
        """An unread column near an unsigned coordinate that says south or west, if any."""
        if not any(cell.startswith("-") for cell in self._cells(index)):
            for other in sorted(self._free, key=lambda other: abs(other - index)):
                is_negative = axis[1] in map(hemisphere_letter, self._cells(other))
                if abs(other - index) < 4 and is_negative and self._mostly_hemispheres(other, axis):
                    return other
        return None

    def _named(self, index: int, axis: str) -> list[int]:
        stem, _ = self._labels[index]
        # Another column of degrees, or a nameless run of parts, may belong to another position.
        rivals = [i for i, label in enumerate(self._labels) if label == (stem, "degrees")]
        run = index + 1
        while run in self._free and self._labels[run][1] and self._labels[run][0] <= stem:
            run += 1
        found: dict[str, int] = {}
        for other in sorted(self._free, key=lambda other: (abs(other - index - 1), other)):
            other_stem, part = self._labels[other]
            beside = index < other < run or (other - index in (-1, 2) and part == "hemisphere")
            if not ((other_stem == stem and stem) or (beside and other_stem <= stem)):
                continue
            if (part == "hemisphere" and self._holds_hemispheres(other, axis)) or (
                part in ("minutes", "seconds") and (index in rivals or not rivals)
            ):
                found.setdefault(part, other)
        if "minutes" not in found or not self._mostly(index, _WHOLE):
            found = {part: other for part, other in found.items() if part == "hemisphere"}
        return [found[part] for part in _PARTS if part in found]

    def _unnamed(self, index: int, axis: str) -> list[int]:
        """The offsets of the neighbours whose contents could be minutes, seconds, a hemisphere."""
        offsets: list[int] = []
        if self._mostly(index, _WHOLE):
            for offset in 1, 2:
                if index + offset not in self._free or not self._mostly(index + offset, _SIXTIETHS):
                    break
                offsets.append(offset)
        for offset in len(offsets) + 1, -1:
            if index + offset in self._free and self._holds_hemispheres(index + offset, axis):
                return [*offsets, offset]
        return offsets

    def _cells(self, index: int) -> list[str]:
        return [cell for line in self._sample if (cell := line.cell(index))]

    def _mostly(self, index: int, pattern: re.Pattern[str]) -> bool:
        cells = self._cells(index)
        return sum(bool(pattern.fullmatch(cell)) for cell in cells) * 2 >= len(cells) > 0

    def _holds_hemispheres(self, index: int, axis: str) -> bool:
        """Whether a column holds hemispheres. With N, S, E and W it is probably a bearing."""
        letters = set(map(hemisphere_letter, self._cells(index)))
        is_named = not self._labels[index][0].isdisjoint(("lat", "lon"))
        return self._mostly_hemispheres(index, axis) and (is_named or letters <= {*axis, "O", ""})

    def _mostly_hemispheres(self, index: int, axis: str) -> bool:
        """Whether most cells are hemisphere letters.

        O counts, so that it gets an error later: it means east in German, but west in Spanish.
        """
        letters = [hemisphere_letter(cell) for cell in self._cells(index)]
        return sum(letter in (*axis, "O") for letter in letters) * 2 >= len(letters) > 0


def joined(cells: Sequence[str], headers: Sequence[str]) -> str:
    """Joins degrees, minutes, seconds and hemisphere as one cell. A gap makes it Unreadable."""
    if unreadable := [cell for cell in cells if isinstance(cell, Unreadable)]:
        return unreadable[0]
    if not any(cell for cell in cells if not hemisphere_letter(cell)):
        return ""
    if not all(cells):
        return Unreadable(
            f"it is split over several columns, and {headers[cells.index('')]} is empty"
        )
    degrees, *others = cells
    if hemisphere_letter(cells[-1]) in ("S", "W"):
        degrees = degrees.removeprefix("-")  # The two agree.
    return " ".join([degrees, *others])


def _label(caption: str) -> tuple[frozenset[str], str]:
    """Splits a header into its other words and the part of a coordinate that it names, if any."""
    words: list[str] = []
    for word in words_of(caption):
        glued = _GLUED.fullmatch(word)
        words += glued.groups() if glued else [word]
    parts = {PART_WORDS[word] for word in words if word in PART_WORDS}
    if "s" in words and "hemisphere" not in parts:
        parts.add("seconds")
    if re.search(r"(?<![a-z])('|\u2032|\"|\u2033)\)?$", caption.lower()):
        parts.add("seconds" if re.search("''|[\"\u2033]", caption) else "minutes")
    stem = frozenset(_AXES.get(w, w) for w in words if w not in PART_WORDS and w != "s")
    return stem, next((part for part in _PARTS if part in parts), "")
