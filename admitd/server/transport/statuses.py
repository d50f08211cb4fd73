"""Turns an error into a gRPC status, with the standard `google.rpc` details for programs."""

import re
from typing import Any

import grpc
from google.rpc import error_details_pb2, status_pb2

from admitd.errors import AbortedError, CallError, InvalidArgumentError, ResourceExhaustedError

_DOMAIN = "admitd"
# Clients accept 8 KiB of trailers. These hold the message twice, the second time in base64 and with
# two detail texts, so the limits below add up to 6 KiB.
_MAX_MESSAGE_BYTES = 2_000
_MAX_DETAIL_BYTES = 500
# As in `put[3].receiver.id` or `band.masks['5 MHz'].steps[0]`.
_FIELD_PATH = re.compile(r"""(\w+)(?:\.\w+|\[(?:\d+|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")\])*""")


def status_of(
    error: CallError, request_type: Any
) -> tuple[grpc.StatusCode, str, tuple[tuple[str, bytes], ...]]:
    """The code, message and trailing metadata that end a call with a request of this type."""
    code, message = grpc.StatusCode[error.code], _shortened(str(error), _MAX_MESSAGE_BYTES)
    status = status_pb2.Status(code=code.value[0], message=message)
    for detail in _details(error, request_type):
        status.details.add().Pack(detail)
    trailers = (("grpc-status-details-bin", status.SerializeToString()),)
    return code, message, trailers if status.details else ()


def _details(error: CallError, request_type: Any) -> list[Any]:
    description = _shortened(str(error), _MAX_DETAIL_BYTES)
    match error:
        case InvalidArgumentError() if field := _field_at_fault(error, request_type):
            violation = {"field": _shortened(field, _MAX_DETAIL_BYTES), "description": description}
            return [error_details_pb2.BadRequest(field_violations=[violation])]
        case ResourceExhaustedError(limit=str(limit)):
            violation = {"subject": limit, "description": description}
            return [
                error_details_pb2.QuotaFailure(violations=[violation]),
                _info("LIMIT_REACHED", limit=limit, limit_value=error.limit_value),
            ]
        case AbortedError(current_revision=int(revision)):
            return [_info("REVISION_CHANGED", current_revision=revision)]
    return []


def _field_at_fault(error: InvalidArgumentError, request_type: Any) -> str | None:
    """The field path at the start of the error's message, if it names a field of the request."""
    path = _FIELD_PATH.match(str(error))
    return path[0] if path and path[1] in request_type.DESCRIPTOR.fields_by_name else None


def _info(reason: str, **facts: object) -> Any:
    metadata = {name: str(value) for name, value in facts.items() if value is not None}
    return error_details_pb2.ErrorInfo(reason=reason, domain=_DOMAIN, metadata=metadata)


def _shortened(text: str, most_bytes: int) -> str:
    """The text, cut so that it takes at most `most_bytes` after gRPC's percent-encoding."""
    for index, letter in enumerate(text):
        is_plain = " " <= letter <= "~" and letter != "%"
        most_bytes -= 1 if is_plain else 3 * len(letter.encode())
        if most_bytes < 0:
            return text[:index]
    return text
