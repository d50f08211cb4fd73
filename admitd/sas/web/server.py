"""An HTTP port on Uvicorn: reads requests within limits, and hands each to a handler.

It is Uvicorn with httptools because some radios send no Host header, which most servers refuse.
"""

import asyncio
import json
import socket
import ssl
from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any, NamedTuple

import structlog
import uvicorn
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from admitd.sas.callers import Caller

_log = structlog.get_logger()

_MOST_BODY_BYTES = 4 * 2**20
_MOST_HEAD_BYTES = 2**16
_MOST_DEPTH = 16
_ARRIVAL_S = 30
# Longer than a heartbeat interval, so that a radio needs no new handshake for each.
_IDLE_S = 75
_DRAIN_S = 10


class HttpError(Exception):
    """A request that fails whole. The message is the response's body."""

    def __init__(self, status: HTTPStatus, message: str) -> None:
        super().__init__(message)
        self.status = status


class Response(NamedTuple):
    body: bytes
    content_type: str = "application/json"
    status: HTTPStatus = HTTPStatus.OK

    @classmethod
    def of_error(cls, error: HttpError) -> "Response":
        return cls(f"{error}\n".encode(errors="replace"), "text/plain; charset=utf-8", error.status)


@dataclass(frozen=True)
class Request:
    """A request whose body has not been read yet: an ASGI scope, and its source of events."""

    _scope: dict[str, Any]
    _receive: Callable[[], Awaitable[dict[str, Any]]]

    @property
    def path(self) -> list[str]:
        """The path's parts. Doubled slashes, which some radios send, count as one."""
        return [part for part in self._scope["path"].split("/") if part]

    @property
    def caller(self) -> Caller:
        caller: Caller = self._scope["state"]["caller"]
        return caller

    @property
    def peer(self) -> str:
        return str((self._scope["client"] or [""])[0])

    async def posted_json(self) -> Any:
        """The body of a POST, whatever its Content-Type; None if it is empty."""
        headers = dict(self._scope["headers"])
        if self._scope["method"] != "POST":
            raise HttpError(HTTPStatus.METHOD_NOT_ALLOWED, "use POST")
        if b"origin" in headers:  # Or any page in the operator's browser could call loopback.
            raise HttpError(HTTPStatus.FORBIDDEN, "requests from web pages are refused")
        _check_size(int(headers.get(b"content-length", 0)))
        body, is_complete = bytearray(), False
        while not is_complete:
            event = await self._receive()
            if event["type"] == "http.disconnect":
                raise HttpError(HTTPStatus.BAD_REQUEST, "the body did not arrive")
            body += event["body"]
            _check_size(len(body))
            is_complete = not event["more_body"]
        return _parse(body) if body else None


def _check_size(size_bytes: int) -> None:
    if size_bytes > _MOST_BODY_BYTES:
        raise HttpError(HTTPStatus(413), f"the body is larger than {_MOST_BODY_BYTES} bytes")


def _parse(body: bytearray) -> Any:
    too_deep = HttpError(HTTPStatus.BAD_REQUEST, f"the body is nested more than {_MOST_DEPTH} deep")
    try:
        document = json.loads(body)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise HttpError(HTTPStatus.BAD_REQUEST, f"the body is not JSON: {error}") from None
    level = [document]
    for _ in range(_MOST_DEPTH + 1):
        containers = [each for each in level if type(each) in (dict, list)]
        if not containers:
            return document
        level = [v for each in containers for v in (each.values() if type(each) is dict else each)]
    raise too_deep


class _Connection(HttpToolsProtocol):
    """Adds what Uvicorn lacks: the caller's certificate, and limits on a request's arrival."""

    _deadline: asyncio.TimerHandle | None = None
    _head_bytes: int | None = 0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._start_deadline()
        tls = transport.get_extra_info("ssl_object")
        certificate = tls and tls.getpeercert(binary_form=True)
        try:
            self.app_state = {"caller": Caller.of(certificate) if certificate else Caller()}
        except ValueError as error:
            _log.warning("handshake failed", reason=f"unreadable certificate: {error}")
            self.app_state = {}
            transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._cancel_deadline()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._head_bytes is not None:
            if self._head_bytes > _MOST_HEAD_BYTES:
                self.transport.abort()
                return
            self._head_bytes += len(data)
        self._start_deadline()
        super().data_received(data)

    def on_headers_complete(self) -> None:
        self._head_bytes = None
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._head_bytes = 0
        if not self.cycle.response_complete:  # Otherwise no other timer would end the connection.
            self._cancel_deadline()
        super().on_message_complete()

    def _start_deadline(self) -> None:
        self._deadline = self._deadline or self.loop.call_later(_ARRIVAL_S, self.transport.abort)

    def _cancel_deadline(self) -> None:
        if self._deadline:
            self._deadline.cancel()
        self._deadline = None


class Port(uvicorn.Server):
    """Serves one listening socket with one handler, from `listen` until `should_exit` is set."""

    def __init__(
        self,
        listener: socket.socket,
        handler: Callable[[Request], Awaitable[Response]],
        tls: ssl.SSLContext | None,
    ) -> None:
        # Otherwise a response's body would wait 40 ms for the acknowledgement of its head.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._listener, self._handler = listener, handler
        config = uvicorn.Config(
            self._application,
            interface="asgi3",
            http=_Connection,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=_IDLE_S,
            timeout_graceful_shutdown=_DRAIN_S,
        )
        config.load()
        config.ssl = tls
        super().__init__(config)

    async def listen(self) -> None:
        await self.serve([self._listener])

    def capture_signals(self) -> AbstractContextManager[None]:  # type: ignore[override]
        return nullcontext()  # One signal stops all of the gateway's ports.

    async def _application(self, scope: Any, receive: Any, send: Any) -> None:
        try:
            response = await self._handler(Request(scope, receive))
        except HttpError as error:
            response = Response.of_error(error)
        headers = [
            (b"content-type", response.content_type.encode()),
            (b"content-length", b"%d" % len(response.body)),
            (b"x-content-type-options", b"nosniff"),
        ]
        status = response.status.value
        await send({"type": "http.response.start", "status": status, "headers": headers})
        await send({"type": "http.response.body", "body": response.body})
