"""How the physics and the search are compiled, and how the machine code is cached."""

import ast
import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
_IMPORT_ROOT = Path(__file__).parents[1]


def kernel(function: _Function) -> _Function:
    """Compiles `function` on first use. It releases the GIL and divides by zero as NumPy does."""
    return _compile(function)


def inline_kernel(function: _Function) -> _Function:
    """A kernel that is pasted into its callers, for the innermost loops."""
    return _compile(function, inline="always")


def _compile(function: _Function, **options: str) -> _Function:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # Without a cache directory, compiling at each start is slower but right.
    with suppress(RuntimeError, OSError):
        compiled._cache = _Cache(function)
    return cast(_Function, compiled)


class _Locator:
    """Mixed into Numba's cache locators, to change two of their rules."""

    def ensure_cache_path(self: Any) -> None:
        """A filled NUMBA_CACHE_DIR serves even if it is read-only, as it is in an image."""
        if not (numba.config.CACHE_DIR and Path(self.get_cache_path()).is_dir()):
            cast(Any, super()).ensure_cache_path()

    def get_source_stamp(self: Any) -> str:
        """Numba watches only a kernel's own file, and so would run old physics after an upgrade."""
        return _digest_with_imports(Path(self._py_file))

    def get_disambiguator(self: Any) -> str:
        """New names for new sources: a save that is cut off must not leave old code in use."""
        return f"{self._lineno}-{self.get_source_stamp()[:16]}"


class _CacheImpl(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = tuple(
        type(base.__name__, (_Locator, base), {})
        for base in CompileResultCacheImpl._locator_classes
    )


class _Cache(FunctionCache):  # type: ignore[misc]
    _impl_class = _CacheImpl

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # A read-only or full disk costs the next start its time, and nothing more.
        with suppress(OSError):
            super().save_overload(signature, compiled)


@cache
def _digest_with_imports(file: Path) -> str:
    reached, waiting = set(), {file}
    while waiting:
        reached |= waiting
        waiting = {found for source in waiting for found in _own_imports(source)} - reached
    return hashlib.sha256(b"".join(sorted(source.read_bytes() for source in reached))).hexdigest()


@cache
def _own_imports(file: Path) -> list[Path]:
    """The files that the `from admitd... import` lines of `file` name."""
    names = [
        name.replace(".", "/")
        for line in ast.parse(file.read_bytes()).body
        if isinstance(line, ast.ImportFrom) and line.module and line.module.startswith("admitd")
        for name in (line.module, *(f"{line.module}.{alias.name}" for alias in line.names))
    ]
    files = (_IMPORT_ROOT / (name + end) for name in names for end in (".py", "/__init__.py"))
    return [found for found in files if found.is_file()]
