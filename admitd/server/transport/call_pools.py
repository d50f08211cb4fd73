"""Thread pools for blocking calls, one for each kind, so that no kind crowds out another."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import TypeVar

from admitd.band.validation.limits import Limits
from admitd.errors import ResourceExhaustedError
from admitd.server.live.quota import Quota

_Result = TypeVar("_Result")
_MAX_CALLS = 512
# A pool holds at most this many requests of the greatest size.
_MAX_FULL_MESSAGES = 8
_POOL_OF = {
    "GetBand": "read",
    "ListBands": "read",
    "ListLinks": "read",
    "ListPathLosses": "read",
    "ListEvents": "read",
    "Explain": "physics",
    "FindRoom": "physics",
    "Renew": "Renew",
    "UpdateIncumbents": "UpdateIncumbents",
    "Admit": "Admit",
    "Replan": "Replan",
}


class _Pool:
    """The threads for one kind of call, with a count of its calls and bytes in progress."""

    def __init__(self, name: str) -> None:
        # Threads start on demand. Every call gets its own, because calls block while their band is
        # busy.
        self.threads = ThreadPoolExecutor(_MAX_CALLS, name)
        self.name, self.calls, self.bytes = name, Quota(), Quota()


class CallPools:
    """A pool of threads for each kind of call, so that a flood of one leaves room for the rest."""

    def __init__(self, limits: Limits) -> None:
        self._pools = {name: _Pool(name) for name in {*_POOL_OF.values(), "write"}}
        self._max_bytes = _MAX_FULL_MESSAGES * limits.max_message_mib * 2**20

    def submit(
        self, method: str, size_bytes: int, work: Callable[[], _Result], calls: int = 1
    ) -> Future[_Result]:
        """Starts `work` in the method's pool, or raises ResourceExhaustedError if that is full."""
        pool = self._pools[_POOL_OF.get(method, "write")]

        def at_most(limit: int, what: str) -> Callable[[int], None]:
            def check(total: int) -> None:
                if total > limit:
                    raise ResourceExhaustedError(
                        f"the daemon is at its limit of {limit} {what} in progress;"
                        " try again later",
                        limit=f"{what} in progress",
                        limit_value=limit,
                    )

            return check

        with ExitStack() as quotas:
            quotas.enter_context(pool.calls.hold(calls, at_most(_MAX_CALLS, f"{pool.name} calls")))
            quotas.enter_context(pool.bytes.hold(size_bytes, at_most(self._max_bytes, "bytes")))
            future = pool.threads.submit(work)
            held = quotas.pop_all()
        future.add_done_callback(lambda _: held.close())
        return future

    def is_idle(self) -> bool:
        return not any(pool.calls.held for pool in self._pools.values())

    def close(self) -> None:
        """Waits for the calls that are still running."""
        for pool in self._pools.values():
            pool.threads.shutdown()
