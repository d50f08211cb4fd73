"""Page sizes, page tokens, and the snapshots that unfinished listings page through."""

import base64
import hashlib
import json
import threading
import time
from collections.abc import Callable, Hashable, Iterable
from operator import methodcaller
from typing import Any, NamedTuple

from admitd.band.state.listing import OFF_AIR_ROLES
from admitd.errors import AbortedError, InvalidArgumentError
from admitd.v1 import admission_pb2 as pb

DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE = 1_000, 10_000
# Under the 4 MiB that a gRPC client takes by default.
MAX_PAGE_BYTES = 3 * 2**20
_CHECKSUM_BYTES = 12
_MAX_TOKEN_LETTERS = 256
_PAUSE_S = 65
_MAX_PINNED_ROWS, _MAX_PINS = 4_000_000, 10_000
_byte_size = methodcaller("ByteSize")


def page_size(asked: int) -> int:
    if asked < 0:
        raise InvalidArgumentError("page_size must not be negative")
    return min(asked or DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE)


def page(items: Iterable[Any], size_of: Callable[[Any], int] = _byte_size) -> list[Any]:
    """As many of `items` as fit in one response."""
    fitting: list[Any] = []
    size_bytes = 0
    for item in items:
        if (size_bytes := size_bytes + size_of(item)) > MAX_PAGE_BYTES and fitting:
            break
        fitting.append(item)
    return fitting


def query_of(request: Any) -> bytes:
    """The request without its paging fields, which must be the same for every page."""
    query = type(request)()
    query.CopyFrom(request)
    query.ClearField("page_size")
    query.ClearField("page_token")
    return bytes(type(request).__name__.encode() + query.SerializeToString(deterministic=True))


def pin_key(request: Any, revision: int) -> Hashable:
    """The key in `Pins` of the table that a listing pages through. Equal listings share it."""
    off_air = getattr(request, "role", None) in OFF_AIR_ROLES
    is_past = isinstance(request, pb.ListLinksRequest) and request.HasField("time")
    time_ns = request.time.ToNanoseconds() if is_past else None
    return type(request).__name__, request.band, revision, off_air, time_ns


def make_token(query: bytes, place: Any) -> str:
    """A page token: `place` as JSON, with a checksum that ties it to `query` on any replica."""
    payload = json.dumps(place).encode()
    return base64.urlsafe_b64encode(_checksum(query, payload) + payload).decode()


def read_token(query: bytes, token: str, is_place: Callable[[Any], bool]) -> Any:
    """The position in a token. Raises unless it was made for `query` and passes `is_place`."""
    try:
        raw = base64.urlsafe_b64decode(token[:_MAX_TOKEN_LETTERS])
        place = json.loads(raw[_CHECKSUM_BYTES:])
        if is_place(place) and token == make_token(query, place):
            return place
    except (ValueError, RecursionError):
        pass
    raise InvalidArgumentError("page_token is not one that this listing gave out")


def read_numbers(request: Any, count: int) -> list[int]:
    """The position in a request's page token, which must be `count` numbers."""

    def is_place(place: Any) -> bool:
        if type(place) is not list or len(place) != count:
            return False
        return all(type(part) is int and 0 <= part < 2**63 for part in place)

    return list(read_token(query_of(request), request.page_token, is_place))


def _checksum(query: bytes, payload: bytes) -> bytes:
    return hashlib.sha256(hashlib.sha256(query).digest() + payload).digest()[:_CHECKSUM_BYTES]


class _Pin(NamedTuple):
    """A table that is kept for a listing, and its expiry time on the monotonic clock."""

    table: Any
    until_s: float


class Pins:
    """The tables of past revisions that unfinished listings still page through.

    Each is kept for a minute after its last page was read, within a limit on their total size.
    """

    def __init__(self) -> None:
        self._guard = threading.Lock()
        self._pins: dict[Hashable, _Pin] = {}

    def keep(self, key: Hashable, table: Any) -> None:
        with self._guard:
            self._pins.pop(key, None)
            self._pins[key] = _Pin(table, time.monotonic() + _PAUSE_S)
        self.sweep()

    def find(self, key: Hashable) -> Any:
        """The table that is kept under `key`, or None."""
        return pin.table if (pin := self._pins.get(key)) else None

    def get(self, key: Hashable, current_revision: int) -> Any:
        if (pin := self._pins.get(key)) is None:
            raise AbortedError(
                "the revision that this listing shows is gone: begin again",
                current_revision=current_revision,
            )
        return pin.table

    def sweep(self) -> None:
        """Drops expired tables, and the oldest ones while the limits are exceeded."""
        with self._guard:
            now_s, rows, counted = time.monotonic(), 0, set()
            for rank, (key, pin) in enumerate(reversed(list(self._pins.items()))):
                if id(pin.table) not in counted:
                    counted.add(id(pin.table))
                    rows += len(pin.table)
                if pin.until_s < now_s or rank >= _MAX_PINS or (rank and rows > _MAX_PINNED_ROWS):
                    del self._pins[key]
