"""Hands warnings and progress to the caller, so that library code never prints.

A warning is handed over as it arises, not returned at the end, because it often explains an error
that follows: "Height is read as feet", and then "row 7: the height is too great".
"""

import logging
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")

_ITEMS_A_STEP = 256
_LOG = logging.getLogger("admitd")


class Listener:
    """Receives warnings and progress. This base class logs the warnings and ignores progress."""

    def notice(self, text: str) -> None:
        """Receives one line about the input: a doubt, a conversion or something left out."""
        _LOG.warning("%s", text)

    def working(self, description: str) -> AbstractContextManager[None]:
        """Returns a context that is held during a step that may take long."""
        return nullcontext()

    def progress(self, done: int, total: int) -> None:
        """Learns how far the current step has come. Any thread may call it."""

    def compiling(self, is_cached: bool) -> None:
        """Learns that Numba has begun to compile, and whether later runs can reuse the kernels."""
        if is_cached:
            _LOG.warning("admitd is compiling its kernels, once. This can take a minute.")
        else:
            _LOG.warning("admitd is compiling its kernels. Set NUMBA_CACHE_DIR to keep them.")

    def compiled(self, kernels: int) -> None:
        """Learns how many kernels have been compiled so far."""


_listener: ContextVar[Listener] = ContextVar("listener")


def listener() -> Listener:
    """The current thread's listener. Fetch it before handing work to other threads."""
    return _listener.get(None) or Listener()


@contextmanager
def listening(new: Listener) -> Iterator[None]:
    """Sends the block's warnings and progress to `new`. Other threads are not affected."""
    token = _listener.set(new)
    try:
        yield
    finally:
        _listener.reset(token)


def note(text: str) -> None:
    """Hands one warning to the listener."""
    listener().notice(text)


def working(description: str) -> AbstractContextManager[None]:
    """Tells the listener that the block is a step that may take long, such as `Reading`."""
    return listener().working(description)


def show_progress(done: int, total: int) -> None:
    """Tells the listener how far the current step has come."""
    listener().progress(done, total)


def tracked(items: Iterable[_Item], description: str, total: int) -> Iterator[_Item]:
    """Yields about `total` items, and tells the listener how many have been taken."""
    with working(description):
        for done, item in enumerate(items):
            if done % _ITEMS_A_STEP == 0:
                show_progress(done, total)
            yield item
