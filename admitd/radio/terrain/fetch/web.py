"""Downloads over HTTP that survive a broken connection, and go on where an earlier run stopped."""

import os
import re
import time
from collections.abc import Callable
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse, IncompleteRead
from pathlib import Path
from typing import BinaryIO, TypeVar
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

from admitd.errors import UnavailableError

_Result = TypeVar("_Result")

_TIMEOUT_S = 30
_PAUSES_S = 0.1, 0.5, 2.0
_CHUNK_BYTES = 2**16
_PASSING = HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS


class NoSuchFileError(Exception):
    """The server says that it has nothing at an address."""


class _BrokenError(Exception):
    """A failure of the network or the server, which may pass."""


def read_text(url: str) -> str:
    """A small file's contents."""

    def attempt() -> str:
        with _open(url, {}) as response:
            return _read(response, None).decode(errors="replace")

    return _with_retries(url, attempt)


class Draft:
    """The hidden file in which a download grows until it is known to be whole."""

    def __init__(self, target: Path) -> None:
        self._target = target
        self.path = target.with_name(f".{target.name}.part")
        # What the server calls the version of which the draft is a part.
        self._version = target.with_name(f".{target.name}.version")

    def fill(self, url: str, progress: Callable[[float], None]) -> None:
        """Gets what it lacks. `progress` is told the share that it has."""
        _with_retries(url, lambda: self._get_rest(url, progress))

    def publish(self) -> None:
        """Gives it the target's name."""
        self.path.replace(self._target)
        self.discard()

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self._version.unlink(missing_ok=True)

    def _get_rest(self, url: str, progress: Callable[[float], None]) -> None:
        held, version = 0, self._version.read_text("latin-1") if self._version.exists() else ""
        if version and self.path.exists():
            # One byte again, as a range that starts at the end of the file is an error.
            held = max(self.path.stat().st_size - 1, 0)
        headers = {"Range": f"bytes={held}-", "If-Range": version} if held else {}
        with _open(url, headers) as response:
            served = response.headers["ETag"] or response.headers["Last-Modified"] or ""
            if response.status == HTTPStatus.OK:
                held, size = 0, response.length
                self.discard()
                self._version.write_text(served, "latin-1")
            else:
                span = re.fullmatch(
                    rf"bytes {held}-\d+/(\d+)", response.headers["Content-Range"] or ""
                )
                if not span or served not in ("", version):
                    self.discard()
                    raise _BrokenError("the server did not send the part that was asked for")
                size = int(span[1])
            with self.path.open("ab") as file:
                file.truncate(held)
                _copy(response, file, held, size, progress)


def _copy(
    response: HTTPResponse,
    file: BinaryIO,
    held: int,
    size: int | None,
    progress: Callable[[float], None],
) -> None:
    while chunk := _read(response, _CHUNK_BYTES):
        held += file.write(chunk)
        progress(held / size if size else 0)
    if size is not None and held != size:
        raise _BrokenError(f"the connection ended after {held:,} of {size:,} bytes")
    file.flush()
    os.fsync(file.fileno())


def _with_retries(url: str, attempt: Callable[[], _Result]) -> _Result:
    pauses_s = list(_PAUSES_S)
    while True:
        try:
            return attempt()
        except _BrokenError as error:
            if not pauses_s:
                raise UnavailableError(f"cannot get {url}: {error}. Run again to resume") from None
            time.sleep(pauses_s.pop(0))


def _open(url: str, headers: dict[str, str]) -> HTTPResponse:
    request = Request(url, headers={"User-Agent": "admitd", **headers})
    try:
        response: HTTPResponse = urlopen(request, timeout=_TIMEOUT_S)
    except HTTPError as error:
        error.close()
        if error.code == HTTPStatus.NOT_FOUND:
            raise NoSuchFileError(url) from None
        if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE and headers:
            return _open(url, {})
        if error.code >= HTTPStatus.INTERNAL_SERVER_ERROR or error.code in _PASSING:
            raise _BrokenError(error) from None
        raise UnavailableError(f"cannot get {url}: {error}") from None
    except (OSError, HTTPException) as error:
        raise _BrokenError(error.reason if isinstance(error, URLError) else error) from None
    return response


def _read(response: HTTPResponse, most_bytes: int | None) -> bytes:
    try:
        return response.read(most_bytes)
    except IncompleteRead:
        raise _BrokenError("the connection ended early") from None
    except (OSError, HTTPException) as error:
        raise _BrokenError(error) from None
