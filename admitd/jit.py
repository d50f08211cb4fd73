"""How the physics and the search are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compiles `function` on first use. It releases the GIL and divides by zero as NumPy does."""
    return _compile(function)


def inline_kernel(function: _Function) -> _Function:
    """A kernel that is pasted into its callers, for the innermost loops."""
    return _compile(function, inline="always")


def _compile(function: _Function, **options: str) -> _Function:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # Without a writable cache directory, compiling at each start is slower but right.
    with suppress(RuntimeError):
        compiled.enable_caching()
    return cast(_Function, compiled)
