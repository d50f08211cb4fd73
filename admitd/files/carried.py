"""The columns that an export of decisions carries over from the table of links."""

import re
from collections.abc import Iterable, Sequence

from admitd.files.export import Cell
from admitd.files.formats.grid import header_key
from admitd.files.link_export import link_record
from admitd.files.records import CandidateRow
from admitd.files.tables.row import OTHERS_APART

_PLACE = "id", "lat", "lon", "height_m", "height_reference", "x_m", "y_m", "z_m"
_LINK_COLUMNS = (
    *(f"{end}_{name}" for end in ("tx", "rx") for name in _PLACE),
    *("weight", "choice_group"),
)
# A spreadsheet keeps 15 digits, so a longer number is a code.
_DECIMAL = re.compile(r"-?(?:0|[1-9][0-9]{0,14})(\.[0-9]+)?")


def carried_columns(rows: Sequence[CandidateRow], taken: Iterable[str]) -> dict[str, list[Cell]]:
    """Each row's position, weight and group, and then the user's own columns, by header.

    `taken` are the export's other headers. A column of admitd's that no row fills is left out.
    """
    records = [
        {
            **link_record(each.candidate.link),
            "weight": each.candidate.weight if each.candidate.HasField("weight") else None,
            "choice_group": each.candidate.choice_group or None,
        }
        for each in rows
    ]
    ours = {name: [record.get(name) for record in records] for name in _LINK_COLUMNS}
    columns = {name: cells for name, cells in ours.items() if cells.count(None) < len(cells)}
    headers = rows[0].row.reading.other_headers if rows else ()
    texts = zip(*(each.row.others.split(OTHERS_APART) for each in rows), strict=True)
    own = zip(own_names(headers, taken), map(_typed, texts), strict=False)
    return columns | dict(own)


def own_names(headers: Iterable[str], taken: Iterable[str]) -> list[str]:
    """The user's headers, with `input_` before each that would be read as one of the export's."""
    keys, names = set(map(header_key, [*taken, *_LINK_COLUMNS])), []
    for name in headers:
        while header_key(name) in keys:
            name = f"input_{name}"
        keys.add(header_key(name))
        names.append(name)
    return names


def _typed(texts: Sequence[str]) -> list[Cell]:
    """A column as numbers, if that changes no cell. So `007` and `1.10` keep a column as text."""
    matches = {text: _DECIMAL.fullmatch(text) for text in texts if text}
    if not all(
        match and text in (repr(float(text)), str(int(float(text))))
        for text, match in matches.items()
    ):
        return [str(text) or None for text in texts]
    kind = float if any(match and match[1] for match in matches.values()) else int
    return [kind(text) if text else None for text in texts]
