"""Extra information about a link from its file and from Explain, and its name on the map."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from admitd.map.facts import Facts
from admitd.v1 import admission_pb2 as pb

# A card lists this many users of an incumbent's budget, and this many paths in its other lists.
LISTED_USERS, LISTED_PATHS = 10, 4

# Headers of columns that may name a link, the likeliest first.
_NAMING = [
    re.compile(rf"(?<![a-z])(?:{words})(?![a-z])", re.IGNORECASE)
    for words in ("name|label|title", "call.?sign|serial", "licen[cs]ee?|id", "site|station|city")
]
_SENDING = re.compile(r"from|tx|src|source", re.IGNORECASE)
_RECEIVING = re.compile(r"to|rx|dst|dest|target", re.IGNORECASE)
# The ids made up for a file without any: `7`, and `7/back` for a two-way row's way back.
_ROW_NUMBER = re.compile(r"\d+(/back)?")


@dataclass
class Notes:
    """Extra information about one link, from its row in a file and from the daemon."""

    # The cells of its row that admitd does not use, by header.
    columns: Mapping[str, str] = field(default_factory=dict)
    # Whether its id is only its row's number. None if the link did not come from a file.
    numbered: bool | None = None
    explained: pb.ExplainResponse | None = None
    # Whether it is the way back of a two-way row, whose columns have its ends the other way round.
    backward: bool = False
    # Whether it is a grant that the refused candidates were to replace, and were judged without.
    outgoing: bool = False
    # More properties to show, such as `fits_at_dbm`.
    facts: Facts = field(default_factory=dict)


def names_of(links: Sequence[pb.Link], notes: Sequence[Notes]) -> list[str]:
    """Each link's name on the map. A repeated name is followed by the link's id."""
    names = [name_of(*each) for each in zip(links, notes, strict=True)]
    uses = Counter(names)
    return [
        name if uses[name] == 1 or name == link.id else f"{name} #{link.id}"
        for name, link in zip(names, links, strict=True)
    ]


def name_of(link: pb.Link, notes: Notes) -> str:
    """The link's id or, if that is only a row number, a name from its row or its radios' ids."""
    if not (_ROW_NUMBER.fullmatch(link.id) if notes.numbered is None else notes.numbered):
        return link.id
    radios = " → ".join(filter(None, (link.transmitter.id, link.receiver.id)))
    names = [_from_columns(notes, words) for words in _NAMING]
    return next(filter(None, (names[0], radios, *names[1:])), link.id)


def _from_columns(notes: Notes, words: re.Pattern[str]) -> str:
    """A name from the cells whose headers match: `sender → receiver`, or else the first two."""
    headers = [header for header in notes.columns if words.search(header)]
    ends = [next(filter(end.match, headers), None) for end in (_SENDING, _RECEIVING)]
    if headers and headers[0] in ends and None not in ends:
        cells = [notes.columns[header] for header in ends if header]
        return " → ".join(reversed(cells) if notes.backward else cells)
    return " · ".join(notes.columns[header] for header in headers[:2])
