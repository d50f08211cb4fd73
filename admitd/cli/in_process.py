"""The client's calls, answered by the daemon's own code on a scratch store."""

from contextlib import ExitStack
from typing import Any, Self

from google.protobuf.message import Message

from admitd.client._calls import Calls
from admitd.server.embedded import EmbeddedService


class InProcess(Calls):
    def __enter__(self) -> Self:
        self._stack = ExitStack()
        self._service = self._stack.enter_context(EmbeddedService())
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def _call(self, method: str, request: Message, timeout_s: float | None = None) -> Any:
        return self._service.call(method, request)
