"""Tells what the first release may have recorded from what only a later version can have.

A line does not name its version, and could not: a daemon also logs history that an earlier version
committed. So the line's contents decide.
"""

from typing import Any

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from admitd.server.request_log.lines import LoggedCall
from admitd.v1 import admission_pb2 as pb

# The first release numbered each message's fields from 1 to this, with no gaps.
FIELD_COUNTS = {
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
# The first release called it "greedy", like the paper's algorithm.
_LATER_STAGE = "sorted_greedy"


def may_have_recorded(logged: LoggedCall) -> bool:
    """Whether the line has an answer, and nothing in it that the first release did not know."""
    if logged.response is None:
        return False
    if any(stage.name == _LATER_STAGE for stage in getattr(logged.response, "stages", ())):
        return False
    return not (_has_later_field(logged.response) or _has_later_field(logged.request))


def searched_otherwise(recorded: pb.AdmitResponse) -> bool:
    """Whether it ran its LPs or its local search, which this version's need not agree with."""
    return any(each.HasField("lp_value") or each.name == "local_search" for each in recorded.stages)


def as_it_would_answer(response: Any) -> Any:
    """A copy without the fields that came later."""
    copy = type(response).FromString(response.SerializeToString())
    _clear_later_fields(copy)
    return copy


def _has_later_field(message: Message) -> bool:
    return any(
        _is_later(field) or any(map(_has_later_field, _messages(field, value)))
        for field, value in message.ListFields()
    )


def _clear_later_fields(message: Message) -> None:
    for field, value in message.ListFields():
        if _is_later(field):
            message.ClearField(field.name)
        else:
            for inner in _messages(field, value):
                _clear_later_fields(inner)


def _is_later(field: FieldDescriptor) -> bool:
    message = field.containing_type
    return message is None or field.number > FIELD_COUNTS.get(message.name, 0)


def _messages(field: FieldDescriptor, value: Any) -> Any:
    """The API's own messages in a field's value: none, one or many."""
    if field.message_type is None or field.message_type.name not in FIELD_COUNTS:
        return ()
    return [value] if isinstance(value, Message) else value
