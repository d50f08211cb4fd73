"""Threads for the calls that block, in lanes that cannot crowd each other out."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack

from admitd.band.limits import Limits
from admitd.errors import ResourceExhaustedError
from admitd.server.quota import Quota

_MAX_CALLS = 512
# A lane holds at most this many requests of the greatest size.
_MAX_FULL_MESSAGES = 8
_LANE_OF = {
    "GetBand": "read",
    "ListBands": "read",
    "ListLinks": "read",
    "ListPathLosses": "read",
    "Renew": "Renew",
    "UpdateIncumbents": "UpdateIncumbents",
    "Admit": "Admit",
}


class _Lane:
    def __init__(self, name: str) -> None:
        # Threads start on demand. There is one for every call, as calls wait for their band.
        self.threads = ThreadPoolExecutor(_MAX_CALLS, name)
        self.name, self.calls, self.bytes = name, Quota(), Quota()


class Lanes:
    def __init__(self, limits: Limits) -> None:
        self._lanes = {name: _Lane(name) for name in {*_LANE_OF.values(), "write"}}
        self._max_bytes = _MAX_FULL_MESSAGES * limits.max_message_mib * 2**20

    def submit(self, method: str, size_bytes: int, work: Callable[[], bytes]) -> Future[bytes]:
        lane = self._lanes[_LANE_OF.get(method, "write")]

        def at_most(limit: int, what: str) -> Callable[[int], None]:
            def check(total: int) -> None:
                if total > limit:
                    raise ResourceExhaustedError(
                        f"the daemon is at its limit of {limit} {what} in progress; try again later"
                    )

            return check

        with ExitStack() as quotas:
            quotas.enter_context(lane.calls.hold(1, at_most(_MAX_CALLS, f"{lane.name} calls")))
            quotas.enter_context(lane.bytes.hold(size_bytes, at_most(self._max_bytes, "bytes")))
            future = lane.threads.submit(work)
            held = quotas.pop_all()
        future.add_done_callback(lambda _: held.close())
        return future

    def is_idle(self) -> bool:
        return not any(lane.calls.held for lane in self._lanes.values())

    def close(self) -> None:
        """Waits for the calls that are still running."""
        for lane in self._lanes.values():
            lane.threads.shutdown()
