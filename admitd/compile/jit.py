"""The decorators that make a kernel: a function that Numba compiles to machine code."""

import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compiles `function` on first use. It releases the GIL and divides by zero as NumPy does."""
    return _compile(function)


def inline_kernel(function: _Function) -> _Function:
    """A kernel that is pasted into its callers, for the innermost loops."""
    return _compile(function, inline="always")


def bare_kernel(function: _Function) -> _Function:
    """A kernel that makes no array, and so need not count references to those that it is given.

    It is pasted into its callers. In the annealing's moves, those atomic counts and the calls
    would each cost more than the arithmetic.
    """
    return _without_literals(_compile(function, **_known_options(_nrt=False, forceinline=True)))


def inner_kernel(function: _Function) -> _Function:
    """A bare kernel that only other kernels may call: Python has no way in, and would crash.

    For arguments that hold many arrays, that way in takes longer to compile than the kernel.
    """
    options = _known_options(_nrt=False, forceinline=True, no_cpython_wrapper=True)
    return _without_literals(_compile(function, **options))


def is_kept(compiled: Any) -> bool:
    """Whether a kernel, once compiled, is saved for other processes."""
    directory = compiled.stats.cache_path
    return directory is not None and os.access(directory, os.W_OK)


def _compile(function: _Function, **options: object) -> _Function:
    # The wrapper is only for passing a kernel as a value, and takes time to compile.
    options |= _known_options(no_cfunc_wrapper=True)
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # The cache is built on Numba's private parts. Without it, a start is slower but right.
    try:
        from admitd.compile.kernel_cache import KernelCache

        with suppress(RuntimeError, OSError):  # No directory can be written.
            compiled._cache = KernelCache(function)
    except Exception as error:
        _warn_once(f"cannot cache its kernels, and compiles them at each start: {error!r}")
    return cast(_Function, compiled)


def _without_literals(compiled: _Function) -> _Function:
    """Has a kernel compiled once, and not again for each number that a caller spells out.

    Nothing is lost if it is pasted into its callers, where the number is a constant again.
    """
    if template_for := getattr(compiled, "get_call_template", None):
        cast(Any, compiled).get_call_template = lambda kinds, named: template_for(
            tuple(map(numba.types.unliteral, kinds)), named
        )
    return compiled


def _known_options(**options: object) -> dict[str, object]:
    """Those of `options` that this Numba has. They are private, and only make a kernel faster."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


@cache
def _warn_once(problem: str) -> None:
    warnings.warn(f"With Numba {numba.__version__}, admitd {problem}", RuntimeWarning, stacklevel=1)
