"""Records how each call ended, in one log line and in the metrics."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import structlog

from admitd.errors import CallError
from admitd.server.call import Call
from admitd.server.methods import band_name
from admitd.server.telemetry.blockers import commonest_blocker
from admitd.server.telemetry.metrics import Metrics
from admitd.store.database import STORE_ERRORS
from admitd.v1 import admission_pb2 as pb

_log = structlog.get_logger()
_MAX_TEXT = 256


@contextmanager
def recorded(method: str, call: Call, started_s: float, metrics: Metrics) -> Iterator[None]:
    """Logs and counts the block as one call, and turns an unexpected error into INTERNAL."""
    code = "OK"
    try:
        yield
    except CallError as error:
        code, call.facts["error"] = error.code, str(error)
        if isinstance(error, STORE_ERRORS):
            metrics.store_errors.inc()
        raise
    except (asyncio.CancelledError, GeneratorExit):
        code = "CANCELLED"
        raise
    except Exception as error:
        code, call.facts["exc_info"] = "INTERNAL", error
        raise CallError("admitd failed; its log has the details") from error
    finally:
        duration_s = time.monotonic() - started_s
        metrics.requests.labels(method, code).inc()
        metrics.durations.labels(method).observe(duration_s)
        (_log.error if code == "INTERNAL" else _log.info)(
            "request",
            method=method,
            code=code,
            caller=call.caller,
            duration_s=round(duration_s, 6),
            **call.facts,
        )


def request_facts(request: Any) -> dict[str, Any]:
    """The fields that a request adds to its call's log line."""
    facts: dict[str, Any] = {"band": band_name(request)[:_MAX_TEXT]}
    if options := getattr(request, "options", None):
        facts |= {"request_id": options.request_id[:_MAX_TEXT], "dry_run": options.dry_run}
    if isinstance(request, pb.AdmitRequest):
        facts["candidates"] = len(request.candidates)
    return {name: value for name, value in facts.items() if value}


def response_facts(response: Any) -> dict[str, Any]:
    """The fields that a response adds to its call's log line."""
    facts: dict[str, Any] = {}
    if hasattr(response, "revision"):
        facts["revision"] = response.revision
    if hasattr(response, "revoked"):
        facts["revoked"] = len(response.revoked)
    if isinstance(response, pb.AdmitResponse):
        facts["admitted"] = sum(decision.admitted for decision in response.decisions)
        for name in ("admitted_weight", "upper_bound", "cut_short", "overtaken"):
            facts[name] = getattr(response, name)
        if facts["admitted"] < len(response.decisions) and (
            commonest := commonest_blocker(response.decisions)
        ):
            facts["commonest_blocker"], facts["blocked_by_it"] = commonest
    return facts
