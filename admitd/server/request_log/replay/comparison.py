"""How an answer differs from a recorded one, apart from timings and wording."""

import json
import math
from collections.abc import Iterator
from typing import Any

from admitd.protojson import to_dict
from admitd.server.formats import FORMAT_0_1
from admitd.server.request_log.lines import LoggedCall
from admitd.server.request_log.replay.older_formats import as_in_format, format_of
from admitd.v1 import admission_pb2 as pb

_NEVER_COMPARED = frozenset({"duration", "detail", "warnings", "loss_source"})
_IDS_SHOWN = 5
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
    number = format_of(logged)
    recorded = to_dict(logged.response)
    got = to_dict(as_in_format(response, number))
    # The first release's stages had other names, and their `lp_value` another meaning.
    if number == FORMAT_0_1 or not recorded.get("stages"):
        recorded["stages"] = got["stages"] = None
    if isinstance(response, pb.RenewResponse):
        recorded["time"] = got["time"] = None
    found = list(_compare("response", recorded, got, compare_times))
    if isinstance(response, pb.AdmitResponse) and (other := other_set(logged.response, response)):
        found.insert(0, other)
    return found


def other_set(recorded: pb.AdmitResponse, got: pb.AdmitResponse) -> str | None:
    """A sentence on the links that only one of two answers admits; None if there are none."""
    then, now = (
        dict.fromkeys(decision.link_id for decision in response.decisions if decision.admitted)
        for response in (recorded, got)
    )
    if then.keys() == now.keys():
        return None
    return (
        f"the log admits {len(then)} link(s) of weight {recorded.admitted_weight:.12g},"
        f" and this run {len(now)} of weight {got.admitted_weight:.12g}."
        f" Only in the log: {_some([each for each in then if each not in now])}."
        f" Only in this run: {_some([each for each in now if each not in then])}."
    )


def other_powers(recorded: pb.AdmitResponse, got: pb.AdmitResponse) -> str | None:
    """A sentence on the links to which two answers give other channels or powers, if any."""
    link_ids = [
        then.link_id
        for then, now in zip(recorded.decisions, got.decisions, strict=False)
        if then.admitted
        and (then.frequency != now.frequency or not _same(then.power_dbm, now.power_dbm))
    ]
    return f"this run gives other powers or channels to {_some(link_ids)}." if link_ids else None


def _some(link_ids: list[str]) -> str:
    shown, more = ", ".join(map(repr, link_ids[:_IDS_SHOWN])), len(link_ids[_IDS_SHOWN:])
    return f"{shown} and {more} more" if more else shown or "none"


def _compare(path: str, recorded: Any, got: Any, compare_times: bool) -> Iterator[str]:
    if isinstance(recorded, dict) and isinstance(got, dict):
        for key in sorted((recorded | got).keys() - _NEVER_COMPARED):
            # The daemon may have pruned the history that says how a grant ended. Replay never
            # prunes.
            if key == "ending" and recorded.get(key) == "ENDING_UNSPECIFIED":
                continue
            both = key in recorded and key in got
            # `start_time` is set only for a start in the future, so even its presence depends on
            # the clock.
            if compare_times or (key != "start_time" and (key != "expire_time" or not both)):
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
