"""Lets replay answer a call from 0.2.0's request log without the rules that came later.

The later rules are the default of `Terrain.gain_toward_horizon`, and the check of a link's own path
for gaps.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_of_0_2: ContextVar[bool] = ContextVar("rules_of_0_2", default=False)


@contextmanager
def rules_of_0_2(apply: bool) -> Iterator[None]:
    """If `apply` is true, this thread's calls inside the block follow the rules of 0.2.0."""
    token = _of_0_2.set(apply)
    try:
        yield
    finally:
        _of_0_2.reset(token)


def follows_0_2() -> bool:
    return _of_0_2.get()
