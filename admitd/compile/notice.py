"""Tells a user of the solvers, through `logging`, why the first call after installing is slow."""

import logging
from typing import Any

from numba.core import event

from admitd.compile.jit import is_kept

_log = logging.getLogger("admitd.solve")


class CompileNotice(event.Listener):  # type: ignore[misc]
    """Logs one warning when a solver's kernel is first compiled, and none if all are in the cache.

    It is a warning because Python shows nothing lower to a program that has not set up logging.
    """

    def __init__(self) -> None:
        self._due = True

    def waive(self) -> None:
        """Suppresses the warning, for a program that reports compiling in its own way."""
        self._due = False

    def on_start(self, compilation: Any) -> None:
        compiled = compilation.data["dispatcher"]
        if self._due and compiled.py_func.__module__.startswith("admitd.solve."):
            self._due = False
            _log.warning(
                "admitd is compiling its solvers, which can take a minute. %s",
                "Later runs reuse them."
                if is_kept(compiled)
                else "Every run will, unless NUMBA_CACHE_DIR names a writable directory.",
            )

    def on_end(self, compilation: Any) -> None:
        """Does nothing; Numba's listeners must have this method."""


COMPILE_NOTICE = CompileNotice()
