"""Lets replay answer a call of 0.2.0's request log without the rules that came after it.

Those are the default of `Terrain.gain_toward_horizon`, and the check of a link's own path for gaps.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_of_0_2: ContextVar[bool] = ContextVar("rules_of_0_2", default=False)


@contextmanager
def rules_of_0_2(apply: bool) -> Iterator[None]:
    """For the calls that this thread makes inside it."""
    token = _of_0_2.set(apply)
    try:
        yield
    finally:
        _of_0_2.reset(token)


def follows_0_2() -> bool:
    return _of_0_2.get()
