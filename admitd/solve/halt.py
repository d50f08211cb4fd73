"""The caller's `stop`, in a form that compiled loops can read."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

POLL_S = 0.004
# Asked while a solver runs, whether it should stop.
Stop = Callable[[], bool]


class Halt:
    """True once the caller's `stop` function has returned true, and from then on.

    Compiled kernels cannot call `stop`, so they read `flag[0]` instead.
    """

    def __init__(self, stop: Callable[[], bool] | None = None) -> None:
        self._stop = stop
        self._interrupts: set[Callable[[], object]] = set()
        self.flag = np.zeros(1, np.bool_)

    def __bool__(self) -> bool:
        if self._stop is not None and not self.flag[0] and self._stop():
            self.fire()
        return bool(self.flag[0])

    def fire(self) -> None:
        """Halts now, whatever `stop` says."""
        self.flag[0] = True
        for interrupt in self._interrupts.copy():
            interrupt()

    @contextmanager
    def calling(self, interrupt: Callable[[], object]) -> Iterator[None]:
        """Within this block, a halt also calls `interrupt`, perhaps from another thread."""
        self._interrupts.add(interrupt)
        try:
            yield
        finally:
            self._interrupts.remove(interrupt)

    @contextmanager
    def watched(self, *, needed: bool) -> Iterator[None]:
        """Within this block, and if `needed`, another thread polls `stop` to set `flag`."""
        if self._stop is None or not needed or self:
            yield
            return
        done = threading.Event()

        def watch() -> None:
            while not done.wait(POLL_S) and not self:
                pass

        watcher = threading.Thread(target=watch, name="solve-halt", daemon=True)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()
