"""Counts the links of a large request before it is parsed.

An empty link takes two bytes on the wire and over a hundred once parsed. So a request that is far
past its limit must be refused from its bytes.
"""

from collections.abc import Iterator
from contextlib import suppress

from admitd.band.validation.limits import Limits
from admitd.v1 import admission_pb2 as pb

# For each method, the number of the field that holds its links, and the name of their limit.
_COUNTED = {
    "Admit": (pb.AdmitRequest.CANDIDATES_FIELD_NUMBER, "max_batch"),
    "FindRoom": (pb.FindRoomRequest.LINKS_FIELD_NUMBER, "max_options"),
    "UpdateIncumbents": (pb.UpdateIncumbentsRequest.PUT_FIELD_NUMBER, "max_incumbents"),
}
# Up to this many links are cheap to parse, and the later check then reports the exact count.
_ALWAYS_PARSED = 200_000
_VARINT, _LENGTH_DELIMITED = 0, 2
_FIXED_BYTES = {1: 8, 5: 4}


def check_link_count(method: str, raw: bytes, limits: Limits) -> None:
    """Raises ResourceExhaustedError if the serialized request has far too many links."""
    if method not in _COUNTED or len(raw) <= 2 * _ALWAYS_PARSED:
        return
    number, limit = _COUNTED[method]
    count, most = 0, max(getattr(limits, limit), _ALWAYS_PARSED)
    # A truncated request is left for the parser to refuse.
    with suppress(IndexError):
        for tag in _tags(raw):
            if (count := count + (tag == number << 3 | _LENGTH_DELIMITED)) > most:
                limits.check(limit, count, "or more links in one call")


def _tags(raw: bytes) -> Iterator[int]:
    """The tag of each of a message's fields, in protobuf's wire format."""
    place = 0
    while place < len(raw):
        tag, place = _varint(raw, place)
        yield tag
        if (kind := tag & 7) in (_VARINT, _LENGTH_DELIMITED):
            value, place = _varint(raw, place)
            place += value if kind == _LENGTH_DELIMITED else 0
        else:
            place += _FIXED_BYTES.get(kind, 0)


def _varint(raw: bytes, place: int) -> tuple[int, int]:
    """Decodes the varint at offset `place`, and returns its value and the offset after it."""
    value = 0
    for shift in range(0, 70, 7):
        byte, place = raw[place], place + 1
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return value, place
