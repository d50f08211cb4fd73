"""How an answer differs from a recorded one, apart from timings and wording."""

import json
import math
from collections.abc import Iterator
from typing import Any

from admitd.protojson import to_dict
from admitd.server.request_log.lines import LoggedCall

_NEVER_COMPARED = frozenset({"duration", "detail"})
_TOLERANCE = 1e-9


def differences(
    logged: LoggedCall, response: Any | None, error_code: str | None, *, compare_times: bool
) -> list[str]:
    """A sentence for each way in which an answer differs from the one that the line records."""
    if logged.response is None and logged.error_code is None:
        return []
    recorded_code, code = logged.error_code or "OK", error_code or "OK"
    if recorded_code != code:
        return [f"status: recorded {recorded_code}, got {code}"]
    if logged.response is None or response is None:
        return []
    recorded, got = to_dict(logged.response), to_dict(response)
    if not recorded.get("stages"):
        recorded["stages"] = got["stages"] = None
    return list(_compare("response", recorded, got, compare_times))


def _compare(path: str, recorded: Any, got: Any, compare_times: bool) -> Iterator[str]:
    if isinstance(recorded, dict) and isinstance(got, dict):
        for key in sorted((recorded | got).keys() - _NEVER_COMPARED):
            both = key in recorded and key in got
            if compare_times or key != "expire_time" or not both:
                yield from _compare(f"{path}.{key}", recorded.get(key), got.get(key), compare_times)
    elif isinstance(recorded, list) and isinstance(got, list) and len(recorded) == len(got):
        for index, pair in enumerate(zip(recorded, got, strict=True)):
            yield from _compare(f"{path}[{index}]", pair[0], pair[1], compare_times)
    elif not _same(recorded, got):
        yield f"{path}: recorded {json.dumps(recorded)[:200]}, got {json.dumps(got)[:200]}"


def _same(recorded: Any, got: Any) -> bool:
    if isinstance(recorded, float) and isinstance(got, float):
        return math.isclose(recorded, got, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)
    return bool(recorded == got)
