"""A first-come, first-served lock, on which an urgent caller may get a head start."""

import bisect
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_CHECK_EVERY_S = 0.05


class FairLock:
    """A lock that is granted in order of arrival, and whose waiters can give up."""

    def __init__(self) -> None:
        self._guard = threading.Lock()
        # Each caller is known by its ticket: a lock that is released to wake it. An Event would
        # do, but takes many times longer to make.
        self._holder: threading.Lock | None = None
        self._waiting: list[tuple[float, threading.Lock]] = []

    @contextmanager
    def take(
        self, check: Callable[[], None], *, head_start_s: float = 0.0, timeout_s: float = math.inf
    ) -> Iterator[bool]:
        """Waits for the lock, and yields whether it came in time. `check` may raise to give up.

        The caller queues as if it had arrived `head_start_s` earlier. It therefore overtakes only
        recent waiters, and starves none.
        """
        now_s, ticket = time.monotonic(), threading.Lock()
        ticket.acquire()
        give_up_s, place = now_s + timeout_s, (now_s - head_start_s, ticket)
        with self._guard:
            bisect.insort(self._waiting, place, key=lambda waiter: waiter[0])
            self._hand_on()
        try:
            while self._holder is not ticket and (left_s := give_up_s - time.monotonic()) > 0:
                check()
                ticket.acquire(timeout=min(left_s, _CHECK_EVERY_S))
            yield self._holder is ticket
        finally:
            with self._guard:
                if self._holder is ticket:
                    self._holder = None
                    self._hand_on()
                else:
                    self._waiting.remove(place)

    def _hand_on(self) -> None:
        if self._waiting and not self._holder:
            _, self._holder = self._waiting.pop(0)
            self._holder.release()
