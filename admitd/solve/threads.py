"""Runs two steps of a solve at once."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from admitd.solve.halt import Halt

_First = TypeVar("_First")
_Second = TypeVar("_Second")


def side_by_side(
    first: Callable[[], _First], second: Callable[[], _Second], halt: Halt, *, threads: bool
) -> tuple[_First, _Second]:
    """Calls two independent functions at once, and returns both results.

    If the first raises, `halt` fires, so that the second ends too. Without `threads` they run in
    turn, which is quicker when they are short.
    """
    if not threads:
        return first(), second()
    with ThreadPoolExecutor(1, "solve") as helper:
        other = helper.submit(second)
        try:
            return first(), other.result()
        except BaseException:
            halt.fire()
            raise
