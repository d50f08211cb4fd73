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
    """Both directions of a two-way row go together."""
    if link_id is not None:
        named = next((each.row for each in rows if each.candidate.link.id == link_id), None)
        if named is None:
            raise InputError(f"--link: the file has no link with the id {link_id!r}")
        return [each for each in rows if each.row.ordinal == named.ordinal]
    if only_one and len({each.row.ordinal for each in rows}) != 1:
        raise InputError("--map draws the room of one link: choose it with --link ID")
    return rows


def find_rooms(finder: RoomFinder, tried: Sequence[Tried]) -> Found:
    """A row that could not be read gets one room, which says why."""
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
    """Whether the daemon's detail names a field of the link."""
    return room.detail.startswith(("links[", "link."))


def retell(offered: CandidateRow, room: pb.Room) -> str:
    """Puts a complaint about a malformed link in the file's words, and returns it if it is one."""
    if outside := re.match(r"links\[\d+\]\.frequency\S* (.*)", room.detail):
        room.detail = f"The channel {outside[1]}"
    elif is_malformed(room):
        room.detail = blame(offered.row, room.detail)
    elif not offered.problem:
        return ""
    return room.detail
