"""Puts off Ctrl-C and SIGTERM while links are being switched off."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import FrameType
from typing import Any

# A signal that comes later than this gets through, so that a stuck callback can be interrupted.
_PATIENCE_S = 5.0


@contextmanager
def interrupts_put_off() -> Iterator[None]:
    """Runs the Python handlers of SIGINT and SIGTERM after the block, not in the middle of it."""
    if threading.current_thread() is not threading.main_thread():
        yield  # Handlers run on the main thread alone.
        return
    until_s = time.monotonic() + _PATIENCE_S

    def put_off(handler: Callable[..., Any], number: int, frame: FrameType | None) -> None:
        if time.monotonic() < until_s:
            afterwards.callback(handler, number, frame)
        else:
            handler(number, frame)

    with ExitStack() as afterwards, ExitStack() as restoring:
        for number in signal.SIGINT, signal.SIGTERM:
            if callable(handler := signal.getsignal(number)):
                restoring.callback(signal.signal, number, handler)
                signal.signal(number, partial(put_off, handler))
        yield
