"""The response codes, timers and answers of WInnForum's SAS-CBSD protocol, version 1.2."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, TypeVar

VERSION = "v1.2"
GRACE_S = 60
"""How long a radio may go on transmitting after its transmitExpireTime."""
LONGEST_WINDOW_S = 240
"""How far ahead a transmitExpireTime may be."""
LEAST_EIRP_DBM_PER_MHZ = -137

Json = dict[str, Any]
_Result = TypeVar("_Result")


class Code(IntEnum):
    """The response codes that the gateway gives."""

    SUCCESS = 0
    BLACKLISTED = 101
    MISSING_PARAM = 102
    INVALID_VALUE = 103
    CERT_ERROR = 104
    REG_PENDING = 200
    UNSUPPORTED_SPECTRUM = 300
    INTERFERENCE = 400
    GRANT_CONFLICT = 401
    TERMINATED_GRANT = 500
    SUSPENDED_GRANT = 501
    UNSYNC_OP_PARAM = 502


class ObjectError(Exception):
    """Why one object of a request fails. `data` is its responseData: field names, or grant ids."""

    def __init__(self, code: Code, message: str, data: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.code, self.data = code, data


def invalid(name: str, complaint: str) -> ObjectError:
    """The error for a field whose value cannot be accepted."""
    return ObjectError(Code.INVALID_VALUE, f"{name} {complaint}", [name])


@dataclass
class Exchange:
    """One object of a request, and the answer to it as far as that is known."""

    request: Any
    answer: Json = field(default_factory=dict)

    def succeed(self, **fields: Any) -> None:
        # Some radios need a responseMessage even on success.
        response = {"responseCode": Code.SUCCESS.value, "responseMessage": "SUCCESS"}
        self.answer.update(fields, response=response)

    def fail(self, error: ObjectError) -> None:
        self.answer["response"] = {"responseCode": error.code.value, "responseMessage": str(error)}
        if error.data:
            self.answer["response"]["responseData"] = list(error.data)


def passing(
    exchanges: Iterable[Exchange], check: Callable[[Exchange], _Result]
) -> list[tuple[Exchange, _Result]]:
    """The exchanges that pass `check`, with its results. Each of the others fails alone."""
    passed = []
    for exchange in exchanges:
        try:
            passed.append((exchange, check(exchange)))
        except ObjectError as error:
            exchange.fail(error)
    return passed


def format_time(time_s: int) -> str:
    """Seconds since 1970 in the one form that all radios read: `2026-01-31T12:00:00Z`."""
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time_s))
