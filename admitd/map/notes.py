"""What a map may be told about a link beyond the link itself, and the name that it shows."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from admitd.v1 import admission_pb2 as pb

# Headers of columns that may name a link, the likeliest first.
_NAMING = [
    re.compile(rf"(?<![a-z])(?:{words})(?![a-z])", re.IGNORECASE)
    for words in ("name|label|title", "call.?sign|serial", "licen[cs]ee?|id", "site|station|city")
]
_SENDING = re.compile(r"from|tx|src|source", re.IGNORECASE)


@dataclass
class Notes:
    """What its file and the daemon say about one link."""

    # The cells of its row that are no part of the link, by header.
    columns: Mapping[str, str] = field(default_factory=dict)
    # Whether its id is only its row's number. None: its file is not at hand.
    numbered: bool | None = None
    explained: pb.ExplainResponse | None = None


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
    if not (link.id.isdigit() if notes.numbered is None else notes.numbered):
        return link.id
    radios = " → ".join(filter(None, (link.transmitter.id, link.receiver.id)))
    names = [_from_columns(notes.columns, words) for words in _NAMING]
    return next(filter(None, (names[0], radios, *names[1:])), link.id)


def _from_columns(columns: Mapping[str, str], words: re.Pattern[str]) -> str:
    """The first two cells whose headers have one of the words, as `a → b` if they are its ends."""
    headers = [header for header in columns if words.search(header)][:2]
    joint = " → " if headers and _SENDING.match(headers[0]) else " · "
    return joint.join(columns[header] for header in headers)
