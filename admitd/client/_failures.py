"""What a failed gRPC call means, and how long to wait before the next attempt."""

import random
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, cast

import grpc
from google.protobuf.message import DecodeError
from google.rpc import error_details_pb2, status_pb2

from admitd.errors import (
    AbortedError,
    CallError,
    DeadlineExceededError,
    InvalidArgumentError,
    ResourceExhaustedError,
    UnavailableError,
)

_ERRORS = {kind.code: kind for kind in CallError.__subclasses__()}

# Words in gRPC's long account of a failed connection, and what they mean to a user.
_CAUSES = {
    "Connection refused": "is `admitd serve` running there?",
    "CERTIFICATE_VERIFY_FAILED": "its certificate is expired or not from the trusted authority",
    "Hostname Verification": "its certificate is for another name",
    "is not in peer certificate": "its certificate is for another name",
    "WRONG_VERSION_NUMBER": "it does not speak TLS",
    "errors resolving": "the name is unknown",
    "DNS resolution failed": "the name is unknown",
}


def call_error(error: grpc.RpcError, address: str) -> CallError:
    """The error of `admitd.errors` that stands for a failed call to `address`."""
    code, details = error.code(), error.details() or ""
    if code is grpc.StatusCode.DEADLINE_EXCEEDED:
        return DeadlineExceededError(f"{address} did not answer in time")
    if code is grpc.StatusCode.CANCELLED:
        # This client cancels nothing that it still waits for, so the daemon is stopping.
        return UnavailableError(f"{address} dropped the call")
    if code is grpc.StatusCode.UNAVAILABLE:
        return UnavailableError(_unreachable(address, details))
    if code.name in _ERRORS:
        return _with_details(_ERRORS[code.name](details), error)
    return CallError(f"{address} answered {code.name}: {details}")


def _with_details(error: CallError, failure: grpc.RpcError) -> CallError:
    """Sets the error's attributes from the call's `google.rpc` details, as far as it has any."""
    bad_request, info = error_details_pb2.BadRequest(), error_details_pb2.ErrorInfo()
    trailers = dict(cast(Any, failure.trailing_metadata()) or ())
    # A proxy may answer with details of its own, and the status matters more than they do.
    with suppress(DecodeError, LookupError, ValueError):
        for detail in status_pb2.Status.FromString(trailers["grpc-status-details-bin"]).details:
            detail.Unpack(bad_request)
            detail.Unpack(info)
        facts = dict(info.metadata)
        match error:
            case InvalidArgumentError():
                error.field = bad_request.field_violations[0].field
            case ResourceExhaustedError():
                error.limit = facts["limit"]
                error.limit_value = int(facts["limit_value"])
            case AbortedError():
                error.current_revision = int(facts["current_revision"])
    return error


def _unreachable(address: str, details: str) -> str:
    """Rewords gRPC's account of an UNAVAILABLE status for a person."""
    for words, cause in _CAUSES.items():
        if words in details:
            return f"cannot reach a daemon at {address}: {cause}"
    if details.startswith("failed to connect") and "timed out" not in details:
        return (
            f"cannot reach a daemon at {address}: does it need TLS, or another client "
            f"certificate? gRPC says: {details.rpartition('last error: ')[2]}"
        )
    return f"{address} is unavailable: {details}"


def pauses_s() -> Iterator[float]:
    """Pauses between attempts: doubling up to a second, with jitter to spread clients out."""
    pause_s = 0.05
    while True:
        yield pause_s * random.uniform(0.5, 1)
        pause_s = min(2 * pause_s, 1.0)
