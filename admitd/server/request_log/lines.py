"""The lines of a request log, written and read. docs/reference/request-log.md has the format."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from google.protobuf import json_format
from google.protobuf.timestamp_pb2 import Timestamp

from admitd.protojson import to_dict
from admitd.records.v1.records_pb2 import Change
from admitd.server.formats import FORMAT
from admitd.server.methods import UNARY_METHODS
from admitd.store.rows import Entry

LINE_START = '{"method":'
# Ends each line that a daemon writes, so it also shows that the line is whole.
_LINE_END = re.compile(
    rb'"time":"([^"]+)","commit":\{"band":"([^"]+)","sequence":(\d+),[^{}]*\}\}$'
)
_LINE_END_BYTES = 400


@dataclass(frozen=True)
class Committed:
    """A line's `commit` key: the place in a band's history where a daemon committed the call."""

    band: str
    sequence: int
    # The band's revision on which the call was decided.
    base_revision: int
    own_grants_only: bool


@dataclass(frozen=True)
class LoggedCall:
    """One line of a request log: a call and, if they were recorded, its time and its answer."""

    method: str
    request: Any
    time_ns: int | None
    caller: str
    response: Any | None
    error_code: str | None
    commit: Committed | None
    # The line's format number; None if it has no `format` key.
    format: int | None


def format_line(entry: Entry) -> bytes:
    """The log's line for an entry of the store's history."""
    request_type, response_type = UNARY_METHODS[entry.method]
    # Use the format stored with the entry, which an earlier version may have committed.
    stamp = Change.FromString(entry.change).format
    line = {
        "method": entry.method,
        **({"format": stamp} if stamp else {}),
        "request": to_dict(request_type.FromString(entry.request)),
        "response": to_dict(response_type.FromString(entry.response)),
        "caller": entry.caller,
        "time": _format_time(entry.time_ns),
        "commit": {
            "band": entry.band,
            "sequence": entry.sequence,
            "base_revision": entry.revision - (entry.event is not None),
            "own_grants_only": bool(entry.own_grants_only),
        },
    }
    return json.dumps(line, separators=(",", ":")).encode() + b"\n"


def _format_time(time_ns: int) -> str:
    timestamp = Timestamp()
    timestamp.FromNanoseconds(time_ns)
    return timestamp.ToJsonString()


class LineEnd(NamedTuple):
    """The band, sequence number and time at the end of a line that a daemon wrote."""

    band: str
    sequence: int
    time_ns: int


def line_end(line: bytes) -> LineEnd | None:
    """Reads only the end of a line. None unless it is a whole line that a daemon wrote."""
    with suppress(ValueError):
        if found := _LINE_END.search(line[-_LINE_END_BYTES:]):
            time = Timestamp()
            time.FromJsonString(found[1].decode())
            return LineEnd(found[2].decode(), int(found[3]), time.ToNanoseconds())
    return None


def parse_line(line: Any) -> LoggedCall:
    """The call in a line's decoded JSON. Raises ValueError, saying what is wrong."""
    if not isinstance(line, dict) or not {"method", "request"} <= line.keys():
        raise ValueError("a line must be a JSON object with a method and a request")
    method, stamp = _typed(line, "method", str), _typed(line, "format", int)
    if stamp is not None and not 1 <= stamp <= FORMAT:
        advice = "; a later version of admitd wrote this line" if stamp > FORMAT else ""
        raise ValueError(f"format must be from 1 to {FORMAT}, not {stamp}{advice}")
    if method not in UNARY_METHODS:
        raise ValueError(f"the method must be one of {', '.join(UNARY_METHODS)}, not {method!r}")
    request_type, response_type = UNARY_METHODS[method]
    time, error, commit = _typed(line, "time", str), _typed(line, "error", dict), line.get("commit")
    request = _message(line, "request", request_type)
    if request is None or (error is not None and not _typed(error, "code", str)):
        raise ValueError("the request must be an object, and an error must have a code")
    return LoggedCall(
        method,
        request,
        None if time is None else _parse_time_ns(time),
        _typed(line, "caller", str) or "",
        _message(line, "response", response_type),
        error and error["code"],
        None if commit is None else _parse_commit(_typed(line, "commit", dict)),
        stamp,
    )


def _typed(line: dict[str, Any], key: str, kind: type) -> Any:
    """The key's value, which must be of that kind, or None if it is absent."""
    value = line.get(key)
    if value is not None and type(value) is not kind:
        raise ValueError(f"{key} has the wrong type: {str(value)[:40]!r}")
    if isinstance(value, str):
        value.encode()  # Refuses half of a surrogate pair.
    return value


def _message(line: dict[str, Any], key: str, message_type: Any) -> Any:
    """The key's value as a protobuf message, or None if it is absent."""
    if (fields := _typed(line, key, dict)) is None:
        return None
    try:
        return json_format.ParseDict(fields, message_type())
    except (json_format.ParseError, TypeError, OverflowError) as error:
        raise ValueError(f"{key}: {' '.join(str(error).split())[:400]}") from None


def _parse_time_ns(text: str) -> int:
    timestamp = Timestamp()
    try:
        timestamp.FromJsonString(text.upper().replace(" ", "T", 1))
    except ValueError:
        raise ValueError(f"time must be RFC 3339, as in 2026-01-31T12:00:00Z: {text!r}") from None
    # Leaves room for the longest lease in a 64-bit count of nanoseconds.
    if not 0 <= timestamp.seconds < 6e9:
        raise ValueError(f"time must be from 1970 to 2159: {text!r}")
    return timestamp.ToNanoseconds()


def _parse_commit(commit: dict[str, Any]) -> Committed:
    kinds = {"band": str, "sequence": int, "base_revision": int, "own_grants_only": bool}
    values = {key: _typed(commit, key, kind) for key, kind in kinds.items()}
    if None in values.values():
        raise ValueError(f"commit must have {', '.join(kinds)}")
    return Committed(**values)
