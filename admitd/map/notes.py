"""What a map may be told about a link beyond the link itself, and the name that it shows."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from admitd.map.facts import Facts
from admitd.v1 import admission_pb2 as pb

# How many of the secondaries that use an incumbent's budget a card lists, and of other paths.
LISTED_USERS, LISTED_PATHS = 10, 4

# Headers of columns that may name a link, the likeliest first.
_NAMING = [
    re.compile(rf"(?<![a-z])(?:{words})(?![a-z])", re.IGNORECASE)
    for words in ("name|label|title", "call.?sign|serial", "licen[cs]ee?|id", "site|station|city")
]
_SENDING = re.compile(r"from|tx|src|source", re.IGNORECASE)
_RECEIVING = re.compile(r"to|rx|dst|dest|target", re.IGNORECASE)
# The ids of a file that has none, with those of its two-way rows' ways back.
_ROW_NUMBER = re.compile(r"\d+(/back)?")


@dataclass
class Notes:
    """What its file and the daemon say about one link."""

    # The cells of its row that are no part of the link, by header.
    columns: Mapping[str, str] = field(default_factory=dict)
    # Whether its id is only its row's number. None: its file is not at hand.
    numbered: bool | None = None
    explained: pb.ExplainResponse | None = None
    # Whether it is the way back of a two-way row, whose columns have its ends the other way round.
    backward: bool = False
    # Whether it is a grant that the refused candidates were to replace, and were judged without.
    outgoing: bool = False
    # What else its command found out, such as `fits_at_dbm`.
    facts: Facts = field(default_factory=dict)


def names_of(links: Sequence[pb.Link], notes: Sequence[Notes]) -> list[str]:
    """What the map calls each link. A name that several have is followed by the link's id."""
    names = [name_of(*each) for each in zip(links, notes, strict=True)]
    uses = Counter(names)
    return [
        name if uses[name] == 1 or name == link.id else f"{name} #{link.id}"
        for name, link in zip(names, links, strict=True)
    ]


def name_of(link: pb.Link, notes: Notes) -> str:
    """The link's id, unless that is a row's number and its row or its radios say more."""
    if not (_ROW_NUMBER.fullmatch(link.id) if notes.numbered is None else notes.numbered):
        return link.id
    radios = " → ".join(filter(None, (link.transmitter.id, link.receiver.id)))
    names = [_from_columns(notes, words) for words in _NAMING]
    return next(filter(None, (names[0], radios, *names[1:])), link.id)


def _from_columns(notes: Notes, words: re.Pattern[str]) -> str:
    """The cells whose headers have one of the words: `sender → receiver`, or else the first two."""
    headers = [header for header in notes.columns if words.search(header)]
    ends = [next(filter(end.match, headers), None) for end in (_SENDING, _RECEIVING)]
    if headers and headers[0] in ends and None not in ends:
        cells = [notes.columns[header] for header in ends if header]
        return " → ".join(reversed(cells) if notes.backward else cells)
    return " · ".join(notes.columns[header] for header in headers[:2])
