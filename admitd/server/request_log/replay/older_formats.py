"""The fields that each older format of the request log had, and the answers changed since."""

from collections.abc import Mapping
from typing import Any

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from admitd.server.formats import FORMAT, FORMAT_0_1, FORMAT_0_2
from admitd.server.request_log.lines import LoggedCall
from admitd.v1 import admission_pb2 as pb

_COUNTS_0_1 = {
    "AdmitRequest": 8,
    "AdmitResponse": 8,
    "Antenna": 4,
    "Band": 6,
    "Candidate": 3,
    "Decision": 8,
    "DeleteBandRequest": 2,
    "DeleteBandResponse": 0,
    "FrequencyRange": 2,
    "GeoPoint": 3,
    "GetBandRequest": 1,
    "GetBandResponse": 4,
    "Link": 8,
    "LinkDefaults": 4,
    "LinkStatus": 9,
    "ListBandsRequest": 2,
    "ListBandsResponse": 2,
    "ListLinksRequest": 5,
    "ListLinksResponse": 3,
    "ListPathLossesRequest": 3,
    "ListPathLossesResponse": 3,
    "LocalPoint": 3,
    "PathLoss": 3,
    "PowerLaw": 3,
    "PowerRule": 3,
    "Propagation": 2,
    "PutBandRequest": 2,
    "PutBandResponse": 2,
    "Radio": 4,
    "ReleaseRequest": 3,
    "ReleaseResponse": 2,
    "RenewRequest": 3,
    "RenewResponse": 2,
    "Renewal": 4,
    "Reserve": 2,
    "Revocation": 3,
    "Stage": 4,
    "UpdateIncumbentsRequest": 4,
    "UpdateIncumbentsResponse": 3,
    "UpdatePathLossesRequest": 3,
    "UpdatePathLossesResponse": 2,
    "WatchRequest": 2,
    "WatchResponse": 10,
    "WriteOptions": 3,
}
_COUNTS_0_2 = _COUNTS_0_1 | {
    "AdmitRequest": 10,
    "Antenna": 8,
    "AntennaPattern": 3,
    "Band": 9,
    "Candidate": 6,
    "CoSiting": 2,
    "Cut": 2,
    "Decision": 10,
    "ExplainRequest": 4,
    "ExplainResponse": 5,
    "FindRoomRequest": 3,
    "FindRoomResponse": 2,
    "GeoPoint": 4,
    "Link": 12,
    "LinkDefaults": 7,
    "LinkStatus": 10,
    "ListLinksRequest": 6,
    "Mask": 1,
    "MaskStep": 2,
    "Path": 11,
    "Propagation": 6,
    "PutBandResponse": 3,
    "Renewal": 5,
    "Reserve": 3,
    "Revocation": 4,
    "Room": 7,
    "Stage": 5,
    "Terrain": 14,
    "UpdateIncumbentsResponse": 4,
}
# For each format and message, the highest field number. Fields were numbered from 1 with no gaps.
FIELD_COUNTS = {FORMAT_0_1: _COUNTS_0_1, FORMAT_0_2: _COUNTS_0_2}
# Release 0.1.0 called this stage "greedy", like the paper's algorithm.
_STAGE_SINCE_0_2 = "sorted_greedy"


def format_of(logged: LoggedCall) -> int:
    """The line's `format`, or else the oldest format that has all of the line's fields.

    A line with neither `format` nor `response` was written by hand, and counts as the current
    format.
    """
    if logged.format is not None:
        return logged.format
    if logged.response is None:
        return FORMAT
    stages = [stage.name for stage in getattr(logged.response, "stages", ())]
    for number in (FORMAT_0_2,) if _STAGE_SINCE_0_2 in stages else (FORMAT_0_1, FORMAT_0_2):
        messages = logged.request, logged.response
        if not any(_has_later_field(message, FIELD_COUNTS[number]) for message in messages):
            return number
    return FORMAT


def may_decide_otherwise(logged: LoggedCall) -> bool:
    """Whether this version may rightly answer an Admit line with another set, or other powers."""
    request, number = logged.request, format_of(logged)
    if number == FORMAT_0_2 and (logged.commit or request.options.dry_run):
        return any(candidate.HasField("min_power_dbm") for candidate in request.candidates)
    return number == FORMAT_0_1 and logged.commit is not None


def is_known_change(number: int, recorded: pb.AdmitResponse, own: pb.AdmitResponse) -> bool:
    """Whether a step that has changed since format `number` explains why two answers differ."""
    if number == FORMAT_0_1:  # Its LPs and its local search.
        return any(s.HasField("lp_value") or s.name == "local_search" for s in recorded.stages)
    # 0.2.0 gave power back evenly. That step follows all stages, so they must still agree.
    return [(s.name, s.weight) for s in recorded.stages] == [(s.name, s.weight) for s in own.stages]


def as_in_format(response: Any, number: int) -> Any:
    """The response without the fields that came after that format."""
    if number == FORMAT:
        return response
    copy = type(response).FromString(response.SerializeToString())
    _clear_later_fields(copy, FIELD_COUNTS[number])
    return copy


def _has_later_field(message: Message, counts: Mapping[str, int]) -> bool:
    return any(
        _is_later(field, counts)
        or any(_has_later_field(inner, counts) for inner in _messages(field, value))
        for field, value in message.ListFields()
    )


def _clear_later_fields(message: Message, counts: Mapping[str, int]) -> None:
    for field, value in message.ListFields():
        if _is_later(field, counts):
            message.ClearField(field.name)
        else:
            for inner in _messages(field, value):
                _clear_later_fields(inner, counts)


def _is_later(field: FieldDescriptor, counts: Mapping[str, int]) -> bool:
    message = field.containing_type
    return message is None or field.number > counts.get(message.name, 0)


def _messages(field: FieldDescriptor, value: Any) -> Any:
    """The API's own messages in a field's value: none, one or many."""
    if field.message_type is None or field.message_type.file is not pb.DESCRIPTOR:
        return ()
    if isinstance(value, Mapping):
        return [each for each in value.values() if isinstance(each, Message)]
    return [value] if isinstance(value, Message) else value
