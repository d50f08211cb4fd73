"""The radios' port: routes `POST /v1.2/METHOD`, and logs and counts each request."""

import json
import re
import sqlite3
import time
from collections import Counter
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

import structlog

from admitd.errors import CallError
from admitd.sas.gateway import Gateway
from admitd.sas.methods import METHODS
from admitd.sas.protocol import VERSION, Exchange, Json
from admitd.sas.web.metrics import Metrics
from admitd.sas.web.server import HttpError, Request, Response

_log = structlog.get_logger()

_MOST_OBJECTS = 10_000
_VERSION_FORM = re.compile(r"v\d+(\.\d+)*")


@dataclass(frozen=True)
class RadiosHandler:
    """Answers the requests of radios and domain proxies."""

    gateway: Gateway
    metrics: Metrics

    async def __call__(self, request: Request) -> Response:
        started_s, method = time.monotonic(), "unknown"
        answers: list[Json] = []
        try:
            method = _method_of(request.path)
            answers = await self._answer(method, request)
            response = Response(json.dumps({f"{method}Response": answers}).encode())
            details = _summary(answers)
        except Exception as error:
            response, details = _failure(error)
        codes = Counter(answer["response"]["responseCode"] for answer in answers)
        taken_s, status = time.monotonic() - started_s, response.status.value
        self.metrics.observe(method, status, codes, taken_s)
        (_log.error if status >= HTTPStatus.INTERNAL_SERVER_ERROR else _log.info)(
            "request",
            method=method,
            status=status,
            peer=request.peer,
            caller=request.caller.common_name,
            codes=dict(codes),
            duration_s=round(taken_s, 6),
            **details,
        )
        return response

    async def _answer(self, method: str, request: Request) -> list[Json]:
        body = await request.posted_json()
        objects = body.get(f"{method}Request") if isinstance(body, dict) else None
        if not isinstance(objects, list):
            raise HttpError(
                HTTPStatus.BAD_REQUEST, f'the body must be {{"{method}Request": [...]}}'
            )
        if len(objects) > _MOST_OBJECTS:
            raise HttpError(HTTPStatus(413), f"a request may hold {_MOST_OBJECTS} objects at most")
        exchanges = [Exchange(each) for each in objects]
        await METHODS[method](self.gateway, request.caller, exchanges)
        return [exchange.answer for exchange in exchanges]


def _method_of(path: list[str]) -> str:
    """Any prefix is accepted, and so is a path without a version."""
    version, method = ["", "", *path][-2:]
    if method not in METHODS or (version != VERSION and _VERSION_FORM.fullmatch(version)):
        raise HttpError(HTTPStatus.NOT_FOUND, f"the paths are /{VERSION}/{{{','.join(METHODS)}}}")
    return method


def _summary(answers: list[Json]) -> dict[str, Any]:
    """For the log: the first object that failed, or else the first."""
    failed = [answer for answer in answers if answer["response"]["responseCode"]]
    first = (failed or answers or [{}])[0]
    details = {
        "cbsd_id": first.get("cbsdId"),
        "grant_id": first.get("grantId"),
        "error": first["response"]["responseMessage"] if failed else None,
    }
    return {name: value for name, value in details.items() if value}


def _failure(error: Exception) -> tuple[Response, dict[str, Any]]:
    """The response to a request that failed whole, and the cause for the log."""
    details: dict[str, Any] = {"error": str(error)}
    match error:
        case HttpError():
            told = error
        case CallError():
            told = HttpError(HTTPStatus.SERVICE_UNAVAILABLE, "the daemon cannot answer; try again")
        case sqlite3.OperationalError():
            told = HttpError(HTTPStatus.SERVICE_UNAVAILABLE, "the registry failed; try again")
        case _:
            told = HttpError(HTTPStatus.INTERNAL_SERVER_ERROR, "the gateway failed")
            details["exc_info"] = error
    return Response.of_error(told), details
