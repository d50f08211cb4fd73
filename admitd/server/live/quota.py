"""A limit on work in progress, which refuses the excess instead of queueing it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Quota:
    """A count of something in use, such as calls or memory, shared by threads."""

    def __init__(self) -> None:
        self._guard = threading.Lock()
        self.held = 0

    @contextmanager
    def hold(self, amount: int, check_total: Callable[[int], None]) -> Iterator[None]:
        """Holds `amount` during the block, unless `check_total` raises for the new total."""
        with self._guard:
            check_total(self.held + amount)
            self.held += amount
        try:
            yield
        finally:
            with self._guard:
                self.held -= amount
