"""Finds columns that qualify another column's numbers, such as `Height type` or `Dup`."""

import re
from collections.abc import Iterator, Mapping, Sequence

from admitd.files.columns import HEIGHT_COLUMNS
from admitd.files.formats.grid import Line
from admitd.files.tables.meanings import REFERENCE_IN_NAME, contradiction
from admitd.files.values.header_units import words_of
from admitd.files.values.heights import height_reference, other_reference
from admitd.files.values.numbers import sign_of

_REFERENCE = re.compile(r"(?i)agl|a?msl|asl|hae|haat|above .*|sea[ _]level|ellipsoid\w*")
_QUALIFIERS = {"type", "kind", "ref", "reference", "direction", "dir", "sense", "north"}
_SIGN_WORDS = {"dup", "duplex", "sign", "shift", "offset", "direction", "dir"}
# The columns that a companion may contradict, each with the words by which it may refer to them.
_QUALIFIED = {
    "azimuth_deg": {"azimuth", "az", "bearing"},
    "elevation_deg": {"tilt"},
    "downtilt_deg": {"tilt"},
    "eirp_dbm": {"power", "pwr"},
}


class Companions:
    """Searches a table's unread columns for such qualifiers, by their headers and first rows."""

    def __init__(self, unread: Mapping[int, str], sample: Sequence[Line]) -> None:
        self._unread, self._sample = unread, sample
        self._found: set[int] = set()

    def of(self, column: str, index: int, header: str) -> tuple[str, int] | None:
        """A column's qualifier, such as its height reference: its admitd name and its index."""
        end = column[:3] if column.startswith(("tx_", "rx_")) else ""
        name = column.removeprefix(end)
        if name == "duplex_spacing_mhz":
            ours, found = "duplex_sign", list(filter(self._holds_signs, self._unread))
        elif name in HEIGHT_COLUMNS and not (name in REFERENCE_IN_NAME or height_reference(header)):
            other_end = {"tx_": "rx", "rx_": "tx"}.get(end)
            ours = f"{end}height_reference"
            found = [
                other
                for other, caption in self._unread.items()
                if other_end not in words_of(caption) and self._holds_references(other)
            ]
        else:
            return None

        def remoteness(other: int) -> tuple[int, bool, float]:
            shared = set(words_of(header)).intersection(words_of(self._unread[other]))
            return -len(shared), other in self._found, abs(other - index - 0.5)

        if not found:
            return None
        self._found.add(nearest := min(found, key=remoteness))
        return ours, nearest

    def contradictions(self, column: str, index: int, header: str) -> Iterator[str]:
        """Yields conflicts with a qualifier, as when `Bearing type` says `magnetic`."""
        names = _QUALIFIED.get(re.sub("^[tr]x_", "", column), set())
        for other, caption in self._unread.items() if names else ():
            words = set(words_of(caption))
            stem = words - _QUALIFIERS
            about_it = stem <= names.union(words_of(header)) if stem else other == index + 1
            if stem != words and about_it:
                for cell in sorted(self._cells(other)):
                    if cause := contradiction(column, "magnetic" if cell == "M" else cell):
                        yield f"where {caption} is {cell!r}, {header} {cause}"

    def _cells(self, index: int) -> set[str]:
        return {line.cell(index) for line in self._sample} - {""}

    def _holds_references(self, index: int) -> bool:
        cells = self._cells(index)
        is_named = not {"height", "alt", "altitude", "vertical"}.isdisjoint(
            words_of(self._unread[index])
        )
        known = [
            cell
            for cell in cells
            if _REFERENCE.fullmatch(cell)
            or (is_named and (height_reference(cell) or other_reference(cell)))
        ]
        return len(known) * 2 >= len(cells) > 0 and not any(c[0].isdigit() for c in known)

    def _holds_signs(self, index: int) -> bool:
        """Whether a column holds duplex signs.

        Dashes alone may mean `empty`, so they need a header.
        """
        signs = {cell for cell in self._cells(index) if sign_of(cell)}
        words = words_of(self._unread[index])
        if not any(map(str.isalpha, words)) or _SIGN_WORDS.intersection(words):
            return bool(signs)
        return signs == self._cells(index) and len(set(map(sign_of, signs))) > 1
