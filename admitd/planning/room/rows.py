"""Finds the room of each row of a file, on each of the row's channels."""

import re
from collections.abc import Sequence
from itertools import islice

from admitd.files.input_error import InputError
from admitd.files.records import CandidateRow
from admitd.files.row_errors import blame
from admitd.planning.room.finder import RoomFinder, on_channels
from admitd.v1 import admission_pb2 as pb

Tried = tuple[CandidateRow, Sequence[pb.FrequencyRange]]
"""A link, and the channels to try it on."""

Found = Sequence[tuple[CandidateRow, Sequence[pb.Room]]]
"""Each row, with its room on each of its channels."""


def chosen_rows(
    rows: list[CandidateRow], link_id: str | None, *, only_one: bool
) -> list[CandidateRow]:
    """The rows to try: all, or the one with `link_id`. A two-way row keeps both directions."""
    if link_id is not None:
        named = next((each.row for each in rows if each.candidate.link.id == link_id), None)
        if named is None:
            raise InputError(f"--link: the file has no link with the id {link_id!r}")
        return [each for each in rows if each.row.ordinal == named.ordinal]
    if only_one and len({each.row.ordinal for each in rows}) != 1:
        raise InputError("--map draws the room of one link: choose it with --link ID")
    return rows


def find_rooms(finder: RoomFinder, tried: Sequence[Tried]) -> Found:
    """Asks for each row's room on each channel. An unreadable row gets one room with its error."""
    readable = [(offered, channels) for offered, channels in tried if not offered.problem]
    links = (
        link for each, channels in readable for link in on_channels(each.candidate.link, channels)
    )
    rooms = finder.rooms(links, sum(len(channels) or 1 for _, channels in readable))
    return [
        (offered, [pb.Room(link_id=offered.candidate.link.id, detail=offered.problem)])
        if offered.problem
        else (offered, list(islice(rooms, len(channels) or 1)))
        for offered, channels in tried
    ]


def is_malformed(room: pb.Room) -> bool:
    """Whether FindRoom rejected the link as malformed, rather than finding no room for it."""
    return room.detail.startswith(("links[", "link."))


def retell(offered: CandidateRow, room: pb.Room) -> str:
    """Rewrites a room's complaint about a malformed link to name the row and column.

    Returns the complaint, or an empty string if the link was well formed.
    """
    if outside := re.match(r"links\[\d+\]\.frequency\S* (.*)", room.detail):
        room.detail = f"The channel {outside[1]}"
    elif is_malformed(room):
        room.detail = blame(offered.row, room.detail)
    elif not offered.problem:
        return ""
    return room.detail
