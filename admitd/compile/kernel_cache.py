"""Numba's disk cache of compiled kernels, made safe against upgrades and damaged files.

It extends classes that Numba keeps private. If they have changed, importing this module or making a
`KernelCache` raises, and `admitd.compile.jit` goes on without a cache.
"""

import ast
import hashlib
import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, cast

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps

_IMPORT_ROOT = Path(__file__).parents[2]


class _Locator:
    """Mixed into Numba's cache locators, which say where a kernel is kept and when it is stale."""

    def ensure_cache_path(self: Any) -> None:
        """Accepts an existing NUMBA_CACHE_DIR even if read-only, as in a container image."""
        if not (numba.config.CACHE_DIR and Path(self.get_cache_path()).is_dir()):
            cast(Any, super()).ensure_cache_path()

    def get_source_stamp(self: Any) -> str:
        """A hash of the kernel's file and its imports. Numba's own misses changed imports."""
        return _digest_with_imports(Path(self._py_file))

    def get_disambiguator(self: Any) -> str:
        """Puts the source hash in the file name, so an interrupted save cannot revive old code."""
        return f"{self._lineno}-{self.get_source_stamp()[:16]}"


class _SealedCode(CompileResultCacheImpl):  # type: ignore[misc]
    """Stores machine code with a digest of the code and its sources, and checks it on loading.

    Damage inside the code would pass unpickling, and then crash the process or change a result.
    """

    _locator_classes = tuple(
        type(base.__name__, (_Locator, base), {})
        for base in CompileResultCacheImpl._locator_classes
    )

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._sources_digest = _digest_with_imports(Path(inspect.getfile(function)))

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        code = dumps(super().reduce(compiled))
        return self._seal(code), code

    def rebuild(self, context: Any, stored: tuple[bytes, bytes]) -> Any:
        seal, code = stored
        return super().rebuild(context, pickle.loads(code)) if seal == self._seal(code) else None

    def _seal(self, code: bytes) -> bytes:
        return hashlib.sha256(self._sources_digest.encode() + code).digest()


class KernelCache(FunctionCache):  # type: ignore[misc]
    """One kernel's disk cache. An unreadable entry is a miss, and is rewritten if possible."""

    _impl_class = _SealedCode

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        if not isinstance(self._impl, _SealedCode):
            raise TypeError("Numba would not notice a change in the files that a kernel imports")

    def load_overload(self, kinds: Any, context: Any) -> Any:
        # Unpickling a damaged file can raise anything.
        with suppress(Exception):
            compiled = super().load_overload(kinds, context)
            # Two processes that save a kernel for different types at once may pick one file name.
            if tuple(compiled.signature.args) == tuple(kinds):
                return compiled
        return None

    def save_overload(self, *arguments: Any) -> None:
        # On a read-only or full disk the save fails, and the next start simply compiles again.
        with suppress(Exception):
            try:
                super().save_overload(*arguments)
            except Exception:
                self.flush()  # Saving reads the index first, and that may be what is damaged.
                super().save_overload(*arguments)


@cache
def _digest_with_imports(file: Path) -> str:
    """A hash of `file` and of every file of admitd that it imports, directly or not."""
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
